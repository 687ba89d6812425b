from .errors import InputError as InputError
from .markets.market import Market as Market
