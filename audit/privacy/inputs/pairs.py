"""Two neighbouring inputs."""

import sys
from dataclasses import dataclass
from typing import Any

import numpy as np

from privmatch.mechanism.arrays import Floats
from privmatch.mechanism.errors import InputError

SIDES = ("data", "neighbour")


@dataclass(frozen=True, eq=False)
class Pair:
    data: Floats
    neighbour: Floats
    adjacent: bool = True
    """False for stretched inputs, which guide the search and prove nothing."""

    @classmethod
    def of(cls, data: Any, neighbour: Any, place: str = "the pair") -> "Pair":
        """Check two inputs from a user. What makes them neighbours is for the user to say."""
        pair = cls(_numbers(data, f'{place}: "data"'), _numbers(neighbour, f'{place}: "neighbour"'))
        if not (pair.data.size or pair.neighbour.size):
            raise InputError(f"{place}: both inputs are empty; give at least one number")
        return pair

    def __getitem__(self, side: int) -> Floats:
        return (self.data, self.neighbour)[side]

    def argument(self, side: int) -> Any:
        """One input, as the function gets it."""
        return self[side]

    def shown(self, side: int) -> str:
        return show(self[side])

    def fingerprint(self) -> int:
        """The same for equal pairs."""
        return hash((self.data.shape, self.data.tobytes(), self.neighbour.tobytes()))

    def changed_row(self) -> int:
        """The one row that differs, as joint privacy requires."""
        if self.data.shape != self.neighbour.shape or self.data.ndim == 0 or len(self.data) < 2:
            raise InputError("--joint needs two inputs of the same shape, with two rows or more")
        rows = np.unique(np.nonzero(self.data != self.neighbour)[0])
        if len(rows) != 1:
            raise InputError(f"--joint: the pair differs in {len(rows)} rows; change exactly one")
        return int(rows[0])

    def stretched(self, stretch: int) -> "Pair":
        """Inputs `stretch` (an odd number) times as far apart, about the same centre."""
        margin = (self.neighbour - self.data) * (stretch // 2)
        return Pair(self.data - margin, self.neighbour + margin, adjacent=False)

    def steps(self, stretch: int) -> list["Pair"]:
        """The other pairs on the way from one stretched input to the other."""
        move, reach = self.neighbour - self.data, stretch // 2
        shifts = [move * step for step in range(-reach, reach + 1) if step]
        return [Pair(self.data + shift, self.neighbour + shift) for shift in shifts]

    def to_json(self) -> dict[str, Any]:
        return {"data": self.data.tolist(), "neighbour": self.neighbour.tolist()}


def show(values: Floats) -> str:
    """An input or output on one short line."""
    text = np.array2string(
        values, separator=", ", threshold=24, edgeitems=3, formatter={"all": "{:.6g}".format}
    )
    return " ".join(text.split())


def _numbers(values: Any, place: str) -> Floats:
    try:
        array = np.array(values)
    except ValueError:
        raise InputError(f"{place} has rows of different lengths; make them equal") from None
    if array.dtype.kind not in "biuf" or not np.isfinite(array).all():
        for index, value in np.ndenumerate(np.array(values, object)):
            if not (isinstance(value, int | float) and abs(value) <= sys.float_info.max):
                cell = "".join(f"[{at}]" for at in index)
                labels = ", or state the records with --columns" * isinstance(value, str | dict)
                raise InputError(f"{place}{cell} is {value!r:.40}; give a finite number{labels}")
    return array.astype(np.float64)
