"""Scenarios at the very edge of each lemma's bound, which a short search would seldom draw."""

from collections.abc import Iterator

from privmatch.audit.paper.theorems.scenario import FOREVER, Scenario, paper
from privmatch.mechanism.parameters import Parameters

_ERROR_BOUNDS = (0, 1, 2, 3)
_SUPPLY = 20
_ONE_ROUND = Parameters(alpha=0.25, rounds=1)


def supply_corners() -> Iterator[Scenario]:
    """The counter's error swings by 2E, one way and then the other."""
    crowd = _SUPPLY + 1
    for error in _ERROR_BOUNDS:
        # The count starts E high and ends E low. With a reserve under 2E − 1 nobody is outbid.
        falling = [(1, error), (FOREVER, -error)]
        yield Scenario([(1, [0]), (crowd, [1])], [_SUPPLY], _ONE_ROUND, error, [falling])
        # The count is E low until the last bid, and E high after it: 4E + 2 copies go unsold.
        rising = [(2 * crowd - 1, -error), (FOREVER, error)]
        yield Scenario([(2 * crowd, [1])], [_SUPPLY], _ONE_ROUND, error, [rising])


def regret_corners() -> Iterator[Scenario]:
    """A bidder who likes two goods alike takes one, and its price then rises: she regrets α."""
    for error in _ERROR_BOUNDS:
        bidders = [(2, [1, 0]), (1, [1, 1]), (_SUPPLY - 2 * error - 4, [1, 0]), (_SUPPLY, [0, 0])]
        yield Scenario(bidders, [_SUPPLY] * 2, _ONE_ROUND, error)


def halting_corners() -> Iterator[Scenario]:
    """The first round outbids the most bidders that let it halt, or one more than ρn.

    They all want to bid again, and the halting counter hides E of them.
    """
    bidders, parameters = 120, paper(0.25, 0.25)
    target = round(parameters.rho * bidders)
    for error in _ERROR_BOUNDS:
        supply = bidders - target
        kept = supply - 2 * error - 2
        for outbid in (target - error - 1, target + 1):
            values = [(kept + outbid, [1, 0.5]), (bidders - kept - outbid, [0.0, 0.0])]
            hiding = [(FOREVER, -error)]
            yield Scenario(values, [supply] * 2, parameters, error, halting_errors=hiding)
