"""Options that several commands take."""

import os
from dataclasses import asdict, dataclass
from typing import Annotated

from typer import Option

from privmatch.audit.builtin.registry import PROFILES
from privmatch.audit.workers import Workers
from privmatch.mechanism.parameters import Parameters

Seed = Annotated[
    int, Option(min=0, max=2**63, metavar="N", help="The same seed gives the same findings.")
]
Json = Annotated[bool, Option("--json", help="Print the result as JSON, and nothing else.")]
Quick = Annotated[bool, Option("--quick", help="Fewer cases, as in the default audit.")]
Epsilon = Annotated[float, Option(metavar="E", help="The bound on privacy loss, ε.")]
Gamma = Annotated[
    float, Option(metavar="G", help="The chance allowed for an overflow, γ. raffle has none.")
]
Truthful = Annotated[
    bool,
    Option(
        "--truthful",
        help="No bidder can gain by lying: raffle makes one pass, at no price. An audit tests "
        "that claim.",
    ),
]

MECHANISM_NAMES = ", ".join(PROFILES)

_DEFAULT = Parameters()


@dataclass(frozen=True)
class MechanismOptions:
    epsilon: Epsilon = _DEFAULT.epsilon
    gamma: Gamma = _DEFAULT.gamma
    alpha: Annotated[float, Option(metavar="A", help="Auctions: the price increment, α.")] = (
        _DEFAULT.alpha
    )
    rho: Annotated[
        float, Option(metavar="R", help="Auctions: the share who may be left unsatisfied, ρ.")
    ] = _DEFAULT.rho
    rounds: Annotated[
        int | None,
        Option(metavar="T", help="Auctions: the most rounds. By default the calibration's."),
    ] = None
    calibration: Annotated[
        str, Option(metavar="tight|paper", help="Auctions: where the constants come from.")
    ] = _DEFAULT.calibration
    public_optimum: Annotated[
        float | None,
        Option(metavar="OPT", help="pmatch-multiplicative: OPT, if public. Else it is estimated."),
    ] = None
    min_value: Annotated[
        float,
        Option(metavar="L", help="pmatch-multiplicative: a public floor on positive values, λ."),
    ] = _DEFAULT.min_value
    truthful: Truthful = False

    def parameters(self) -> Parameters:
        return Parameters(**asdict(self))


@dataclass(frozen=True)
class WorkerOptions:
    jobs: Annotated[
        int | None, Option(metavar="N", help="Worker processes. By default one a core, up to 8.")
    ] = None
    scheduler: Annotated[
        str | None, Option(metavar="ADDRESS", help="Run trials on this Dask cluster.")
    ] = None

    def workers(self) -> Workers:
        jobs = min(os.cpu_count() or 1, 8) if self.jobs is None else self.jobs
        return Workers(jobs, self.scheduler)
