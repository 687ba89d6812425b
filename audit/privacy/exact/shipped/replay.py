"""Record a run, and make the neighbouring market repeat it through the same code.

The neighbour's noise is shifted by just what the replaced bidder's own conduct accounts for. If the
mechanism is what its proof says, nothing else changes: the same noise is asked for, the same values
are released, and every other bidder gets the same goods. The two noise sequences then give the
exact ratio of the transcript's probabilities.
"""

import hashlib
from dataclasses import dataclass, fields, is_dataclass
from itertools import zip_longest
from typing import Any

import numpy as np

from privmatch.audit.privacy.exact.shipped.case import ReplayCase
from privmatch.audit.privacy.exact.shipped.streams import Tape
from privmatch.mechanism.interface import AnyMechanism, Outcome
from privmatch.mechanism.markets.market import AnyMarket

_NONE = "no more noise"


@dataclass(frozen=True, eq=False)
class Recording:
    outcome: Outcome[Any]
    tape: Tape


def record(mechanism: AnyMechanism, case: ReplayCase, market: AnyMarket, tape: Tape) -> Recording:
    return Recording(mechanism.run(market, case.calibration(mechanism), case.coins, tape), tape)


def first_breach(
    mechanism: AnyMechanism, case: ReplayCase, first: Recording, second: Recording
) -> str | None:
    """In words, the first thing that the run on the neighbour failed to repeat."""
    for ours, theirs in zip(first.tape.releases, second.tape.releases, strict=False):
        if ours != theirs and ours[0] == theirs[0]:
            return (
                f"the releases on the stream '{ours[0]}' moved by more than the replaced bidder's "
                "own conduct and the noise drawn account for"
            )
    for draw, other in zip_longest(first.tape.draws, second.tape.draws):
        if draw != other:
            return f"one run drew {draw or _NONE} where the other drew {other or _NONE}"
    if first.tape.releases != second.tape.releases:
        return "the two runs made their releases on different schedules"
    ours_, theirs_ = (_parts(run.outcome.billboard) for run in (first, second))
    for name in sorted(ours_.keys() | theirs_.keys()):
        one, another = ours_.get(name), theirs_.get(name)
        if one is not another and digest(one) != digest(another):
            return f"the same noisy releases gave billboards that differ in '{name}'"
    changed = (first.outcome.allocation != second.outcome.allocation).any(axis=1)
    changed[case.bidder] = False
    if changed.any():
        return f"the same billboard gave other goods to bidder {changed.argmax() + 1}"
    for market, run in ((case.market, first), (case.neighbour, second)):
        hers = mechanism.decode(
            run.outcome.billboard, np.array([case.position]), market.alone(case.bidder)
        )
        if not np.array_equal(hers[0], run.outcome.allocation[case.bidder]):
            return "the replaced bidder's goods do not follow from the billboard and her values"
    return None


def digest(value: Any) -> str:
    """A hash of all that `value` holds, so that no field of a billboard goes unseen."""
    if isinstance(value, np.ndarray):
        state = hashlib.sha256(repr(value.shape).encode())
        state.update(np.ascontiguousarray(value).data)
        return state.hexdigest()
    if isinstance(value, list | tuple):
        value = [each if isinstance(each, int | float | str) else digest(each) for each in value]
    elif is_dataclass(value):
        value = [digest(part) for part in _parts(value).values()]
    return hashlib.sha256(repr(value).encode()).hexdigest()


def _parts(value: Any) -> dict[str, Any]:
    return {field.name: getattr(value, field.name) for field in fields(value)}
