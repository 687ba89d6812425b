"""Whether audits catch what a pass says that they would have caught.

A sound function is audited first. The faults that its verdict names are then planted, and audited
with other seeds. The verdict promises nine catches in ten.
"""

from functools import partial

import numpy as np
from scipy.stats import binom

from benchmarks.measure import Result, print_table
from privmatch.audit.findings import FALSE_ALARM_RATE, Verdict
from privmatch.audit.privacy.auditor import audit_privacy
from privmatch.audit.privacy.sampled.detectable import POWER

AUDITS = 40
CLAIMS = {
    "ε = 1": ({"epsilon": 1}, "laplace", 1),
    "ε = 0.1": ({"epsilon": 0.1}, "laplace", 10),
    "ε = 3": ({"epsilon": 3}, "laplace", 1 / 3),
    "ε = 1, δ = 1e-6": ({"epsilon": 1, "delta": 1e-6}, "normal", 4.2247),
    "μ = 0.5": ({"mu": 0.5}, "normal", 2),
    "ρ = 0.5": ({"zcdp": 0.5}, "normal", 1),
}


def noisy_sum(law, scale, giveaway, data, rng, size):
    """With chance `giveaway`, a run adds no noise."""
    return data.sum() + getattr(rng, law)(scale=scale, size=size) * (rng.random(size) >= giveaway)


def audit(claim, runs, seed, shortfall=0, giveaway=0, **options):
    stated, law, scale = CLAIMS[claim]
    function = partial(noisy_sum, law, scale * (1 - shortfall), giveaway)
    records = {"search": "replace", "bounds": (0, 1)}
    return audit_privacy(function, **stated, **records, runs=runs, seed=seed, **options)


def promises(claim, runs, **options):
    """Each fault that the verdict names, in words and as arguments of `audit`."""
    sound = audit(claim, runs, 0, **options)
    if sound.verdict != Verdict.PASS:
        needed = sound.measured["runs_needed"]
        return [(f"half the noise, with {needed:,} runs", {"runs": needed, "shortfall": 0.5})]
    shortfall, rarest = (sound.measured[key] for key in ("shortfall_caught", "rarest_leak_caught"))
    return [
        (f"noise {shortfall:.0%} short", {"runs": runs, "shortfall": shortfall}),
        (f"a giveaway in 1 run of {1 / rarest:,.0f}", {"runs": runs, "giveaway": rarest}),
    ]


def results():
    settings = [(claim, runs, {}) for claim in CLAIMS for runs in (10_000, 1_000_000)]
    settings += [(claim, 100_000, {"stop_early": True}) for claim in list(CLAIMS)[::2]]
    least = int(binom.ppf(FALSE_ALARM_RATE / (2 * len(settings)), AUDITS, POWER))
    for claim, runs, options in settings:
        for words, fault in promises(claim, runs, **options):
            verdicts = [
                audit(claim, seed=s, **fault, **options).verdict for s in 1 + np.arange(AUDITS)
            ]
            caught = verdicts.count(Verdict.FAIL)
            job = f"{claim}, {runs:,} runs{', stopping early' * bool(options)}: {words}"
            target = f"{POWER:g}, or down to {least} catches by chance"
            yield Result(job, f"{caught} of {AUDITS}", caught / AUDITS, target, caught >= least)


if __name__ == "__main__":
    print_table(results())
