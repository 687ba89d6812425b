"""Everything that the confirming runs test, fixed before they are drawn."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from privmatch.audit.privacy.inputs.pairs import Pair
from privmatch.audit.privacy.sampled.betting.curve import Curve
from privmatch.audit.privacy.sampled.events import DirectedEvent


@dataclass(frozen=True)
class Experiment:
    """Its shares of the error rate, those of the events and the curve too, add up to at most 1."""

    pair: Pair
    events: Sequence[DirectedEvent]
    runs: int
    coin: float
    """The chance that a run uses the data. The side with fewer hits needs more runs."""
    curve: Curve | None = None
    early_share: float = 0.0
    """For all the looks at the counts before the last run."""
    stop_early: bool = False
    """Whether a look that refutes the claim ends the runs."""
    betting_share: float = 0.0
    """In a witness: for a running test of the pair, which gets half of the runs and comes first."""

    @property
    def final_share(self) -> float:
        return sum(each.share for each in self.events) + (self.curve.share if self.curve else 0)

    def with_looks(self, share: float, stop_early: bool) -> "Experiment":
        """Within `share` of the error rate, half of which goes to looks before the last run."""
        scale = share / 2 / self.final_share
        return replace(
            self,
            events=[replace(each, share=scale * each.share) for each in self.events],
            curve=self.curve and replace(self.curve, share=scale * self.curve.share),
            early_share=share / 2,
            stop_early=stop_early,
        )
