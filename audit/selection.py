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
    checks: Collection[str] = USUAL_CHECKS
    trials: int | None = None
    """Runs of each mechanism on the market. By default 3 to 20, by its size."""
    runs: int | None = None
    """Runs of the sampled `privacy` check."""
    min_ratio: float | None = None
    """The least share of the optimum that passes. By default a blind lottery's."""
    thorough: bool = False
    """The full forms of the ledger, the bounds and the supply curve."""
    seed: int = 0
    baseline: str | Path | None = None
    """An earlier JSON report. `welfare` fails if it is below that one's by more than chance."""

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
