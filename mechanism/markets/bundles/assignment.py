"""Assignment (OXS) valuations: a bidder has slots, and each slot can use one copy."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from privmatch.mechanism.errors import InputError
from privmatch.mechanism.markets.bundles.valuation import Bundle, checked_weights


@dataclass(frozen=True, slots=True)
class Assignment:
    """Build one with `assignment`."""

    slots: tuple[tuple[float, ...], ...]

    def value(self, bundle: Bundle) -> float:
        from scipy.optimize import linear_sum_assignment

        worth = [[slot[good] for good in bundle] for slot in self.slots]
        slots, copies = linear_sum_assignment(worth, maximize=True)
        return math.fsum(
            [worth[s][c] for s, c in zip(slots.tolist(), copies.tolist(), strict=True)]
        )


def assignment(slots: Sequence[Sequence[float]]) -> Assignment:
    """Make a valuation for a bidder with slots to fill, each of which can use one copy.

    A bundle is worth its best matching to the slots. Such valuations are also called OXS.

    Args:
        slots: For each slot, the value of each good in that slot, from 0 to 1.

    Returns:
        A `Valuation`.

    Raises:
        InputError: There is no slot, the slots differ in length, or a value is not a number from
            0 to 1.
    """
    rows = tuple(checked_weights(slot, f"slots[{index}]") for index, slot in enumerate(slots))
    if len({len(row) for row in rows}) != 1:
        raise InputError("slots: give at least one slot, each with a value for every good")
    return Assignment(rows)
