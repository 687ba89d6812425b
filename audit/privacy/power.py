"""The `power` check: run the privacy checks on planted faults, and on sound mechanisms."""

from collections.abc import Mapping
from functools import partial
from typing import NamedTuple

from privmatch.audit.builtin.lookup import FAULTS, MECHANISMS, profile_of
from privmatch.audit.findings import FALSE_ALARM_RATE, Finding, Table, Verdict
from privmatch.audit.privacy.exact.shipped import check as exact
from privmatch.audit.privacy.exact.transcript import CHECK as EXACT
from privmatch.audit.privacy.noise import check as noise
from privmatch.audit.privacy.sampled import joint, likelihood
from privmatch.audit.seeds import seed_for
from privmatch.audit.workers import Workers
from privmatch.mechanism.interface import AnyMechanism
from privmatch.mechanism.parameters import Parameters

CHECK = "power"


class _Runs(NamedTuple):
    """For each of the statistical checks."""

    sampled: int
    noise: int
    joint: int


_CONTROLS = {name: each for name, each in MECHANISMS.items() if profile_of(each).family}
_SHORT = _Runs(40_000, 300, 800)
_FULL = _Runs(likelihood.RUNS, noise.RUNS, joint.RUNS)


def check_power(
    *,
    seed: int,
    workers: Workers | None = None,
    error_rate: float = FALSE_ALARM_RATE / 10,
    faults: Mapping[str, AnyMechanism] = FAULTS,
    controls: Mapping[str, AnyMechanism] = _CONTROLS,
) -> Finding:
    """Fails if a fault escapes every check, or if any check flags a control.

    The checks get the mechanism alone, at ε = 1, and far fewer runs than in an audit. Sound
    controls are flagged with probability at most `error_rate`.
    """
    rate = error_rate / (len(_SHORT) * max(len(controls), 1))
    subjects = [(each, True) for each in faults.values()]
    subjects += [(each, False) for each in controls.values()]
    task = partial(_verdicts, seed=seed, rate=rate)
    verdicts = list((workers or Workers()).map(task, subjects, label=CHECK))
    flags = [[check for check in each if each[check] == Verdict.FAIL] for each in verdicts]
    caught_by = dict(zip(faults, flags, strict=False))
    flagged = [name for name, by in zip(controls, flags[len(faults) :], strict=True) if by]
    escaped = [name for name, by in caught_by.items() if not by]
    unfollowed = [
        name
        for name, each in zip(faults, verdicts, strict=False)
        if name in escaped and each[EXACT] == Verdict.INCONCLUSIVE
    ]
    caught = len(faults) - len(escaped)
    summary = f"The privacy checks caught {caught} of {len(faults)} planted faults"
    if escaped:
        summary += f" (not {', '.join(escaped)})"
    summary += f" and flagged {len(flagged)} of {len(controls)} sound mechanisms"
    if flagged:
        summary += f" ({', '.join(flagged)})"
    if unfollowed:
        summary += f"; the replay cannot follow the code of {', '.join(unfollowed)}"
    cases = [(name, fault.name, (fault.__doc__ or "").strip()) for name, fault in faults.items()]
    cases += [("none", name, "A sound control.") for name in controls]
    table = Table(
        "Planted faults, and the checks that caught them",
        ("Fault", "Mechanism", "What is wrong", *verdicts[0]),
        [
            (*case, *("caught" if check in by else "–" for check in verdicts[0]))
            for case, by in zip(cases, flags, strict=True)
        ],
    )
    measured = {
        "faults": len(faults),
        "caught": caught,
        "caught_by": caught_by,
        "escaped": escaped,
        "controls_flagged": flagged,
    }
    verdict = Verdict.INCONCLUSIVE if escaped else Verdict.PASS
    if flagged or escaped != unfollowed:
        verdict = Verdict.FAIL
    return Finding(CHECK, verdict, f"{summary}.", measured, tables=[table])


def _verdicts(subject: tuple[AnyMechanism, bool], seed: int, rate: float) -> dict[str, Verdict]:
    """A fault that slips past the short runs meets an audit's, so luck does not fail a report."""
    mechanism, is_fault = subject
    verdicts = _check(mechanism, _SHORT, seed_for(seed, CHECK), rate)
    if is_fault and Verdict.FAIL not in verdicts.values():
        return _check(mechanism, _FULL, seed_for(seed, CHECK, "again"), rate)
    return verdicts


def _check(mechanism: AnyMechanism, runs: _Runs, seed: int, rate: float) -> dict[str, Verdict]:
    """No fault is in the secure sampler, so it is left out."""
    given, seeds = (mechanism, Parameters(epsilon=1.0)), [seed_for(seed, i) for i in range(4)]
    findings = [
        exact.check_exact(mechanism, None, given[1], seed=seeds[0]),
        likelihood.check_sampled(*given, runs=runs.sampled, error_rate=rate, seed=seeds[1]),
        noise.check_noise(*given, runs=runs.noise, error_rate=rate, seed=seeds[2], secure=None),
        joint.check_joint(*given, runs=runs.joint, error_rate=rate, seed=seeds[3]),
    ]
    return {finding.id: finding.verdict for finding in findings}
