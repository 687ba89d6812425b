"""Run a profile's `SureCase`s. One broken promise there is a fault, with no statistics."""

from collections.abc import Callable, Sequence

import numpy as np

from privmatch.audit.builtin.lookup import profile_of
from privmatch.audit.findings import Finding, Verdict
from privmatch.audit.market.trials import Trial, run_trial
from privmatch.audit.privacy.exact.shipped.streams import FittedScript
from privmatch.audit.seeds import seed_for
from privmatch.mechanism.interface import AnyMechanism, Calibration

_BREAKS: dict[str, tuple[Callable[[Trial], object], str, str]] = {
    "feasibility": (lambda trial: trial.overflowed, "A good overflowed", "no good overflowed"),
    "equilibrium": (
        lambda trial: trial.broke_promise,
        "The promised α, β or ρ was missed",
        "with rounds to spare, every promise held",
    ),
    "billboard": (
        lambda trial: trial.mismatches,
        "The goods differed from what the billboard, read by its fixed rule, gives",
        "",
    ),
}
"""By check: what breaks its promise, and words for when it did and did not happen."""


def with_sure_cases(
    findings: Sequence[Finding], mechanism: AnyMechanism, calibration: Calibration, seed: int
) -> list[Finding]:
    rng = np.random.default_rng(seed_for(seed, "sure cases", mechanism.name))
    done = []
    for case in profile_of(mechanism).sure_cases(calibration, rng):
        noise, coins = FittedScript(case.noise), int(rng.integers(2**53))
        given = case.market, case.calibration, coins, noise, case.transcription
        done.append((case.label, run_trial(mechanism, *given)))
    promised = any(trial.promise for _, trial in done)
    tested = [check for check in _BREAKS if done and (promised or check != "equilibrium")]
    return [_join(each, done) if each.id in tested else each for each in findings]


def _join(found: Finding, done: Sequence[tuple[str, Trial]]) -> Finding:
    breaks, when_broken, when_kept = _BREAKS[found.id]
    broken = [(label, trial) for label, trial in done if breaks(trial)]
    measured = {"small_markets": len(done), "small_markets_broken": len(broken)}
    where = f"{len(done)} small markets with noise inside the proof's bounds"
    if broken:
        label, trial = broken[0]
        breach = trial.promise.breach if trial.promise and found.id == "equilibrium" else None
        sentence = f"{breach or when_broken} on {len(broken)} of {where}, such as {label}."
        return found.joined(Verdict.FAIL, sentence, measured)
    return found.joined(Verdict.PASS, when_kept and f"On {where}, {when_kept}.", measured)
