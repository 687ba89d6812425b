"""Run a reduction against the optimum and against private mechanisms.

If a guess is ε-private in uniformly random bits, then whatever the output and the other bits are,
it has a bit right with probability at most 1 − θ(ε). So the number of right guesses is at most
binomial, within one market as across many, and an exact binomial test applies.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from privmatch.audit.confidence import lower_bound
from privmatch.audit.findings import Finding, Table, Verdict
from privmatch.audit.paper.lower_bounds.reductions import Reduction
from privmatch.audit.paper.lower_bounds.targets import Ours, Target, optimal
from privmatch.audit.seeds import seed_for
from privmatch.lp.bounds.formulas import theta
from privmatch.mechanism.interface import AnyMechanism

_BITS_PER_MARKET = 50


def bits_guessed(reduction: Reduction, target: Target, markets: int, seed: int) -> int:
    """How many of the bits hidden in `markets` random markets are guessed right."""
    rng, right = np.random.default_rng(seed), 0
    for _ in range(markets):
        bits = rng.integers(2, size=_BITS_PER_MARKET)
        market, guess = reduction.hide(bits, rng)
        guesses = rng.random(len(bits)) < guess(target(market, rng))
        right += int((guesses == bits).sum())
    return right


def check_attack(
    reduction: Reduction,
    mechanisms: Sequence[AnyMechanism],
    epsilon: float,
    *,
    markets: int,
    seed: int,
    error_rate: float,
) -> Finding:
    """Passes if the optimum is reconstructed above the bound, and none of `mechanisms` is.

    A mechanism that stays within the bound even with no noise is untested, and some must be tested.
    """
    bits, bound = markets * _BITS_PER_MARKET, 1 - theta(epsilon * reduction.bidders_per_bit)

    def share(name: str, target: Target) -> float:
        return bits_guessed(reduction, target, markets, seed_for(seed, name)) / bits

    def above(found: float) -> bool:
        return lower_bound(round(found * bits), bits, error_rate / len(mechanisms)) > bound

    ours = {
        each.name: Ours(each, epsilon, billboard_only=reduction.reads_own_good)
        for each in mechanisms
    }
    shares = {name: share(name, target) for name, target in ours.items()}
    noiseless = {name: share(name, replace(target, noisy=False)) for name, target in ours.items()}
    columns = {"Share guessed right": shares, "With no noise": noiseless}
    if reduction.reads_own_good:
        columns["From her own good, which joint privacy allows"] = {
            name: share(name, replace(target, billboard_only=False))
            for name, target in ours.items()
        }
    best = share("optimum", optimal)
    leaking = [name for name, found in shares.items() if above(found)]
    untested = [name for name, found in noiseless.items() if not above(found)]

    source = "the billboard" if reduction.reads_own_good else "the same"
    summary = (
        f"{reduction.theorem}'s attack guesses {best:.3f} of {bits:,} bits from {reduction.reads} "
        f"in an optimum, and at most {max(shares.values()):.3f} from {source} in a private "
        f"mechanism, where ε = {epsilon:g} allows {bound:.3f}"
    )
    verdict = Verdict.PASS
    if leaking:
        verdict, summary = Verdict.FAIL, f"{summary}: {', '.join(leaking)} is not private"
    elif not above(best):
        verdict, summary = Verdict.INCONCLUSIVE, f"{summary}: too few bits to tell those apart"
    elif untested:
        summary += f"; it does not test {', '.join(untested)}, on which it fails even with no noise"
        if len(untested) == len(ours):
            verdict = Verdict.INCONCLUSIVE
    measured = {
        "bits": bits,
        "bound": bound,
        "optimum_reconstructed": best,
        "reconstructed": shares,
        "reconstructed_without_noise": noiseless,
        "untested": untested,
    }
    rows: list[list[str | float]] = [[name] for name in ours]
    for row, name in zip(rows, ours, strict=True):
        row += [column[name] for column in columns.values()]
    table = Table("Private mechanisms, with no reserve", ["Mechanism", *columns], rows)
    return Finding(reduction.id, verdict, f"{summary}.", measured, tables=[table])
