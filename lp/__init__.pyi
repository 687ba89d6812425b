from .any_market import optimum as optimum
from .solver import SolverError as SolverError
