"""Certified optima and the lower-bound programs.

Imported as plain `lp`, this is an alias for the names below. New ones go in `privmatch`.
"""

from typing import TYPE_CHECKING

from privmatch.aliases import forward

__all__ = ["SolverError", "optimum"]

if TYPE_CHECKING:
    from privmatch import *
else:
    __getattr__ = forward(__name__, __all__)
