"""What an audit would have caught: how much too little noise, and how rare a leak.

These are predictions, and no bounds. They are for one number with the usual noise for the claim, on
the pair that was tested. The auditor's benchmark checks them against real audits.
"""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from statistics import NormalDist
from typing import Any

import numpy as np

from privmatch.audit.findings import Finding, Verdict
from privmatch.audit.privacy.claims.claim import Claim
from privmatch.audit.privacy.sampled.confirm import Confirming
from privmatch.audit.privacy.sampled.search import RARE_OUTPUTS, RARE_SHARE

POWER = 0.9
"""A fault counts as caught if this share of audits would fail it."""
_EFFICIENCY = 0.6
"""A learned event is worth about this share of the runs that the best one would be."""
_SIGHTINGS = 6
"""The search must see a rare output twice, which is likely if it expects this many."""
_MOST_RUNS = 10**11
_COINS = (0.5, 0.3, 0.1)


@dataclass(frozen=True)
class Detectable:
    claim: Claim
    error_rate: float
    """Of the confirming test."""
    confirming: int
    runs: int
    """All of them, the search's too."""
    searched: int = 0
    """The budget of the search, which is the confirming runs and its own."""
    coin: float = 0.5

    @classmethod
    def of(cls, confirming: Confirming, searched: int) -> "Detectable":
        claim, experiment = confirming.claim, confirming.experiment
        share = confirming.share * sum(each.share for each in experiment.events)
        runs = (confirming.runs, confirming.runner.spent, searched)
        return cls(claim, claim.error_rate * share, *runs, experiment.coin)

    @cached_property
    def noise(self) -> tuple[str, float]:
        return self.claim.usual_noise()

    def catches(self, shortfall: float, growth: float = 1.0) -> bool:
        """Whether noise that lacks this share of its scale is caught, with `growth` × the runs."""
        from scipy.special import ndtr

        law, shift = self.noise
        # Against a claim of 0, a loss of 1 stands for half the noise.
        shift = (shift or 0.5) / (1 - shortfall)
        cuts = shift / 2 + np.linspace(0, min(shift / 2 + 6, 30), 60)
        tail = ndtr if law == "Gaussian" else _laplace_below
        likely, unlikely = (tail(each).clip(1e-200) for each in (shift - cuts, -cuts))
        runs = growth * _EFFICIENCY * self.confirming
        coins = _COINS[:1] if self.claim.IS_CURVE else _COINS
        return any(self._shows(likely, unlikely, runs, coin) for coin in coins)

    def least_shortfall(self) -> float:
        return next((each / 100 for each in range(1, 50) if self.catches(each / 100)), 0.5)

    def rarest_leak(self) -> float | None:
        """The least chance at which one fixed output that gives its input away is caught."""
        seen = max(self.searched * RARE_OUTPUTS / 2, _SIGHTINGS)
        rare = replace(self, error_rate=self.error_rate * RARE_SHARE)
        # The coin suits the best event, and a rare one may be on either input.
        coins, runs = (self.coin, 1 - self.coin), _EFFICIENCY * self.confirming
        for chance in np.geomspace(_SIGHTINGS / seen, 1, 80):
            if all(rare._shows(np.array([chance]), np.zeros(1), runs, coin) for coin in coins):
                return float(chance)
        return None

    def runs_for_half(self) -> int | None:
        """The runs in all that would catch half the noise, rounded up."""
        runs = 1.25 * self.runs
        while not self.catches(0.5, runs / self.runs / 1.25):  # The margin covers another plan.
            if (runs := 1.1 * runs) > _MOST_RUNS:
                return None
        unit = 10 ** (len(str(int(runs))) - 2)
        return int(math.ceil(runs / unit) * unit)

    def _shows(self, likely: Any, unlikely: Any, runs: float, coin: float) -> bool:
        """Whether one of these events refutes the claim, when both counts are a little unlucky."""
        claim, errors = self.claim, NormalDist().inv_cdf(POWER)
        sizes = (round(runs * coin), round(runs * (1 - coin)))
        if min(sizes) < 1:
            return False
        chances, most = np.array([likely, unlikely]), np.array(sizes)[:, None]
        spreads = np.sqrt(most * chances * (1 - chances))
        # The bad luck is shared in proportion to how much each count moves the ratio.
        weights = spreads / (most * chances + 1) + 1e-12
        luck = [[-errors], [errors]] * spreads * weights / np.hypot(*weights)
        hits = (most * chances + luck).round().clip(0, most)
        seen = (hits + 1) / (most + 2)
        margin = math.sqrt(-2 * math.log(self.error_rate)) * np.hypot(*(hits + 1) ** -0.5)
        shown = claim.strength_shown(seen[0], np.log(seen[0] / seen[1]) - margin)
        best = hits[:, shown.argmax()].astype(int).tolist()
        return claim.lower_bound((best[0], best[1]), sizes, self.error_rate, coin) > claim.value


def with_power(finding: Finding, detectable: Detectable) -> Finding:
    """A pass says what it would have caught, and is no pass if that is not half the noise."""
    claim = detectable.claim
    if finding.verdict != Verdict.PASS:
        return finding
    law, shift = detectable.noise
    if not detectable.catches(0.5):
        return too_few_runs(replace(finding, verdict=Verdict.INCONCLUSIVE), detectable)
    shortfall, rarest = detectable.least_shortfall() if shift else None, detectable.rarest_leak()
    caught = [f"{law} noise {shortfall:.0%} too small"] if shortfall else []
    if rarest is not None:
        every = max(float(f"{0.95 / rarest:.2g}"), 1)
        caught.append(f"a fixed output that gives the input away in 1 run of {every:,.0f}")
    summary = finding.summary
    if caught:
        faults = ", or ".join(caught)
        summary += f" In one noisy number on this pair, these runs would likely catch {faults}."
    delta_tested = (rarest or 1) <= 2 * claim.delta if claim.delta else None
    if delta_tested is False:
        summary += (
            f" δ = {claim.delta:g} is too small to have been tested: rarer leaks go unseen. "
            "--exact can test it, by replaying the noise."
        )
    measured = {"shortfall_caught": shortfall, "rarest_leak_caught": rarest}
    measured |= {"delta_tested": delta_tested} if claim.delta else {}
    return replace(finding, summary=summary, measured={**finding.measured, **measured})


def too_few_runs(finding: Finding, detectable: Detectable) -> Finding:
    """`finding`, with the runs that it would take to catch half the noise."""
    needed = detectable.runs_for_half()
    fault = "Half the noise" if detectable.noise[1] else "A loss of 1"
    remedy = (
        f"it takes --runs {needed} to catch that"
        if needed
        else "no feasible --runs would catch that"
    )
    summary = f"{finding.summary} {fault} could well have been missed; {remedy}."
    return replace(finding, summary=summary, measured={**finding.measured, "runs_needed": needed})


def _laplace_below(values: Any) -> Any:
    tail = np.exp(-np.abs(values)) / 2
    return np.where(values < 0, tail, 1 - tail)
