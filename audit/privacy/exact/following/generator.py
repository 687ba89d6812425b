"""The `rng` that a user's code gets in a replay. Its noise goes on the tape."""

from collections.abc import Callable
from contextlib import suppress
from typing import Any

import numpy as np

from privmatch.audit.privacy.exact.following.form import Form, OneSided
from privmatch.audit.privacy.exact.following.noise_array import bare, given_to_code
from privmatch.audit.privacy.exact.following.tape import Tape, spread
from privmatch.audit.privacy.exact.laws import Geometric, Laplace, Law, Normal, Options
from privmatch.audit.privacy.exact.sites import calling_site
from privmatch.mechanism.arrays import Ints
from privmatch.mechanism.noise import TICKETS, UNIFORM, NoiseSource

CHECKER = np.random.default_rng(0)
"""Is asked first, so that bad arguments raise what they always do. Its draws are not used."""
_LAPLACE, _NORMAL = Laplace(), Normal()


class ReplayGenerator(np.random.Generator):
    def __init__(self, tape: Tape) -> None:
        super().__init__(CHECKER.bit_generator)
        self.tape = tape

    @property
    def bit_generator(self) -> np.random.BitGenerator:
        return self.tape.coins.bits

    def __reduce__(self) -> tuple[Any, ...]:
        """A copy is a plain generator, which is not followed."""
        self.tape.coins.misused.append(calling_site())
        return np.random.Generator, (self.bit_generator,)

    def spawn(self, n_children: int) -> list[np.random.Generator]:
        return [self] * n_children

    def laplace(self, loc: Any = 0.0, scale: Any = 1.0, size: Any = None) -> Any:
        return self.two_sided(_LAPLACE, loc, scale, np.shape(CHECKER.laplace(loc, scale, size)))

    def normal(self, loc: Any = 0.0, scale: Any = 1.0, size: Any = None) -> Any:
        return self.two_sided(_NORMAL, loc, scale, np.shape(CHECKER.normal(loc, scale, size)))

    def standard_normal(self, size: Any = None, dtype: Any = np.float64, out: Any = None) -> Any:
        if out is not None:
            return self.coin("standard_normal", size, dtype, out)
        noise = self.normal(size=size)
        return noise if dtype is np.float64 else noise.astype(dtype)

    def multivariate_normal(
        self, mean: Any, cov: Any, size: Any = None, *others: Any, **named: Any
    ) -> Any:
        if not np.array_equal(cov, np.diag(variances := np.diag(cov))) or np.any(variances < 0):
            return self.coin("multivariate_normal", mean, cov, size, *others, **named)
        shape = CHECKER.multivariate_normal(mean, cov, size, *others, **named).shape
        return self.two_sided(_NORMAL, mean, np.sqrt(variances), shape)

    def gumbel(self, loc: Any = 0.0, scale: Any = 1.0, size: Any = None) -> Any:
        shape = np.shape(CHECKER.gumbel(loc, scale, size))
        noise = self._one_sided(OneSided("gumbel"), self.tape.coins.generator.gumbel(size=shape))
        return noise * _numbers(scale) + _numbers(loc)

    def exponential(self, scale: Any = 1.0, size: Any = None) -> Any:
        shape = np.shape(CHECKER.exponential(scale, size))
        values = self.tape.coins.generator.standard_exponential(shape)
        return self._one_sided(OneSided("exponential"), values) * _numbers(scale)

    def standard_exponential(self, size: Any = None, *others: Any, **named: Any) -> Any:
        if others or named:
            return self.coin("standard_exponential", size, *others, **named)
        return self.exponential(size=size)

    def geometric(self, p: Any, size: Any = None) -> Any:
        if len(chances := np.unique(_numbers(p))) != 1 or not 0 < chances[0] < 1:
            return self.coin("geometric", p, size)
        values = self.tape.coins.generator.geometric(p, size)
        return self._one_sided(OneSided("geometric", float(chances[0])), values)

    def choice(
        self,
        a: Any,
        size: Any = None,
        replace: bool = True,
        p: Any = None,
        axis: int = 0,
        shuffle: bool = True,
    ) -> Any:
        if p is None:
            return self.coin("choice", a, size, replace, p, axis, shuffle)
        CHECKER.choice(a, size, replace, p, axis, shuffle)
        shape = np.empty(() if size is None else size, dtype=bool).shape
        order, labels = np.arange(len(p)), np.asarray(a).tolist() if np.ndim(a) == 1 else None
        if labels and (expected := self.tape.expected_labels()) and _is_reordered(labels, expected):
            places = {label: at for at, label in enumerate(labels)}
            order, labels = np.array([places[label] for label in expected]), expected
        with np.errstate(divide="ignore"):
            logs = np.log(np.array(p, dtype=float))[order]
        picked, count = list[int](), int(np.prod(shape))
        while len(picked) < count:
            law, times = Options.of(logs, "a weighted choice"), count if replace else 1
            picked += self.tape.pick(law, times, law.log_density, None, labels).tolist()
            logs[picked[-1]] = -np.inf
        at = int(order[picked[0]]) if size is None else order[picked].reshape(shape)
        return np.asarray(a).take(at, axis) if np.ndim(a) else at

    def two_sided(self, law: Law, loc: Any, scale: Any, shape: tuple[int, ...]) -> Any:
        tape, site, loc, scale = self.tape, calling_site(), _numbers(loc), _numbers(scale)
        if not tape.is_bare_noise(site, "draw", loc):
            return given_to_code(tape.noised(law, spread(loc, shape, float), scale, site))
        ids, values = (each.reshape(shape) for each in tape.draw(law, int(np.prod(shape)), site))
        return given_to_code(Form.of(tape, site, law, ids, scale, scale * values))

    def coin(self, method: str, *given: Any, **named: Any) -> Any:
        return self.tape.coins.toss(calling_site(), method, *given, **named)

    def _one_sided(self, law: OneSided, drawn: Any) -> Any:
        site = calling_site()
        ids, values = self.tape.coins.numbered(np.asarray(drawn), site)
        return given_to_code(Form.of(self.tape, site, law, ids, 1.0, values))


class ReplayNoise(NoiseSource):
    """The same for a mechanism object, which asks for whole-number Laplace noise by its scale."""

    def __init__(self, rng: ReplayGenerator) -> None:
        self._rng = rng

    def draw(self, stream: str, scale: float, shape: tuple[int, ...]) -> Ints:
        if scale == UNIFORM:
            return np.asarray(self._rng.integers(TICKETS, size=shape))
        law, factor = Geometric(float(scale or 1)), int(scale > 0)
        noise: Ints = self._rng.two_sided(law, 0, factor, tuple(shape))
        return noise


def _is_reordered(labels: list[Any], expected: list[Any]) -> bool:
    """Randomised response lists the true answer first. It is the answer that must be repeated."""
    with suppress(TypeError):
        return (
            labels != expected
            and len(labels) == len({*labels}) == len(expected)
            and {*labels} == {*expected}
        )
    return False


def _numbers(value: Any) -> Any:
    return np.asarray(bare(value))


def _as_coin(method: str) -> Callable[..., Any]:
    return lambda self, *given, **named: self.coin(method, *given, **named)


for _name in dir(np.random.Generator):
    if not _name.startswith("_") and _name not in vars(ReplayGenerator):
        setattr(ReplayGenerator, _name, _as_coin(_name))
