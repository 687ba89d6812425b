"""The inputs that an audit may try, as the user's options state them."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from numbers import Integral
from pathlib import Path
from typing import Any, cast

import numpy as np

from privmatch.audit.privacy.inputs.candidates import ENTRIES, candidate_pairs, further_pairs
from privmatch.audit.privacy.inputs.pair_file import pair_of, read_pair
from privmatch.audit.privacy.inputs.pairs import Pair
from privmatch.audit.privacy.inputs.records.candidates import record_pairs
from privmatch.audit.privacy.inputs.records.domain import Domain
from privmatch.audit.privacy.inputs.records.pair import RecordPair
from privmatch.audit.privacy.inputs.variation import varied_counts, varied_records, varied_values
from privmatch.mechanism.errors import InputError

_WHOLE = "whole numbers from 0 to about 1,000"
_ARRAY_SEARCHES = {
    "one": ("one entry moves by 1", _WHOLE),
    "all": ("every entry moves by at most 1", _WHOLE),
    "bidder": ("one row is replaced", "values from 0 to 1"),
}
_RECORD_SEARCHES = {
    "replace": "one record is replaced",
    "add-remove": "one record is added or removed",
}
_MOST_RANKED = 64


@dataclass(frozen=True)
class Neighbours:
    pairs: Sequence[Pair]
    """To be ranked, most promising first."""
    search: str | None = None
    domain: Domain | None = None
    spare: Sequence[Pair] = ()
    """Further pairs, which are only screened."""

    @classmethod
    def of(
        cls,
        pair: Any,
        search: str | None,
        shape: int | Sequence[int] | None,
        domain: Domain | None,
        joint: bool,
        rng: np.random.Generator,
    ) -> "Neighbours":
        if search is not None and search not in (searches := [*_ARRAY_SEARCHES, *_RECORD_SEARCHES]):
            raise InputError(f"--search is {search!r}; choose from {', '.join(searches)}")
        if joint and search in ("all", "add-remove"):
            raise InputError(
                f"--joint hides one row that is replaced, which --search {search} does not do; "
                "use bidder or replace"
            )
        if pair is not None and search is None and shape is None:
            found = cls([_given(pair, domain)], None, domain)
        elif pair is None and search in _RECORD_SEARCHES:
            domain = domain or Domain.of(None, None, False)
            pairs = record_pairs(domain, search == "add-remove", _size(shape), rng)
            if not (pairs := [each for each in pairs if len(each.data) > 1 or not joint]):
                raise InputError("no two data sets differ; widen --columns, or raise --shape")
            found = cls(pairs[:_MOST_RANKED], search, domain, pairs[_MOST_RANKED:])
        elif pair is None and search is not None and domain is not None:
            raise InputError(
                f"--search {search} moves the entries of an array, and has no records; "
                "use --search replace or add-remove"
            )
        elif pair is None and search is not None and shape is not None:
            found = cls(candidate_pairs(search, shape, rng), search)
        else:
            raise InputError(
                "give either --pair; or --search replace or add-remove, with --bounds or "
                "--columns; or --search one, all or bidder, with --shape"
            )
        if joint:
            found.pairs[0].changed_row()
        return found

    def further(self, ranked: Sequence[Pair], rng: np.random.Generator) -> list[Pair]:
        """The pairs to screen, when there is room to rank only the first few."""
        if self.search in _ARRAY_SEARCHES:
            return further_pairs(self.search, ranked, rng)
        return [*self.pairs[len(ranked) :], *self.spare] if self.search else []

    def varied(self, pair: Pair, rng: np.random.Generator) -> Pair:
        """Other neighbours of the same kind, close to `pair`."""
        if isinstance(pair, RecordPair):
            donor = self.pairs[int(rng.integers(len(self.pairs)))]
            return varied_records(pair, cast(RecordPair, donor), rng)
        if self.search == "bidder":
            return Pair(*varied_values(pair, rng))
        return varied_counts(pair, self.search == "all", rng)

    def tested(self, tried: Sequence[Pair]) -> tuple[str, str]:
        """The relation and the domain in words, given the pairs that were really run."""
        if self.search is None:
            return "the given pair", f"{self.pairs[0].shown(0)} and {self.pairs[0].shown(1)}"
        if self.domain is None:
            relation, values = _ARRAY_SEARCHES[self.search]
            shape = " × ".join(f"{size:,}" for size in self.pairs[0].data.shape)
            return relation, f"a selection of arrays of {shape} {values}"
        sizes = sorted({len(pair[side]) for pair in tried or self.pairs[:1] for side in (0, 1)})
        span = f"{sizes[0]:,}" + (f" to {sizes[-1]:,}" if len(sizes) > 1 else "")
        return (
            _RECORD_SEARCHES[self.search],
            f"a selection of data sets with {span} records, each {self.domain.words()}",
        )


def _given(pair: Any, domain: Domain | None) -> Pair:
    if isinstance(pair, str | Path):
        return read_pair(Path(pair), domain)
    if isinstance(pair, Mapping):
        return pair_of(pair, domain, "the pair")
    if len(pair) != 2:
        raise InputError(f"the pair has {len(pair)} inputs; give (data, neighbour)")
    return pair_of({"data": pair[0], "neighbour": pair[1]}, domain, "the pair")


def _size(shape: int | Sequence[int] | None) -> int | None:
    if shape is None:
        return None
    sizes = tuple(shape) if isinstance(shape, Sequence) else (shape,)
    if len(sizes) != 1 or not (isinstance(sizes[0], Integral) and sizes[0] > 0):
        raise InputError(f"--shape is {shape!r}; give the number of records, 1 or more")
    ENTRIES.enforce(sizes[0], "--shape")
    return int(sizes[0])
