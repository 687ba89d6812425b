"""Which checks an audit runs, and how hard."""

from collections.abc import Collection
from dataclasses import dataclass
from pathlib import Path

from privmatch.mechanism.errors import InputError
from privmatch.mechanism.parameters import require_within

ON_THE_MARKET = ("feasibility", "welfare", "equilibrium", "billboard")
OF_PRIVACY = ("privacy", "privacy-exact", "privacy-joint", "noise")
USUAL_CHECKS = (*ON_THE_MARKET, "incentives", *OF_PRIVACY, "release", "power", "lower-bound")
ALL_CHECKS = (*USUAL_CHECKS, "supply-curve", "bounds", "theorems")


@dataclass(frozen=True, kw_only=True)
class Selection:
    """Which checks `run_audit` runs, and how hard it tries.

    Attributes:
        checks: The ids of the checks to run, as for `privmatch audit --check`. The default is all
            of them except `supply-curve`, `bounds` and `theorems`.
        trials: How often each mechanism is run on the market. The default is from 3 to 20, with
            fewer on a larger market.
        runs: How often the sampled `privacy` check runs a mechanism; 2,000,000 by default. For an
            allocator of your own it sets the runs of each privacy check, and sampling takes
            200,000 by default.
        min_ratio: The least share of the greatest possible welfare that passes. The default is
            what a lottery that ignores the bidders' values would get.
        thorough: Run `theorems`, `bounds` and `supply-curve` in full, in place of their quick
            forms. Each still runs only if `checks` names it.
        seed: The seed of the audit's randomness. The same seed gives the same findings.
        baseline: The path of an earlier JSON report on the same market. The `welfare` check fails
            if welfare is below that report's by more than chance explains.

    Raises:
        InputError: A check is unknown, a number is out of range, or `baseline` is given without
            the `welfare` check.
    """

    checks: Collection[str] = USUAL_CHECKS
    trials: int | None = None
    runs: int | None = None
    min_ratio: float | None = None
    thorough: bool = False
    seed: int = 0
    baseline: str | Path | None = None

    def __post_init__(self) -> None:
        for check in self.checks:
            if check not in ALL_CHECKS:
                raise InputError(f"--check is {check!r}; choose from {', '.join(ALL_CHECKS)}")
        if self.trials is not None:
            require_within("--trials", self.trials, 1, 10**6)
        if self.runs is not None:
            require_within("--runs", self.runs, 100, 10**12)
        if self.min_ratio is not None:
            require_within("--min-ratio", self.min_ratio, 0, 1)
        if self.baseline is not None and not self.wants("welfare"):
            raise InputError("--baseline is for the `welfare` check; add --check welfare")

    def wants(self, *checks: str) -> bool:
        return any(check in self.checks for check in checks)
