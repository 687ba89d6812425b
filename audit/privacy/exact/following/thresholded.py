"""A library's own release of noisy values by key, of which only those past a threshold are kept.

The keys may differ between the runs. A key that both have is charged as noise on its value. A key
that only one has gives that input away if it is kept, and its chance of that counts toward δ.
"""

from collections import Counter
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from privmatch.audit.privacy.exact.following.calls import NoiseCall
from privmatch.audit.privacy.exact.following.tape import Tape
from privmatch.audit.privacy.exact.laws import Law, Options
from privmatch.audit.privacy.exact.sites import calling_site
from privmatch.audit.privacy.exact.terms import Term
from privmatch.mechanism.arrays import Ints


@dataclass(eq=False)
class Thresholded(NoiseCall):
    by_key: dict[Any, float]
    threshold: float
    """A noisy value is kept if it is this or more; if this is negative, this or less."""

    def __str__(self) -> str:
        noise = f"{self.law.name} of scale {self.law.scale:.6g}"
        return f"{noise} with the threshold {self.threshold:g} at {self.site}"

    @property
    def values(self) -> int:
        return len(self.by_key)

    def difference(self, other: Any) -> str | None:
        is_like = type(other) is Thresholded and other.law == self.law
        return None if is_like and other.threshold == self.threshold else self.unlike(other)

    def values_moved(self, first: Self) -> int:
        return len({key for key, _ in self.by_key.items() ^ first.by_key.items()})

    def widest_move(self, first: Self) -> tuple[float | None, float | None]:
        keys = self.by_key.keys() | first.by_key.keys()
        moves = (abs(self.by_key.get(key, 0) - first.by_key.get(key, 0)) for key in keys)
        return float(max(moves, default=0)), self.law.scale

    def terms(self, first: Self, skipped: Ints) -> Counter[Term]:
        terms, never = Counter[Term](), Options.of(np.array([0, -np.inf]), "")
        for key in {key for key, _ in self.by_key.items() ^ first.by_key.items()}:
            if key not in self.by_key:
                terms[Term(self._kept(first.by_key[key]), never)] += 1
            elif key not in first.by_key:
                terms[Term(never, self._kept(self.by_key[key]))] += 1
            else:
                terms[Term(self.law, self.law, abs(self.by_key[key] - first.by_key[key]))] += 1
        return terms

    def _kept(self, value: float) -> Options:
        """Whether this value is dropped (0) or kept (1)."""
        gap = (self.threshold - value) * (-1 if self.threshold < 0 else 1) - self.law.IS_WHOLE / 2
        edges = np.unique([-np.inf, *self.law.knots(), gap, np.inf])
        logs, is_kept = self.law.log_chances(edges), edges[:-1] >= gap
        return Options.of(np.array([np.logaddexp.reduce(logs[x]) for x in (~is_kept, is_kept)]), "")


def thresholded(tape: Tape, law: Law, by_key: dict[Any, float], threshold: float) -> dict[Any, Any]:
    """Its noise is not steered: nothing but the kept values leaves the library."""
    site, sign = calling_site(), -1 if threshold < 0 else 1
    noise = law.sample(tape.unsteered_noise(), len(by_key)).tolist()
    noisy = {key: by_key[key] + each for key, each in zip(sorted(by_key), noise, strict=True)}
    kept = {key: value for key, value in noisy.items() if sign * value >= sign * threshold}
    none = np.empty(0, dtype=int)
    first = tape.meet(Thresholded(site, site, law, none, None, kept, dict(by_key), threshold))
    return dict(kept if first is None else first.result)
