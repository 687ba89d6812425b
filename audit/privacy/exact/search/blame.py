"""Before a replay fails the code, make sure that the replay is not the one at fault.

Runs also part when the code hides its data with randomness that the tape does not follow. Then the
verdict must be `inconclusive`, and name the line.
"""

from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from itertools import chain

import numpy as np

from privmatch.audit.privacy.claims.claim import Claim
from privmatch.audit.privacy.exact.following.calls import NoiseCall
from privmatch.audit.privacy.exact.following.tape import Redraw
from privmatch.audit.privacy.exact.search.trial import Replayer, ReplayTrial
from privmatch.audit.privacy.exact.sites import Site
from privmatch.audit.privacy.exact.terms import Term
from privmatch.audit.privacy.exact.transcript import Parting

_CONTROLS = 3
_RERUNS = [100 * 2**doubling for doubling in range(6)]
_MOST_OUTPUTS = 20
_SPURIOUS = 1e-9
"""In scales. The order of a sum can move an input this far."""


def fails_to_repeat(replayer: Replayer, trial: ReplayTrial) -> str | None:
    """Why the code does not even repeat a run on the same input, if it does not."""
    for _ in range(_CONTROLS):
        control = replayer.again(trial.pair, trial.first, 0)
        if control.parting or any(map(_is_real, control.terms({}))):
            tape = trial.tapes[0]
            if sites := replayer.unseen_draws(trial):
                return own_randomness(sites)
            if tape.coins.spent:
                sites = [site for _, site in tape.coins.one_sided]
                return f"the noise drawn at {listed(sites)} has a use besides its argmax or sum"
            return (
                "it does not repeat a run on the same input with the same noise, so it keeps state "
                "between calls, or draws randomness on another thread or in compiled code"
            )
    return None


def own_randomness(sites: Sequence[Site]) -> str:
    return f"it draws randomness at {listed(sites)} that is not from a method of `rng`"


def excuse(unseen: Sequence[Site], idle: Sequence[Site], coins: Sequence[Site]) -> str:
    """What may hide a parting, and what the user can do about it."""
    causes = [own_randomness(unseen)] if unseen else []
    if idle:
        causes.append(
            f"the noise drawn at {listed(idle)} was not seen to meet the data (add it directly: "
            "float(), round(), np.array() and comparisons take it out of sight)"
        )
    if coins:
        causes.append(f"the randomness at {listed(coins)} is not of a kind or use that is followed")
    return f"That may be no leak, since {', and '.join(causes)}"


def _is_real(term: Term) -> bool:
    return (abs(term.move) or term.largest_loss()) > _SPURIOUS


def moving_noise(trial: ReplayTrial) -> set[Site]:
    """Where the noise was drawn whose inputs moved."""
    return {second.origin for first, second in trial.calls() if second.values_moved(first)}


def idle_noise(trial: ReplayTrial, followed: set[Site]) -> dict[Site, list[int]]:
    """The numbers of the noisy values that may have been added to the data unseen, by origin.

    They were never seen to be added to anything, or only to inputs that have never moved, as when
    the code sums its noise first, or flips its answer on a weighted choice.
    """
    busy, common = followed | moving_noise(trial), len(trial.calls())
    used = set[int]()
    for tape in trial.tapes:
        for at, call in enumerate(tape.calls):
            assert isinstance(call, NoiseCall)
            if at >= common or call.origin in busy:
                used.update(call.ids.tolist())
    idle = defaultdict(list)
    for draw in trial.tapes[1].draws:
        for id_ in set(range(draw.first_id, draw.first_id + len(draw.values))) - used:
            idle[draw.origin].append(id_)
    return idle


def parts_whatever_the_coins(
    replayer: Replayer,
    trial: ReplayTrial,
    idle: Mapping[Site, list[int]],
    claim: Claim,
    error_rate: float,
    rng: np.random.Generator,
) -> bool:
    """Draw the coins and the idle noise afresh, many times, and keep the other noisy values.

    The event is that a run repeats the first one where the neighbour did not. If it, or its
    opposite, is likelier on one input than the claim allows, that randomness hides nothing.
    """
    assert trial.parting is not None
    where, ids = trial.parting, np.array([*chain(*idle.values())], dtype=int)
    events = where.outputs[:_MOST_OUTPUTS] or (None,)
    rate = error_rate / (2 * len(events))

    def refutes(hits: tuple[int, int], runs: tuple[int, int]) -> bool:
        return claim.lower_bound(hits, runs, rate, 0.5) > claim.value

    needed = next((n for n in _RERUNS if refutes((n // 5, 0), (n // 2, n // 2))), None)
    if needed is None:
        return False
    hits, runs = Counter[tuple[str | None, int]](), [0, 0]
    for side in rng.integers(2, size=needed).tolist():
        redraw = Redraw(int(rng.integers(2**53)), ids)
        again = replayer.again(trial.pair, trial.first, side, redraw).parting
        runs[side] += 1
        hits.update((event, side) for event in events if _repeats(again, where, event))
    return any(
        refutes((hits[event, 0], hits[event, 1]), (runs[0], runs[1]))
        or refutes((runs[1] - hits[event, 1], runs[0] - hits[event, 0]), (runs[1], runs[0]))
        for event in events
    )


def _repeats(again: Parting | None, where: Parting, output: str | None) -> bool:
    if again is None:
        return True
    if output is None:
        return bool(again.outputs) or again.calls > where.calls
    return bool(again.outputs) and output not in again.outputs


def listed(sites: Sequence[Site]) -> str:
    names = list(dict.fromkeys(map(str, sites)))
    return " and ".join(names[:3]) + (f" and {len(names) - 3} more lines" if names[3:] else "")
