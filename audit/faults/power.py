"""The `power` check: run the privacy checks on planted faults, and on sound mechanisms."""

from collections.abc import Mapping
from functools import partial

from audit.faults.catalogue import FAULTS
from audit.findings import FALSE_ALARM_RATE, Finding, Table, Verdict
from audit.mechanisms import MECHANISMS
from audit.privacy.exact import check_exact
from audit.privacy.joint import check_joint
from audit.privacy.noise_law import check_noise
from audit.privacy.sampled import check_sampled
from audit.seeds import seed_for
from audit.workers import Workers
from mechanism.interface import AnyMechanism
from mechanism.parameters import Parameters

CHECK = "power"
_STATISTICAL_CHECKS = 3


def check_power(
    *,
    seed: int,
    workers: Workers | None = None,
    error_rate: float = FALSE_ALARM_RATE / 10,
    faults: Mapping[str, AnyMechanism] = FAULTS,
    controls: Mapping[str, AnyMechanism] = MECHANISMS,
) -> Finding:
    """Fails if a fault escapes every check, or if any check flags a control.

    The checks get the mechanism alone, at ε = 1, and far fewer runs than in an audit. Sound
    controls are flagged with probability at most `error_rate`.
    """
    rate = error_rate / (_STATISTICAL_CHECKS * max(len(controls), 1))
    subjects = [*faults.values(), *controls.values()]
    task = partial(_verdicts, seed=seed, error_rate=rate)
    verdicts = list((workers or Workers()).map(task, subjects, label=CHECK))
    flags = [[check for check in each if each[check] == Verdict.FAIL] for each in verdicts]
    caught_by = dict(zip(faults, flags, strict=False))
    flagged = [name for name, by in zip(controls, flags[len(faults) :], strict=True) if by]
    escaped = [name for name, by in caught_by.items() if not by]
    caught = len(faults) - len(escaped)
    summary = f"The checks caught {caught} of {len(faults)} planted faults"
    if escaped:
        summary += f" (not {', '.join(escaped)})"
    summary += f" and flagged {len(flagged)} of {len(controls)} sound mechanisms"
    if flagged:
        summary += f" ({', '.join(flagged)})"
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
    verdict = Verdict.FAIL if escaped or flagged else Verdict.PASS
    return Finding(CHECK, verdict, f"{summary}.", measured, tables=[table])


def _verdicts(mechanism: AnyMechanism, seed: int, error_rate: float) -> dict[str, Verdict]:
    parameters = Parameters(epsilon=1.0)
    seeds = [seed_for(seed, CHECK, index) for index in range(4)]
    findings = [
        check_exact(mechanism, None, parameters, seed=seeds[0]),
        check_sampled(mechanism, parameters, runs=100_000, error_rate=error_rate, seed=seeds[1]),
        check_noise(
            mechanism, parameters, runs=600, error_rate=error_rate, seed=seeds[2], secure=None
        ),
        check_joint(mechanism, parameters, runs=800, error_rate=error_rate, seed=seeds[3]),
    ]
    return {finding.id: finding.verdict for finding in findings}
