"""Checks of privacy, feasibility and welfare, and their reports.

Imported as plain `audit`, this is an alias for the names below. New ones go in `privmatch`.
"""

from typing import TYPE_CHECKING

from privmatch.aliases import forward

__all__ = [
    "Finding",
    "Selection",
    "Verdict",
    "Workers",
    "assert_jointly_private",
    "assert_private",
    "audit_privacy",
    "replay_privacy",
    "run_audit",
]

if TYPE_CHECKING:
    from privmatch import *
else:
    __getattr__ = forward(__name__, __all__)
