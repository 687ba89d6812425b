"""Run a real command line in this process, and see what it hands the mechanism.

The release path has no switch for audits. For the length of one command, and on this thread alone,
five things outside it are replaced:

- the lookup of `--mechanism` and of its default, by a copy of the mechanism that notes its runs;
- the entropy from which NumPy seeds a generator, so that the public coins can be repeated;
- OpenDP's sampler, by seeded noise that is noted, so that every value can be traced to it;
- `os.urandom`, the source of tickets, likewise;
- `SeededNoise.draw`, by itself with a note that it was called.
"""

import copy
import io
import os
import random
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager, redirect_stderr, redirect_stdout
from dataclasses import dataclass, field
from functools import cache
from typing import Any
from unittest import mock

import numpy as np

from privmatch.audit.builtin import lookup
from privmatch.audit.privacy.exact.shipped.streams import Draw
from privmatch.audit.thread_patch import ONE_AT_A_TIME, patched_on_this_thread
from privmatch.mechanism.arrays import Ints
from privmatch.mechanism.errors import InputError
from privmatch.mechanism.interface import AnyMechanism, Coins, Outcome
from privmatch.mechanism.noise import UNIFORM, NoiseSource, SeededNoise

_FAR_TAIL = 2**40


class StopReleaseError(Exception):
    """Ends the command once enough has been seen."""


@dataclass
class Handover:
    """One call of the mechanism's `run`."""

    market: Any
    calibration: Any
    coins: Coins
    draws: list[tuple[Draw, Ints]] = field(default_factory=list)
    outcome: Any = None


@dataclass
class Watch:
    """What to replace, and afterwards what was seen."""

    mechanism: AnyMechanism
    entropy: int
    """Stands for the system's randomness, as NumPy sees it."""
    secret: int
    """Stands for the system's randomness, as OpenDP sees it."""
    instead: Callable[[Handover, NoiseSource], Outcome[Any]] | None = None
    """Runs in place of the mechanism."""
    far_tails: bool = False
    """Whether OpenDP returns some huge values, which are possible too."""

    status: int | None = None
    output: str = ""
    handovers: list[Handover] = field(default_factory=list)
    sampled: list[tuple[float, Ints]] = field(default_factory=list)
    """Each call of OpenDP: the scale that its own privacy map implies, and the noise.

    The system's random bytes are here too, as tickets.
    """
    drew_seeded_noise: bool = False
    drew_on_other_threads: bool = False

    def run(self, arguments: Sequence[str]) -> "Watch":
        with self.watching():
            self.status, self.output = run_command(arguments)
        return self

    @contextmanager
    def watching(self) -> Iterator[AnyMechanism]:
        """Gives the copy of the mechanism."""
        from opendp.mod import Measurement

        self._opendp_rng, self._scales = np.random.default_rng(self.secret), dict[int, Any]()
        spy, draw_seeded = copy.copy(self.mechanism), SeededNoise.draw
        named = lookup.mechanism_named
        object.__setattr__(spy, "run", self._run)

        def seeded(*given: Any, **options: Any) -> Ints:
            self.drew_seeded_noise = True
            return draw_seeded(*given, **options)

        stand_ins: list[tuple[Any, str, Callable[..., Any]]] = [
            (lookup, "mechanism_named", lambda name: spy if name == spy.name else named(name)),
            (lookup, "default_mechanism", lambda *_: spy),
            (np.random.bit_generator, "randbits", random.Random(self.entropy).getrandbits),
            (Measurement, "__call__", self._sample),
            (Measurement, "invoke", self._sample),
            (SeededNoise, "draw", seeded),
        ]
        with ONE_AT_A_TIME, ExitStack() as stack:  # Another thread may be making a real release.
            for stand_in in stand_ins:
                stack.enter_context(patched_on_this_thread(*stand_in, self._note_other_thread))
            # Any thread may want random bytes for an id. Tickets from one still fail the trace.
            stack.enter_context(patched_on_this_thread(os, "urandom", self._random_bytes))
            yield spy

    def _note_other_thread(self) -> None:
        self.drew_on_other_threads = True

    def _run(self, market: Any, calibration: Any, coins: Coins, noise: NoiseSource) -> Any:
        if len(self.handovers) > 1:  # A loop of retries might never end.
            raise StopReleaseError
        handover = Handover(market, calibration, Coins(coins.order.copy(), coins.seed))
        self.handovers.append(handover)
        draw = noise.draw

        def noted(stream: str, scale: float, shape: tuple[int, ...]) -> Ints:
            values = draw(stream, scale, shape)
            handover.draws.append((Draw(stream, scale, tuple(shape)), values.copy()))
            return values

        with mock.patch.object(noise, "draw", noted):  # A wrapper would hide the source's class.
            if self.instead is None:
                outcome = self.mechanism.run(market, calibration, coins, noise)
            else:
                outcome = self.instead(handover, noise)
        handover.outcome = copy.deepcopy(outcome)
        return outcome

    def _random_bytes(self, size: int) -> bytes:
        data = self._opendp_rng.bytes(size)
        if self.handovers:  # Before that, a library may be making an id for itself.
            words = np.frombuffer(data[: size - size % 4], dtype=np.uint32)
            self.sampled.append((UNIFORM, words.astype(np.int64)))
        return data

    def _sample(self, measurement: Any, arg: Any) -> Any:
        if id(measurement) not in self._scales:  # Keeping the object keeps its id unique.
            is_pure = str(measurement.output_measure).startswith("MaxDivergence")
            self._scales[id(measurement)] = measurement, 1 / measurement.map(1) if is_pure else 0.0
        scale = self._scales[id(measurement)][1]
        noise = self._opendp_rng.laplace(0, scale, np.size(arg)).round().astype(np.int64)
        if self.far_tails:
            noise += _FAR_TAIL * self._opendp_rng.integers(-1, 2, noise.size)
        self.sampled.append((scale, noise))
        return (np.asarray(arg) + noise.reshape(np.shape(arg))).tolist()


def run_command(arguments: Sequence[str]) -> tuple[int | None, str]:
    """The exit status, and what was printed or the complaint. No status if it was stopped."""
    command, printed = _command(), io.StringIO()
    with ONE_AT_A_TIME, redirect_stdout(printed), redirect_stderr(io.StringIO()):
        try:
            status = command(list(arguments), "privmatch", standalone_mode=False)
        except InputError as error:
            return 2, str(error)
        except StopReleaseError:
            return None, printed.getvalue()
    if status == 130:  # Typer's word for Ctrl-C.
        raise KeyboardInterrupt
    return int(status or 0), printed.getvalue()


@cache
def _command() -> Any:
    from typer.main import get_command

    from privmatch.audit.cli.app import build_app

    return get_command(build_app())
