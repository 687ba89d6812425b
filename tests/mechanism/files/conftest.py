import io
import tracemalloc

import openpyxl
import pytest

from privmatch.mechanism.errors import InputError
from privmatch.mechanism.files.layout import Layout
from privmatch.mechanism.files.read import read_quietly


@pytest.fixture(scope="session")
def read(tmp_path_factory):
    """Reads a market from its file's contents. A supply that is not a number is a file's too."""
    folder = tmp_path_factory.mktemp("files")

    def write(name, contents):
        (folder / name).write_bytes(contents.encode() if isinstance(contents, str) else contents)
        return folder / name

    def read(contents, supply=1, *, name="market.csv", scale=(0, 1), **layout):
        if isinstance(supply, str | bytes):
            supply = write("supply.csv", supply)
        return read_quietly(write(name, contents), supply, scale, 1, Layout(**layout))

    return read


@pytest.fixture(scope="session")
def seen(read):
    """As `read`, but returns the goods, the bidders' names and their values."""

    def seen(*arguments, **options):
        market = read(*arguments, **options).market
        return list(market.goods), market.bidder_names, market.rows[market.row_of].tolist()

    return seen


@pytest.fixture(scope="session")
def refusal(read):
    """As `read`, but returns the error: one line, raised before much memory was allocated."""

    def refusal(*arguments, **options):
        tracemalloc.start()
        try:
            with pytest.raises(InputError) as caught:
                read(*arguments, **options)
            assert tracemalloc.get_traced_memory()[1] < 50e6
        finally:
            tracemalloc.stop()
        assert str(caught.value).isprintable()
        return str(caught.value)

    return refusal


@pytest.fixture(scope="session")
def workbook():
    """The bytes of a workbook. Each sheet is a list of rows, or a dict of cells by address."""

    def workbook(**sheets):
        book = openpyxl.Workbook()
        book.remove(book.active)
        for name, contents in sheets.items():
            sheet = book.create_sheet(name)
            if isinstance(contents, dict):
                for address, value in contents.items():
                    sheet[address] = value
            else:
                for row in contents:
                    sheet.append(row)
        stream = io.BytesIO()
        book.save(stream)
        return stream.getvalue()

    return workbook
