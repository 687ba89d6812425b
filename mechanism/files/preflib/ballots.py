"""PrefLib ballots as values.

In a ranking of k goods, one with r goods strictly above it is worth 1 − r/k. Of c categories, the
q-th from the top, counted from 0, is worth 1 − q/(c − 1). A good that is left out is worth 0.
"""

import re
from array import array

import numpy as np

from privmatch.mechanism import limits
from privmatch.mechanism.errors import InputError
from privmatch.mechanism.files.names import counted, quoted
from privmatch.mechanism.files.preferences import Preferences
from privmatch.mechanism.files.preflib.header import Header, Line, split_header
from privmatch.mechanism.markets.sparse import table_of

KINDS = ("soc", "soi", "toc", "toi", "cat")

_ITEM = r"\s*+[0-9]{1,18}+\s*+"
_GROUP = rf"(?:{_ITEM}|\s*+\{{(?:{_ITEM}(?:,{_ITEM})*+|\s*+)\}}\s*+)"
_BALLOT = re.compile(rf"([0-9]{{1,100}})\s*+(?:([:,])((?:{_GROUP}(?:,{_GROUP})*+)?))?")
_GROUPS = re.compile(r"\{[^}]*\}|[0-9]+")
_DIGITS = re.compile(r"[0-9]+")


def is_preflib(data: bytes, suffix: str) -> bool:
    start = data[:10_000].replace(b"\0", b"")  # UTF-16 too.
    return suffix in KINDS or bool(re.search(rb"# *NUMBER ALTERNATIVES *:", start))


def read_preflib(text: str, encoding: str, source: str, suffix: str) -> Preferences:
    """A row of values for each line of ballots, with the number of voters who cast it."""
    if not text or text.isspace():
        raise InputError(f"{source}: the file is empty; fetch it again")
    stripped = enumerate(map(str.strip, text.split("\n")), 1)
    header, lines = split_header([line for line in stripped if line[1]], source, suffix)
    _require_usable(header, source)
    goods = {number: good for good, number in enumerate(header.alternatives)}
    closed = text.rstrip(" \t").endswith("\n")
    if header.old:
        lines = _without_last_commas(lines, closed)
    counts = [_count(line, header, source) for line in lines]
    _require_whole(header, counts, lines, source, closed=closed)
    cast = [line for line, count in zip(lines, counts, strict=True) if count]
    ranked, worths, lengths = array("i"), array("d"), array("i")
    repeats = 0
    for number, ballot in cast:
        groups = _groups(ballot)
        if header.kind == "cat" and len(groups) > (header.categories or 0):
            raise InputError(
                f"{source}, line {number}: {len(groups)} categories where the header has "
                f"{header.categories}; put the alternatives of one category in braces"
            )
        worth = _worth(groups, header)
        repeats += len(worth) < sum(map(len, groups))
        try:
            ranked.extend([goods[alternative] for alternative in worth])
        except KeyError as unknown:
            raise InputError(
                f"{source}, line {number}: the header has no alternative {unknown}; "
                "correct the ballot or the header"
            ) from None
        worths.extend(worth.values())
        lengths.append(len(worth))
    rows = np.repeat(np.arange(len(cast), dtype=np.int32), np.asarray(lengths))
    notes = [f"first place kept in {counted(repeats, 'ballot')} with a repeat"] if repeats else []
    return Preferences(
        values=table_of(rows, np.asarray(ranked), np.asarray(worths), (len(cast), len(goods))),
        form=f"PrefLib {header.kind}{' in the old format' if header.old else ''}, {encoding}",
        notes=["no id column", *notes],
        goods=header.distinct_names(),
        good_numbers=[str(number) for number in goods],
        counts=[count for count in counts if count],
    )


def _without_last_commas(lines: list[Line], closed: bool) -> list[Line]:
    """Some old files end each ballot with a comma. On the last line alone, one may be a cut."""
    whole = closed or (len(lines) > 1 and lines[0][1].endswith(","))
    last = len(lines) - 1
    return [
        (number, text.removesuffix(",").rstrip() if whole or at < last else text)
        for at, (number, text) in enumerate(lines)
    ]


def _worth(groups: list[list[int]], header: Header) -> dict[int, float]:
    """The value of each alternative on a ballot. One that is repeated keeps its first place."""
    worth: dict[int, float] = {}
    for place, group in enumerate(groups):
        if header.kind == "cat":
            value = 1 - place / max((header.categories or 1) - 1, 1)
        else:
            value = 1 - len(worth) / len(header.alternatives)
        for alternative in group:
            worth.setdefault(alternative, value)
    return worth


def _groups(ballot: str) -> list[list[int]]:
    """The ties or categories of a well-formed line, best first."""
    return [
        list(map(int, _DIGITS.findall(group))) if group[0] == "{" else [int(group)]
        for group in _GROUPS.findall(ballot)[1:]
    ]


def _count(line: Line, header: Header, source: str) -> int:
    """The number of voters on a line, which must be well formed."""
    ballot = _BALLOT.fullmatch(line[1])
    if not ballot or (ballot[2] or ",") != ("," if header.old else ":"):
        raise InputError(
            f"{source}, line {line[0]}: {quoted(line[1])} is malformed or truncated; write a "
            f"ballot as {'3,' if header.old else '3: '}1,{{2,4}},5"
        )
    count = int(ballot[1])
    if count > limits.BIDDERS.most:
        limits.BIDDERS.enforce(count, f"{source}, line {line[0]}")
    return count


def _require_usable(header: Header, source: str) -> None:
    if header.kind not in KINDS:
        raise InputError(
            f"{source}: the DATA TYPE is {quoted(header.kind)}; give one of {', '.join(KINDS)}"
        )
    if not header.alternatives:
        raise InputError(
            f"{source}: the header is truncated or has no alternatives; "
            "state them as '# NUMBER ALTERNATIVES: K'"
        )
    if header.kind == "cat" and header.categories is None:
        raise InputError(f"{source}: no categories; state them as '# NUMBER CATEGORIES: C'")


def _require_whole(
    header: Header, counts: list[int], lines: list[Line], source: str, *, closed: bool
) -> None:
    """Refuse a file that has lost ballots, or the end of its last one."""
    place = f"{source}, line {lines[-1][0]}" if lines else source
    limits.BIDDERS.enforce(sum(counts), source)
    if header.voters not in (None, sum(counts)):
        raise InputError(
            f"{place}: the ballots end at {sum(counts):,} voters where the header states "
            f"{header.voters:,}; if the file is not truncated, correct the header"
        )
    if lines and not closed:
        groups = _groups(lines[-1][1])
        least_groups = header.categories if header.kind == "cat" else None
        least_goods = len(header.alternatives) if header.kind in ("soc", "toc") else 0
        if len(groups) < (least_groups or 1) or sum(map(len, groups)) < least_goods:
            raise InputError(
                f"{place}: the last ballot is incomplete, so the file seems truncated; "
                "if it is whole, end it with a line break"
            )
