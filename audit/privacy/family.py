"""What the privacy checks must know about a kind of mechanism."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from fractions import Fraction
from typing import Any, ClassVar, NamedTuple, Protocol

import numpy as np

from privmatch.audit.privacy.exact.shipped.case import ReplayCase
from privmatch.audit.privacy.exact.shipped.replay import Recording
from privmatch.audit.privacy.exact.shipped.streams import Draw, FullTape, Shift
from privmatch.mechanism.arrays import Floats, Ints
from privmatch.mechanism.interface import Outcome
from privmatch.mechanism.markets.market import PublicFacts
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


@dataclass(frozen=True)
class Family(ABC):
    mechanism: Any
    borrows_calibration: ClassVar[bool] = False
    """Whether a small case may take a larger market's noise scales, with no less privacy."""

    @abstractmethod
    def probes(
        self, parameters: Parameters, public: PublicFacts | None, rng: np.random.Generator
    ) -> Iterator[ReplayCase]:
        """Small cases: the worst ones, then many at the edge of each decision.

        Some take their number of rounds from the user's market, `public`.
        """

    @abstractmethod
    def quiet_rows(self, calibration: Any, position: int) -> dict[str, Ints]:
        """The rows of noise that hide the bidder at `position`. Zeros there show her the most."""

    @abstractmethod
    def shift(self, case: ReplayCase, first: Recording) -> Shift:
        """The change of noise under which the neighbour must repeat the `first` run."""

    @abstractmethod
    def loss(self, case: ReplayCase, first: Recording, second: Recording) -> Fraction:
        """The size of the log of the ratio of the transcript's probabilities on the two markets."""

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

    @abstractmethod
    def noise_used(
        self, case: ReplayCase, outcome: Outcome[Any], tape: FullTape
    ) -> dict[str, Ints]:
        """The noise of a run on the case's market: releases less the truth, where there are any."""
