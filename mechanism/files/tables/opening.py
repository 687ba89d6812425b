"""From a file's bytes to its table."""

from privmatch.mechanism.errors import InputError
from privmatch.mechanism.files.layout import Layout
from privmatch.mechanism.files.tables.delimited import delimited_table
from privmatch.mechanism.files.tables.table import TextTable
from privmatch.mechanism.files.text import recode


def is_workbook(data: bytes) -> bool:
    return data.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0"))


def open_table(data: bytes, source: str, layout: Layout, *, supplies: bool = False) -> TextTable:
    """The table in a workbook or in delimited text. It has at least one row."""
    if is_workbook(data):
        from privmatch.mechanism.files.tables.workbook import workbook_table

        return workbook_table(data, source, layout.sheet, supplies=supplies)
    if layout.sheet is not None:
        raise InputError(f"{source}: this is not a workbook; drop --sheet")
    text, encoding = recode(data, source, layout.encoding)
    table = delimited_table(text, source, encoding, layout)
    if not table.sample:
        raise InputError(f"{source}: the file is empty; export it again")
    return table
