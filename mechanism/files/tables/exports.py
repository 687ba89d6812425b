"""What survey tools put around the answers. Each is known by headings that it always writes."""

import re
from dataclasses import dataclass, field

from privmatch.mechanism.files.names import GoodIndex, all_of, counted, good_key
from privmatch.mechanism.files.tables.cells import is_word
from privmatch.mechanism.files.tables.labels import role_of
from privmatch.mechanism.files.tables.table import Row, TextTable

_MICROSOFT = ["id", "starttime", "completiontime", "email", "name"]
_MICROSOFT_OWN = re.compile(r"Last modified time|Total points|Quiz feedback|(Points|Feedback) - .*")
_GRID = re.compile(r"(.*?) ?\[([^\[\]]+)\]|(.*) [-–] (.+)")


@dataclass(frozen=True)
class SurveyExport:
    tool: str
    headers: list[Row]
    """The one with the questions' text first."""
    ids: int
    people: list[int]
    """Columns that say who answered, so that a repeat is a second submission."""
    own: list[int]
    """The tool's columns, which hold no answer."""
    doubts: list[str] = field(default_factory=list)


def survey_export(table: TextTable) -> SurveyExport | None:
    return _qualtrics(table) or _microsoft_forms(table.sample[0])


def _qualtrics(table: TextTable) -> SurveyExport | None:
    """A row of codes, a row of questions and, in text files, a row of import ids."""
    if len(table.sample) < 2:
        return None
    codes, questions, *imports = table.sample[:3]
    imports = [row for row in imports if any('{"ImportId"' in cell for cell in row.filled)]
    keys = list(map(good_key, codes.cells))
    if "responseid" not in keys:
        return None
    ids = keys.index("responseid")
    if not imports and good_key(questions.cell(ids)) != "responseid":
        return None
    own = list(range(keys.index("userlanguage") + 1)) if "userlanguage" in keys else []
    own += [
        at for row in imports for at, cell in enumerate(row.cells) if cell and "QID" not in cell
    ]
    people = [keys.index(key) for key in ("recipientemail", "externalreference") if key in keys]
    marks = [keys.index(key) for key in ("status", "distributionchannel") if key in keys]
    false = [
        line
        for line, cells in table.rows()
        if any(Row(line, cells).cell(at) in ("preview", "Survey Preview", "Spam") for at in marks)
    ]
    doubts = [
        f"{table.place(line)}: {counted(len(false), 'preview or spam response')} counted among the "
        f"bidders; give --ignore-row for each of {all_of(list(map(str, false)))}"
        for line in false[:1]
    ]
    headers = [questions, codes, *imports]
    return SurveyExport("Qualtrics", headers, ids, people, sorted(set(own)), doubts)


def _microsoft_forms(top: Row) -> SurveyExport | None:
    if list(map(good_key, top.cells[:5])) != _MICROSOFT:
        return None
    own = [at for at, cell in enumerate(top.cells) if at < 5 or _MICROSOFT_OWN.fullmatch(cell)]
    return SurveyExport("Microsoft Forms", [top], 0, [3], own)


def grid_parts(heading: str) -> tuple[str, str] | None:
    """The question and the good in Google's ``Rate each [Art]`` or Qualtrics's ``Rate - Art``."""
    parts = _GRID.fullmatch(heading)
    return parts and (parts[1] or parts[3] or "", (parts[2] or parts[4]).strip())


def listed_name(heading: str, listed: GoodIndex) -> str:
    """`heading` without the question in front, if that leaves the name of a listed good."""
    if heading in listed or not len(listed):
        return heading
    ends = [heading[mark.end() :].strip() for mark in re.finditer(r" [-–] |[.:?]", heading)]
    ends += [heading[mark.end() : -1].strip() for mark in re.finditer(r"\[(?=.*\]$)", heading)]
    return next((end for end in ends if end and end in listed), None) or _within(heading, listed)


def _within(heading: str, listed: GoodIndex) -> str:
    """The one good that a question names, as in How much do you want Art?; or else `heading`."""
    words = re.findall(r"[^\s.,:?!\"“”()\[\]]+", heading)[:40]
    for length in range(min(len(words), 10), 0, -1):
        runs = {" ".join(words[at : at + length]) for at in range(len(words) - length + 1)}
        # A letter or a number may stand in any question.
        if found := [run for run in runs if len(run) > 2 and is_word(run) and run in listed]:
            return found[0] if len(found) == 1 and role_of(heading) is None else heading
    return heading
