"""What the privacy checks must know about a kind of mechanism."""

from abc import ABC, abstractmethod
from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass
from fractions import Fraction
from typing import Any, ClassVar, NamedTuple, Protocol

import numpy as np

from privmatch.audit.privacy.exact.shipped.case import ReplayCase
from privmatch.audit.privacy.exact.shipped.recording import Recording
from privmatch.audit.privacy.exact.shipped.streams import Draw, FullTape, Rows, Shift
from privmatch.mechanism.arrays import Floats, Ints
from privmatch.mechanism.interface import Outcome
from privmatch.mechanism.markets.market import AnyMarket, PublicFacts
from privmatch.mechanism.parameters import Parameters


class BrokenPremiseError(Exception):
    """A run did something that the privacy proof rules out. The message says what."""


class CannotFollowError(Exception):
    """A run may be sound, but does not go about it as the check expects. The message says how."""


class NoiseNeed(NamedTuple):
    """What one stream must supply to a run."""

    scale: float
    row: tuple[int, ...]
    """The shape of one row, as the checks expect it to be drawn."""
    values: int
    """The fewest values that could do."""


class ExactLaw(NamedTuple):
    """What running all the noise on all the neighbours in a family of tiny markets showed."""

    markets: str
    runs: int
    epsilon: float
    """The log of the worst ratio of probabilities."""
    formula: float
    """What the proof says that it is."""


class RepeatableCase(Protocol):
    """A small case that can be run millions of times. A run is seen as one row of numbers."""

    @property
    def case(self) -> ReplayCase: ...

    def view(self, outcome: Outcome[Any], tape: FullTape) -> Ints:
        """What one call of `run` made public."""

    def fits(self, draws: list[Draw]) -> bool:
        """Whether `batch` can use noise of these shapes."""

    def batch(self, side: int, noise: Mapping[str, Ints]) -> Ints:
        """The views of many runs on the market (0) or its neighbour (1), from a compiled loop.

        ``noise[stream][run]`` holds all the rows that a run draws from that stream.
        """

    def log_ratios(self, views: Ints, draws: list[Draw]) -> Floats:
        """How much likelier each view is on the market than on its neighbour."""


class HiddenNoise(Protocol):
    """The rule for a release that is not a sum, such as the turn at which a noisy test is met."""

    def shift(self, family: "Family", case: ReplayCase, first: Recording) -> Shift:
        """The change of this noise under which the neighbour must make the same releases."""

    def log_ratio(
        self, family: "Family", case: ReplayCase, first: Recording
    ) -> tuple[Fraction, Fraction]:
        """Of their probabilities on the market and on its neighbour, and a bound on its error."""

    def checked_noise(
        self, family: "Family", case: ReplayCase, billboard: Any, tape: FullTape
    ) -> dict[str, Ints]:
        """The noise that a run drew, which must explain those releases."""


@dataclass(frozen=True)
class Family(ABC):
    mechanism: Any
    borrows_calibration: ClassVar[bool] = False
    """Whether a small case may take a larger market's noise scales, with no less privacy."""
    hidden_noise: ClassVar[HiddenNoise | None] = None

    @abstractmethod
    def probes(
        self, parameters: Parameters, public: PublicFacts | None, rng: np.random.Generator
    ) -> Iterator[ReplayCase]:
        """Small cases: the worst ones, then many at the edge of each decision.

        Some take their number of rounds from the user's market, `public`.
        """

    def exact_laws(self, parameters: Parameters, public: PublicFacts | None) -> list[ExactLaw]:
        """For a mechanism whose noise can be listed in full, and whose proof is tight."""
        return []

    @abstractmethod
    def quiet_rows(self, calibration: Any, position: int) -> dict[str, Ints]:
        """The rows of noise that hide the bidder at `position`. Zeros there show her the most."""

    @abstractmethod
    def true_sums(
        self,
        case: ReplayCase,
        billboard: Any,
        market: AnyMarket,
        drawn: Collection[str],
        *,
        hers_alone: bool,
    ) -> dict[str, Rows]:
        """What the bidders of `market` add to the released sums, if they act on `billboard`.

        `drawn` names the streams that the run drew from.
        """

    def releases(self, billboard: Any, tape: FullTape, stream: str) -> list[Ints]:
        """The noisy sums that a run released, in blocks of rows."""
        return tape.released[stream]

    @abstractmethod
    def proven(self, calibration: Any, draws: list[Draw]) -> Fraction:
        """A bound on that for all neighbours and transcripts, with the noise that was drawn."""

    @abstractmethod
    def trial(self, parameters: Parameters) -> RepeatableCase:
        """The case for sampling. It is among the `probes` too, under the same label."""

    @abstractmethod
    def contest(self, parameters: Parameters) -> ReplayCase:
        """A small market whose goods the replaced bidder can take from the others."""

    @abstractmethod
    def stated_scales(self, calibration: Any) -> dict[str, float]:
        """The scale that the calibration states for each stream."""

    @abstractmethod
    def noise_needed(self, billboard: Any) -> dict[str, NoiseNeed]:
        """By stream, for the run that made `billboard`."""
