"""Excel's `.xlsx` workbooks."""

import datetime
import io
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from zipfile import ZipFile

from python_calamine import CalamineSheet, CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

from privmatch.mechanism.errors import InputError
from privmatch.mechanism.files.names import GoodIndex, quoted
from privmatch.mechanism.files.tables.cells import StoredNumber, is_number
from privmatch.mechanism.files.tables.labels import role_of
from privmatch.mechanism.files.tables.sheet_survey import (
    SheetSurvey,
    require_modest,
    sheet_parts,
    survey_sheet,
)
from privmatch.mechanism.files.tables.table import TextTable


def workbook_table(data: bytes, source: str, sheet: str | None, *, supplies: bool) -> TextTable:
    """The named `sheet`, or else the one that holds the market, or with `supplies` the supplies."""
    with _damage_reported(source), ZipFile(io.BytesIO(data)) as archive:
        require_modest(archive, source)
        parts = sheet_parts(archive)
        book = CalamineWorkbook.from_filelike(io.BytesIO(data))
        sheets = [entry for entry in book.sheets_metadata if entry.typ == SheetTypeEnum.WorkSheet]
        names = [entry.name for entry in sheets if entry.visible == SheetVisibleEnum.Visible]
        if sheet is not None:
            found = GoodIndex([entry.name for entry in sheets]).find(sheet)
            if found is None:
                raise InputError(f"{source}: no sheet {quoted(sheet)}; choose {_choice(names)}")
            names = [sheets[found].name]
        tables = {}
        for name in names:
            place = f"{source}, sheet {quoted(name)}"
            with archive.open(parts[name]) as xml:
                survey = survey_sheet(xml)
            survey.require_compact(place)
            rows = partial(_rows, book.get_sheet_by_name(name), survey)
            table = TextTable(place, f"sheet {quoted(name)} of a workbook", rows, survey.height)
            if table.sample:
                tables[name] = table
    if not tables:
        raise InputError(f"{source}: the sheet is empty; fill it, or name another with --sheet")
    fit = {name: _fit(table, supplies) for name, table in tables.items()}
    best = [name for name in fit if fit[name] == max(fit.values())]
    if len(best) > 1:
        remedy = "head one sheet's columns good and capacity" if supplies else "give --sheet"
        raise InputError(f"{source}: the table may be on {_choice(best)}; {remedy}")
    return tables[best[0]]


def _fit(table: TextTable, supplies: bool) -> tuple[bool, bool]:
    """Whether a sheet holds numbers, and whether it is headed as the kind of table wanted."""
    cells = [cell for row in table.sample for cell in row.filled]
    capacities = any(role_of(cell) == "capacity" for row in table.sample[:5] for cell in row.filled)
    return any(map(is_number, cells)), capacities == supplies


def _rows(sheet: CalamineSheet, survey: SheetSurvey) -> Iterator[tuple[int, list[str]]]:
    if sheet.start is None:
        return
    for line, row in enumerate(sheet.iter_rows(), 1):
        cells = [""] * sheet.start[1] + [_text(cell) for cell in row]
        for column, fault in survey.faults.get(line, {}).items():
            cells += [""] * (column + 1 - len(cells))
            cells[column] = fault
        yield line, cells


def _text(cell: object) -> str:
    if isinstance(cell, float):
        return StoredNumber(repr(cell).removesuffix(".0"))
    return cell.isoformat(" ") if isinstance(cell, datetime.datetime) else str(cell)


def _choice(names: list[str]) -> str:
    return " or ".join(map(quoted, names[:8]))


@contextmanager
def _damage_reported(source: str) -> Iterator[None]:
    """Zip, XML and Rust code each fail in their own ways; a Rust panic is not an `Exception`."""
    try:
        yield
    except (InputError, KeyboardInterrupt, SystemExit, MemoryError):
        raise
    except BaseException as error:
        raise InputError(
            f"{source}: this is not an .xlsx workbook, or it is damaged or truncated; "
            "save it again as .xlsx or CSV"
        ) from error
