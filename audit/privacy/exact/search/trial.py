"""One replay of a user's code: a pair of inputs, and one transcript of noise."""

from collections import Counter
from collections.abc import Callable, Iterator, Mapping
from contextlib import nullcontext
from dataclasses import dataclass, field, replace
from typing import Any, cast

import numpy as np

from privmatch.audit.privacy.exact.following.calls import NoiseCall
from privmatch.audit.privacy.exact.following.generator import CHECKER, ReplayGenerator
from privmatch.audit.privacy.exact.following.libraries import seed_globals
from privmatch.audit.privacy.exact.following.steering import Steering
from privmatch.audit.privacy.exact.following.tape import RUNNING, Learned, Redraw, Tape
from privmatch.audit.privacy.exact.following.unseen import Watcher, unseen_draws
from privmatch.audit.privacy.exact.sites import Site
from privmatch.audit.privacy.exact.terms import Intervals, Term
from privmatch.audit.privacy.exact.transcript import Output, Parting, Run, parting, record
from privmatch.audit.privacy.inputs.pairs import Pair
from privmatch.audit.privacy.sampled.subject import RaisedError

Code = Callable[[Pair, int, np.random.Generator], Output]
"""Runs on one side of a pair. It raises `RaisedError` if the user's code raises."""
Tails = Mapping[int, Intervals]
"""For some of the noisy values, by number: where the runs part."""

_MOST_RESTARTS = 200


@dataclass(frozen=True, eq=False)
class ReplayTrial:
    pair: Pair
    first: Run
    second: Run
    parting: Parting | None
    unfollowed: str | None = None
    """Why these runs show nothing either way."""
    is_certain: bool = False
    """Whether the parting was seen in the noise itself, so that no coin can excuse it."""

    @property
    def tapes(self) -> tuple[Tape, Tape]:
        return cast(Tape, self.first.transcript), cast(Tape, self.second.transcript)

    @property
    def steering(self) -> Steering:
        return self.tapes[0].steering

    @property
    def is_refused(self) -> bool:
        """Whether both runs raised, and in the same way."""
        return self.parting is None and self.first.error is not None

    def calls(self) -> list[tuple[NoiseCall, NoiseCall]]:
        """Those that the two runs have in common."""
        both = list(zip(*(tape.calls for tape in self.tapes), strict=False))
        common = both[: self.parting.calls] if self.parting else both
        return cast(list[tuple[NoiseCall, NoiseCall]], common)

    def terms_by_call(self, tails: Tails) -> Iterator[tuple[NoiseCall, NoiseCall, Counter[Term]]]:
        skipped, left = np.array(list(tails), dtype=int), dict(tails)
        for first, second in self.calls():
            terms = second.terms(first, skipped)
            for id_ in second.ids[np.isin(second.ids, skipped)].tolist() if left else ():
                if id_ in left:
                    terms[self._term_with(id_, left.pop(id_))] += 1
            yield first, second, terms

    def terms(self, tails: Tails) -> Counter[Term]:
        total, skipped = Counter[Term](), np.array(list(tails), dtype=int)
        for first, second in self.calls():
            total.update(second.terms(first, skipped))
        total.update(self._term_with(id_, parted) for id_, parted in tails.items())
        return total

    def _term_with(self, id_: int, parted: Intervals) -> Term:
        first, second = (tape.draw_of(id_).law for tape in self.tapes)
        return Term(first, second, -float(np.nan_to_num(self.tapes[1].shifts[id_])), parted)


@dataclass
class Replayer:
    code: Code
    spent: int = 0
    """Calls of the user's code."""
    stage: str = "Replaying"
    _learned: Learned = field(default_factory=Learned)

    def trial(self, pair: Pair, steering: Steering) -> ReplayTrial:
        keys: list[list[Any]] = []
        for _ in range(_MOST_RESTARTS):
            known = len(self._learned.carriers)
            first = self._run(pair, 0, Tape(steering, self._learned, known_keys=keys))
            trial = self.again(pair, first, 1)
            ours, keys = (tape.keys for tape in trial.tapes)
            # Start again if a `loc` of 0 was taken for none, or the neighbour had further keys.
            if len(self._learned.carriers) == known and ours[: len(keys)] == keys[: len(ours)]:
                return trial
        return replace(trial, unfollowed="its noise calls change from one run to the next")

    def again(self, pair: Pair, first: Run, side: int, redraw: Redraw | None = None) -> ReplayTrial:
        """Make this side of the pair repeat the `first` run."""
        recorded = cast(Tape, first.transcript)
        tape = Tape(recorded.steering, self._learned, recorded, None, redraw)
        second, unfollowed = self._run(pair, side, tape), None
        if tape.is_exposed and not np.isnan(found := tape.shifts).all():
            tape = Tape(recorded.steering, self._learned, recorded, found, redraw)
            second = self._run(pair, side, tape)
            same = np.isclose(tape.shifts, found, 1e-9, 0) | np.isnan(tape.shifts)
            if parting(first, second) is None:
                same &= np.isnan(tape.shifts) == np.isnan(found)
            if not same.all():
                origin = tape.draw_of(int(same.argmin())).origin
                unfollowed = (
                    f"the input of the noise drawn at {origin} itself depends on bare noise"
                )
        if unknown := recorded.unknown or tape.unknown:
            unfollowed = f"the law of {unknown} is not known to the replay"
        parted = parting(first, second)
        if reuse := tape.coins.reuse():
            common = parted.calls if parted else len(tape.calls)
            return ReplayTrial(pair, first, second, Parting(reuse, common), is_certain=True)
        if not (parted or unfollowed):
            unfollowed = tape.coins.unfollowed() or _doubtful_seed(tape, second)
        return ReplayTrial(pair, first, second, parted, unfollowed)

    def unseen_draws(self, trial: ReplayTrial) -> list[Site]:
        """The lines that draw randomness past the tape, on either input."""

        def run(watcher: Watcher) -> None:
            for side in (0, 1):
                self._run(trial.pair, side, Tape(trial.steering, self._learned), watcher)

        return unseen_draws(run, [CHECKER.bit_generator])

    def _run(self, pair: Pair, side: int, tape: Tape, watcher: Watcher | None = None) -> Run:
        self.spent += 1
        seed_globals(tape.coins.seed)
        token = RUNNING.set(tape)
        try:
            with watcher(tape) if watcher else nullcontext():
                return record(
                    lambda: self.code(pair, side, ReplayGenerator(tape)), tape, RaisedError
                )
        finally:
            tape.is_open = False
            self._learned.seeds.end_run()
            RUNNING.reset(token)


def _doubtful_seed(tape: Tape, run: Run) -> str | None:
    """A library's noise is only as secret as its seed."""
    if tape.fixed_seed:
        return f"the mechanism at {tape.fixed_seed} has a fixed seed, so its noise never changes"
    if tape.has_seeded_noise and (drawn := set(map(float, tape.coins.whole_numbers))):
        for name in (name for name, value in run.output.items() if value in drawn):
            return f"{name} is a number from `rng` that may be the seed of the noise"
    return None
