"""Run a profile's `SureCase`s. One broken promise there is a fault, with no statistics."""

from collections.abc import Callable, Sequence

import numpy as np

from privmatch.audit.builtin.lookup import profile_of
from privmatch.audit.findings import Finding, Verdict
from privmatch.audit.market.trials import Trial, run_trial
from privmatch.audit.privacy.exact.tape import FittedScript
from privmatch.audit.seeds import seed_for
from privmatch.mechanism.interface import AnyMechanism, Calibration

_BREAKS: dict[str, tuple[Callable[[Trial], object], str, str]] = {
    "feasibility": (lambda trial: trial.overflowed, "A good overflowed", "no good overflowed"),
    "equilibrium": (
        lambda trial: trial.broke_promise,
        "The promised α, β or ρ was missed",
        "run until they halt, every promise held",
    ),
    "billboard": (lambda trial: trial.mismatches, "The billboard decoded wrongly", ""),
}
"""By check: what breaks its promise, and words for when it did and did not happen."""


def with_sure_cases(
    findings: Sequence[Finding], mechanism: AnyMechanism, calibration: Calibration, seed: int
) -> list[Finding]:
    rng = np.random.default_rng(seed_for(seed, "sure cases", mechanism.name))
    done = []
    for case in profile_of(mechanism).sure_cases(calibration, rng):
        noise, coins = FittedScript(case.noise), int(rng.integers(2**53))
        done.append((case.label, run_trial(mechanism, case.market, case.calibration, coins, noise)))
    return [_join(each, done) if done and each.id in _BREAKS else each for each in findings]


def _join(found: Finding, done: Sequence[tuple[str, Trial]]) -> Finding:
    breaks, when_broken, when_kept = _BREAKS[found.id]
    broken = [label for label, trial in done if breaks(trial)]
    measured = {"small_markets": len(done), "small_markets_broken": len(broken)}
    where = f"{len(done)} small markets with counts inside their error bound"
    if broken:
        sentence = f"{when_broken} on {len(broken)} of {where}, such as {broken[0]}."
        return found.joined(Verdict.FAIL, sentence, measured)
    return found.joined(Verdict.PASS, when_kept and f"On {where}, {when_kept}.", measured)
