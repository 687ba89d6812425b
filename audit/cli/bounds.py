"""privmatch bounds"""

import re
from fractions import Fraction
from typing import Annotated

from typer import Option

from privmatch.audit.cli.options import Epsilon, Gamma, Quick, Seed, WorkerOptions
from privmatch.audit.cli.output import Output
from privmatch.mechanism.errors import InputError
from privmatch.mechanism.parameters import Parameters

_FRACTION = re.compile(r"-?(\d{1,40}/0*[1-9]\d{0,40}|(\d{1,40}\.?|\d{0,40}\.\d{1,40})(e-?\d\d?)?)")


def bounds(
    workers: WorkerOptions,
    output: Output,
    epsilon: Epsilon = Parameters.epsilon,
    delta: Annotated[float, Option(metavar="D", help="δ, for θ and the least loss.")] = 0.0,
    gamma: Gamma = Parameters.gamma,
    supply: Annotated[
        list[int] | None,
        Option(metavar="S", help="LP_s: the supply; repeatable. By default from 1 to a million."),
    ] = None,
    spy_value: Annotated[
        str | None, Option(metavar="P/Q", help="LP_s: the spies' value η. By default 1/4s.")
    ] = None,
    spread: Annotated[
        str | None, Option(metavar="P/Q", help="LP_s: the spread λ. By default 1/128.")
    ] = None,
    loss: Annotated[
        str | None, Option(metavar="P/Q", help="LP_s: the loss α. By default 1/16s(s + 1).")
    ] = None,
    quick: Quick = False,
    seed: Seed = 0,
) -> int:
    """Run the lower bounds: attacks and linear programs."""
    from privmatch.audit.code_hash import hashes_of_mechanisms
    from privmatch.audit.findings import FALSE_ALARM_RATE
    from privmatch.audit.overviews.paper import bounds_overview
    from privmatch.audit.paper.lower_bounds.lower_bound import SUPPLIES, check_lower_bound
    from privmatch.audit.paper.lower_bounds.run import check_bounds
    from privmatch.audit.report.report import Report
    from privmatch.lp.bounds.spy_program import SpyProgram

    given = {"--spy-value": spy_value, "--spread": spread, "--loss": loss}
    constants = [_fraction(option, text) for option, text in given.items()]
    programs = [SpyProgram.of(each, *constants) for each in supply or SUPPLIES]
    findings = check_bounds(
        Parameters(epsilon=epsilon, gamma=gamma),
        delta,
        quick=quick,
        seed=seed,
        error_rate=FALSE_ALARM_RATE,
        workers=workers.workers(),
    )
    findings.insert(0, check_lower_bound(programs))
    overview, hashes = bounds_overview(findings), hashes_of_mechanisms()
    return output.emit(
        Report("Lower bounds", findings, seed, overview=overview, audited_code=hashes)
    )


def _fraction(option: str, text: str | None) -> Fraction | None:
    if text is not None and not _FRACTION.fullmatch(text):
        raise InputError(f"{option} is {text!r}; give a fraction such as 1/8, or a decimal")
    return None if text is None else Fraction(text)
