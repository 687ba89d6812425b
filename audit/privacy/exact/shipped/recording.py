"""One run of a shipped mechanism, with what all but the replaced bidder see of it."""

import hashlib
from dataclasses import dataclass, fields, is_dataclass
from typing import Any

import numpy as np

from privmatch.audit.privacy.exact.shipped.case import ReplayCase
from privmatch.audit.privacy.exact.shipped.streams import StreamTape
from privmatch.audit.privacy.exact.transcript import Output, Run, record
from privmatch.mechanism.interface import AnyMechanism, Outcome
from privmatch.mechanism.markets.market import AnyMarket


@dataclass(frozen=True, eq=False)
class Recording:
    run: Run
    tape: StreamTape
    _outcomes: list[Outcome[Any]]

    @property
    def outcome(self) -> Outcome[Any]:
        if self.run.error is not None:
            raise self.run.error
        return self._outcomes[0]


def record_market(
    mechanism: AnyMechanism, case: ReplayCase, market: AnyMarket, tape: StreamTape
) -> Recording:
    outcomes = []

    def code() -> Output:
        outcomes.append(
            outcome := mechanism.run(market, case.calibration(mechanism), case.coins, tape)
        )
        parts = {f"the billboard's '{name}'": x for name, x in _parts(outcome.billboard).items()}
        parts["the other bidders' goods"] = np.delete(outcome.allocation, case.bidder, axis=0)
        for draws in outcome.own_draws().values():
            parts["the other bidders' draws"] = np.delete(draws, case.bidder)
        return {name: digest(part) for name, part in parts.items()}

    return Recording(record(code, tape, Exception), tape, outcomes)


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
