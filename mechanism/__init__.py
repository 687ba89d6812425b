"""Markets, noise and the jointly private mechanisms.

Imported as plain `mechanism`, this is an alias for the names below. New ones go in `privmatch`.
"""

from typing import TYPE_CHECKING

from privmatch.aliases import forward

__all__ = [
    "BundleMarket",
    "InputError",
    "Market",
    "PAlloc",
    "PMatch",
    "PMatchMultiplicative",
    "Parameters",
    "Posted",
    "Valuation",
    "additive",
    "allocate",
    "assignment",
    "best_of",
    "find_violation",
    "generate_market",
    "matroid_rank",
    "read_market",
    "symmetric_concave",
    "unit_demand",
    "value_table",
]

if TYPE_CHECKING:
    from privmatch import *
else:
    __getattr__ = forward(__name__, __all__)
