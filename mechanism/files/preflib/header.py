"""What a PrefLib file declares before its ballots."""

import re
from collections import Counter
from dataclasses import dataclass

from privmatch.mechanism import limits
from privmatch.mechanism.errors import InputError
from privmatch.mechanism.files.names import quoted, tidy

Line = tuple[int, str]
"""A line's number and its text."""

_KEY = re.compile(r"#\s*([A-Za-z][A-Za-z\s]*?)(\s[0-9]{1,18})?\s*:(.*)")


@dataclass(frozen=True)
class Header:
    kind: str
    """soc, soi, toc, toi or cat."""
    alternatives: dict[int, str]
    """Each one's number and name, in order of number."""
    voters: int | None
    categories: int | None = None
    old: bool = False

    def distinct_names(self) -> list[str]:
        """The names, with the alternative's number added where two are the same."""
        names = {number: name or str(number) for number, name in self.alternatives.items()}
        while len(uses := Counter(names.values())) < len(names):
            names = {
                number: f"{name} ({number})" if uses[name] > 1 else name
                for number, name in names.items()
            }
        return list(names.values())


def split_header(lines: list[Line], source: str, suffix: str) -> tuple[Header, list[Line]]:
    """The header of a file with these non-empty `lines`, and the lines that hold ballots."""
    if lines[0][1].startswith("#"):
        comments = [line for line in lines if line[1].startswith("#")]
        ballots = [line for line in lines if not line[1].startswith("#")]
        return _current_header(comments, source, suffix), ballots
    goods = _count(lines[0], source, "the number of alternatives", limits.GOODS)
    if len(lines) < goods + 2:
        raise InputError(
            f"{source}, line {lines[-1][0]}: the file ends within its list of {goods} "
            "alternatives, so it is truncated; fetch it again"
        )
    names: dict[int, str] = {}
    for number, text in lines[1 : goods + 1]:
        alternative, _, name = text.partition(",")
        _add_name(names, (number, alternative), name, source)
    number, text = lines[goods + 1]
    totals = [_count((number, part), source, "voters,sum,unique") for part in text.split(",")]
    if len(totals) != 3:
        raise InputError(f"{source}, line {number}: {quoted(text)}; write voters,sum,unique here")
    limits.BIDDERS.enforce(max(totals[:2]), f"{source}, line {number}")
    return Header(suffix, dict(sorted(names.items())), totals[1], old=True), lines[goods + 2 :]


def _current_header(comments: list[Line], source: str, suffix: str) -> Header:
    fields: dict[str, Line] = {}
    names: dict[int, str] = {}
    named_categories = 0
    for number, text in comments:
        if entry := _KEY.match(tidy(text)):
            key = entry[1].upper()
            if key == "ALTERNATIVE NAME" and entry[2]:
                _add_name(names, (number, entry[2]), entry[3], source)
            named_categories += key == "CATEGORY NAME"
            fields[key] = number, entry[3].strip()

    def stated(key: str, limit: limits.Limit) -> int | None:
        return _count(fields[key], source, key, limit) if key in fields else None

    voters = stated("NUMBER VOTERS", limits.BIDDERS)
    goods = stated("NUMBER ALTERNATIVES", limits.GOODS) or len(names)
    limits.GOODS.enforce(goods, source)
    if len(names) != goods:
        if not all(1 <= number <= goods for number in names):
            raise InputError(
                f"{source}, line {fields['NUMBER ALTERNATIVES'][0]}: {goods} alternatives are "
                f"stated but {len(names)} are named; name each one once"
            )
        names = dict.fromkeys(range(1, goods + 1), "") | names
    kind = fields.get("DATA TYPE", (0, ""))[1].lower() or suffix
    categories = stated("NUMBER CATEGORIES", limits.GOODS) or named_categories or None
    return Header(kind, dict(sorted(names.items())), voters, categories)


def _add_name(names: dict[int, str], line: Line, name: str, source: str) -> None:
    alternative = _count(line, source, "an alternative's number")
    if alternative in names:
        raise InputError(
            f"{source}, line {line[0]}: alternative {alternative} is named twice; name it once"
        )
    names[alternative] = tidy(name)


def _count(line: Line, source: str, what: str, limit: limits.Limit | None = None) -> int:
    place, text = f"{source}, line {line[0]}", line[1].strip()
    if not re.fullmatch(r"[0-9]{1,100}", text):
        raise InputError(f"{place}: {quoted(text)} is not a whole number; write {what} here")
    if limit:
        limit.enforce(int(text), place)
    return int(text)
