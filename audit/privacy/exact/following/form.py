"""What an array of noise stands for, and what arithmetic makes of that."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from privmatch.audit.privacy.exact.following.selection import noisy_maximum
from privmatch.audit.privacy.exact.following.tape import Tape, spread
from privmatch.audit.privacy.exact.laws import Geometric, Laplace, Law
from privmatch.audit.privacy.exact.sites import Site, calling_site, is_called_through
from privmatch.mechanism.arrays import Ints


class OneSided(NamedTuple):
    """A law that hides nothing when it is simply added."""

    name: str
    """gumbel, exponential or geometric."""
    chance: float = 0.0
    """The geometric law's p."""

    def of_difference(self) -> Law | None:
        if self.name == "geometric":
            return Geometric(-1 / math.log1p(-self.chance))
        return Laplace() if self.name == "exponential" else None


@dataclass(frozen=True, eq=False)
class Form:
    """values = inputs + factors × the noise with these `ids`. All four have one shape.

    Two-sided noise has no inputs: once it meets some, the tape has noted it and it is plain data.
    """

    tape: Tape
    origin: Site
    law: Law | OneSided
    ids: Ints
    factors: Any
    inputs: Any
    values: Any

    @classmethod
    def of(
        cls, tape: Tape, origin: Site, law: Law | OneSided, ids: Ints, factors: Any, values: Any
    ) -> "Form":
        tape.is_exposed, shape = True, ids.shape
        factors, inputs = spread(factors, shape, float), np.zeros(shape)
        return cls(tape, origin, law, ids, factors, inputs, np.array(values))

    def rearranged(self, arrange: Callable[[Any], Any]) -> "Form":
        parts = (self.ids, self.factors, self.inputs, self.values)
        return Form(self.tape, self.origin, self.law, *(np.asarray(arrange(x)) for x in parts))

    def scaled(self, factor: Any, values: Any) -> "Form":
        with np.errstate(all="ignore"):
            return self._with(self.factors * factor, self.inputs * factor, values)

    def plus(self, data: Any, values: Any) -> Any:
        """A form if the noise is still to be followed, and otherwise the numbers for the code."""
        if isinstance(self.law, OneSided):
            self.tape.coins.added.append((self.ids, np.array(data), self.origin))
            with np.errstate(all="ignore"):
                return self._with(self.factors, self.inputs + data, values)
        site = calling_site()
        is_loc = is_called_through("scipy")  # It adds its `loc` to what it has drawn.
        if is_loc and self.tape.is_bare_noise(site, "sum", data):
            return self._with(self.factors, self.inputs, values)
        return self.tape.add(site, self.origin, self.law, self.ids, self.factors, data, values)

    def plus_noise(self, other: "Form", values: Any) -> Any:
        """The difference of two one-sided draws is two-sided noise, and is drawn afresh as that."""
        if self.law == other.law and not isinstance(self.law, OneSided):
            if np.any(self.factors * other.factors):
                return values
            ids = np.where(self.factors != 0, self.ids, other.ids)  # As in two triangles of noise.
            return Form.of(
                self.tape, self.origin, self.law, ids, self.factors + other.factors, values
            )
        law = self.law.of_difference() if isinstance(self.law, OneSided) else None
        if law is None or other.law != self.law or not np.all(self.factors == -other.factors):
            return values
        tape, site, shape = self.tape, calling_site(), values.shape
        halves = [spread(each.ids, shape).ravel().tolist() for each in (self, other)]
        pairs = dict.fromkeys(zip(*halves, strict=True))
        new = [(up, down) for up, down in pairs if (tape.coins.spent.get(up) or [None])[0] != down]
        used = {half for pair in new for half in pair}
        if len(used) < 2 * len(new) or not used.isdisjoint(tape.coins.spent):
            tape.coins.misused.append(self.origin)
            return values
        for (up, down), id_ in zip(new, tape.draw(law, len(new), self.origin)[0], strict=True):
            tape.coins.spent[up], tape.coins.spent[down] = (down, int(id_)), None
        ids = np.array([(tape.coins.spent[up] or (0, 0))[1] for up in halves[0]], dtype=int)
        ids, inputs = ids.reshape(shape), self.inputs + other.inputs
        values = np.asarray(inputs + self.factors * tape.values_of(ids)).astype(values.dtype)
        if tape.is_bare_noise(site, "difference", inputs):
            return Form.of(tape, self.origin, law, ids, self.factors, values)
        return tape.add(site, self.origin, law, ids, self.factors, inputs, values)

    def winners(self, sign: int, axis: int | None, current: Any) -> Ints | None:
        """The argmax of sign × values, as the choice that it is. None if its law is not known.

        `current` is what the array holds now. The code may have ruled options out with an infinity.
        """
        if not isinstance(self.law, OneSided) or self.law.name == "geometric" or not current.size:
            return None
        out = np.asarray(sign * current == -np.inf)
        scores = np.where(out, -np.inf, sign * self.inputs)
        rows = [
            np.moveaxis(x, axis, -1) if axis is not None else x.ravel()
            for x in (scores, self.factors)
        ]
        shape, (scores, scales) = rows[0].shape[:-1], (x.reshape(-1, x.shape[-1]) for x in rows)
        ids = set(self.ids.ravel().tolist())
        self.tape.coins.note_scores(self.ids[~out], self.inputs[~out], self.origin)
        if not (
            np.all(out | (current == self.values))
            and np.all((sign * scales > 0) & (scales == scales[:, :1]) & (scores < np.inf))
            and len(ids) == current.size
            and ids.isdisjoint(self.tape.coins.spent)
        ):
            self.tape.coins.misused.append(self.origin)
            return None
        self.tape.coins.spent |= dict.fromkeys(ids)
        picked = [
            noisy_maximum(self.tape, self.law.name, row, abs(scale))
            for row, scale in zip(scores, scales[:, 0], strict=True)
        ]
        return np.array(picked).reshape(shape)

    def _with(self, factors: Any, inputs: Any, values: Any) -> "Form":
        ids, factors, inputs = (spread(x, values.shape) for x in (self.ids, factors, inputs))
        return replace(self, ids=ids, factors=factors, inputs=inputs, values=np.array(values))
