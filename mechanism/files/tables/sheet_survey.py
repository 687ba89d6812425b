"""A pass over a workbook's XML for what calamine does not tell.

Calamine allocates the whole rectangle around a sheet's cells, and room for as many strings as
the file claims. It reads an error, or a formula without a result, as a blank, which is worth 0.
"""

import re
from dataclasses import dataclass
from functools import cache
from typing import IO
from xml.etree import ElementTree
from zipfile import ZipFile

from privmatch.mechanism.errors import InputError
from privmatch.mechanism.limits import SHEET_CELLS, UNPACKED_BYTES

_ADDRESS = re.compile(r"([A-Z]{1,3})([0-9]{1,10})")


@dataclass(frozen=True)
class SheetSurvey:
    height: int
    width: int
    filled: int
    faults: dict[int, dict[int, str]]
    """The text to show for cells that have no value, by row (from 1) and column (from 0)."""

    def require_compact(self, source: str) -> None:
        area = self.height * self.width
        place = f"{source}, which reaches row {self.height:,} and column {self.width:,}"
        SHEET_CELLS.enforce(area, place)
        if area > max(10**6, 1000 * self.filled):
            raise InputError(f"{place}: cells lie far outside the table; delete them")


def require_modest(archive: ZipFile, source: str) -> None:
    """Refuse a workbook that unpacks to too much, or claims more strings than it has bytes."""
    UNPACKED_BYTES.enforce(sum(part.file_size for part in archive.infolist()), source)
    for part in archive.infolist():
        if part.filename.lower().endswith("sharedstrings.xml"):
            with archive.open(part) as xml:
                _, root = next(ElementTree.iterparse(xml, ["start"]))
            if int(root.get("uniqueCount", 0)) > part.file_size:
                raise ValueError("the count of strings is false")


def sheet_parts(archive: ZipFile) -> dict[str, str]:
    """The file in `archive` that holds each sheet."""
    links = ElementTree.fromstring(archive.read("xl/_rels/workbook.xml.rels"))
    targets = {link.attrib["Id"]: link.attrib["Target"] for link in links}
    parts = {}
    for sheet in ElementTree.fromstring(archive.read("xl/workbook.xml")).iterfind(".//{*}sheet"):
        target = targets[{key.split("}")[-1]: text for key, text in sheet.items()}["id"]]
        parts[sheet.attrib["name"]] = "xl/" + target.removeprefix("/").removeprefix("xl/")
    return parts


def survey_sheet(xml: IO[bytes]) -> SheetSurvey:
    height = width = filled = line = 0
    faults: dict[int, dict[int, str]] = {}
    for _, row in ElementTree.iterparse(xml):
        if not row.tag.endswith(("}row", ":row")) and row.tag != "row":
            continue
        prefix = row.tag.removesuffix("row")
        line, column = int(row.get("r", line + 1)), -1
        for cell in row:
            at, column = line, column + 1
            if address := _ADDRESS.fullmatch(cell.get("r", "").upper()):
                at, column = int(address[2]), _column(address[1])
            elif cell.get("r"):
                raise ValueError("a cell's address is malformed")
            if len(cell):
                height, width, filled = max(height, at), max(width, column + 1), filled + 1
                kind, result = cell.get("t"), cell.findtext(prefix + "v")
                formula = None if result or kind == "str" else cell.findtext(prefix + "f")
                if kind == "e" or formula is not None:
                    faults.setdefault(at, {})[column] = result or "#UNCALCULATED!"
        row.clear()
    return SheetSurvey(height, width, filled, faults)


@cache
def _column(letters: str) -> int:
    return (26 * (_column(letters[:-1]) + 1) if letters[1:] else 0) + ord(letters[-1]) - ord("A")
