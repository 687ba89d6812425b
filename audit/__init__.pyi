from .findings import Finding as Finding
from .findings import Verdict as Verdict
