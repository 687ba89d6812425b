"""Arrays and workbooks."""

import io
import warnings
import zipfile

import numpy as np
import pytest

TABLE = [["id", "A", 2], [7, 0.5, 1], [8, None, "0,25"]]
MARKET = (["A", "2"], ["7", "8"], [[0.5, 1], [0, 0.25]])


def saved(array):
    stream = io.BytesIO()
    np.save(stream, array)
    return stream.getvalue()


def claiming(shape):
    stream = io.BytesIO()
    header = {"descr": "<f8", "fortran_order": False, "shape": shape}
    np.lib.format.write_array_header_1_0(stream, header)
    return stream.getvalue()


def rezipped(data, change):
    stream = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(data)) as old, zipfile.ZipFile(stream, "w") as new:
        for name in old.namelist():
            new.writestr(name, change(old.read(name)))
    return stream.getvalue()


@pytest.mark.parametrize("dtype", ["<f8", ">f8", "f2", "i1", "u8", "?"])
@pytest.mark.parametrize("order", "CF")
def test_arrays(read, seen, dtype, order):
    values = [[1, 0, 0], [1, 1, 0]]
    data = saved(np.array(values, dtype, order=order))
    assert seen(data, name="market.npy") == (["1", "2", "3"], None, values)
    assert read(data, "3,0\n1,5\n2,6\n", name="market.npy").market.supply.tolist() == [5, 6, 0]


def test_array_without_bidders(seen):
    assert seen(saved(np.zeros((0, 2)))) == (["1", "2"], None, [])


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (saved([[0, 1], [np.nan, 1]]), "row 2, column 1: nan"),
        (saved(np.asfortranarray([[0, 2], [1, 1]])), "row 1, column 2: 2 is outside"),
        (saved([0.5, 1]), "shape is (2,)"),
        (saved(np.array([[{}]])), "type is object"),
        (saved([[1j]]), "type is complex128"),
        (saved(np.eye(3))[:-8], "truncated"),
        (saved(np.eye(3))[:40], "cut short"),
        (saved(np.eye(3)) * 2, "more than one"),
        (claiming((10**12, 10)), "bidders is over the limit"),
        (claiming((10**7, 10**4)), "stored values is over the limit"),
        (claiming((10**7, 10)), "truncated"),
        (claiming((-1, 10)), "shape"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_array_faults(refusal, data, message):
    assert message in refusal(data, name="market.npy")


def test_workbook(seen, workbook):
    assert seen(workbook(Bids=TABLE)) == MARKET
    shifted = [[], [None, None, "Choices"], [], *([None, None, *row] for row in TABLE)]
    assert seen(workbook(Notes=[["Read me"]], Bids=shifted, Blank=[])) == MARKET


def test_one_workbook_may_hold_the_market_and_the_supplies(read, workbook):
    data = workbook(Seats=[["good", "capacity"], [2, 5], ["a", 4]], Bids=TABLE)
    assert read(data, data).market.supply.tolist() == [4, 5]


def test_two_tables_need_a_sheet_name(seen, refusal, workbook):
    data = workbook(Old=[["A"], [1]], New=TABLE)
    assert "'Old' or 'New'; give --sheet" in refusal(data)
    assert "no sheet 'Next'" in refusal(data, sheet="Next")
    assert seen(data, sheet="new") == MARKET


def test_a_stored_number_has_a_decimal_point(seen, workbook):
    data = workbook(Bids=[["A"], [1.125]])
    assert seen(data, scale=(0, 1125), decimal="comma")[2] == [[0.001]]


@pytest.mark.parametrize(
    ("cells", "message"),
    [
        ({"C4": "#DIV/0!"}, "row 4, column C ('A'): '#DIV/0!'"),
        ({"C4": "=1/2"}, "row 4, column C ('A'): '#UNCALCULATED!'"),
        ({"C5": "#N/A"}, "row 5, column C ('A'): '#N/A'"),
        ({"C4": 3}, "row 4, column C ('A'): 3 is outside"),
        ({"XFD1048576": 1}, "cells is over the limit"),
        ({"Z900000": 1}, "far outside the table"),
    ],
)
def test_cell_faults(refusal, workbook, cells, message):
    table = {"B2": "id", "C2": "A", "B3": "x", "C3": 1, "B4": "y"}
    assert message in refusal(workbook(Bids=table | cells))


def test_damaged_workbooks(refusal, workbook):
    data = workbook(Bids=TABLE)
    assert "truncated" in refusal(data[:-200])
    assert "truncated" in refusal(rezipped(data, lambda xml: xml.split(b'<row r="3"')[0]))


def test_a_false_count_of_strings_is_not_allocated(refusal, workbook):
    stream = io.BytesIO(workbook(Bids=TABLE))
    with zipfile.ZipFile(stream, "a") as archive, warnings.catch_warnings(action="ignore"):
        archive.writestr("xl/sharedStrings.xml", f'<sst uniqueCount="{10**12}"></sst>')
    assert "damaged" in refusal(stream.getvalue())


def test_unpacked_size_is_checked_before_unpacking(refusal, workbook):
    data = bytearray(workbook(Bids=TABLE))
    size = data.index(b"PK\x01\x02") + 24
    data[size : size + 4] = (2**31).to_bytes(4, "little")
    assert "unpacked bytes is over the limit" in refusal(bytes(data))
