import hashlib
import subprocess
import sys

import numpy as np
import pytest

from privmatch.mechanism import limits
from privmatch.mechanism.errors import InputError
from privmatch.mechanism.files.layout import Layout
from privmatch.mechanism.files.read import read_market
from privmatch.mechanism.files.scale import parse_scale, rescale
from privmatch.mechanism.files.text import read_text


def test_reading_records_the_hash_and_the_scale(read):
    reading = read("A,B\n-1,0.3\n", scale=parse_scale("-1:2"))
    assert reading.sha256 == hashlib.sha256(b"A,B\n-1,0.3\n").hexdigest()
    assert reading.market.rows.tolist() == [[0, 1.3 / 3]]
    assert rescale(np.array([-1, 0.3]), reading.scale, str).tolist() == [0, 1.3 / 3]


@pytest.mark.parametrize("text", ["5", "1:1", "a:b", "0:inf", "nan:1", "1:2:3", "-1e308:1e308"])
def test_senseless_scale(text):
    with pytest.raises(InputError, match="--scale"):
        parse_scale(text)


@pytest.mark.parametrize("option", ["form", "decimal", "delimiter", "encoding", "sheet"])
def test_senseless_option(refusal, option):
    assert f"--{option}" in refusal("0.5,1\n", **{option: "hex"})


def test_delimiter_by_name_or_by_escape():
    assert {Layout(delimiter=given).separator for given in ("tab", "\\t", "\t")} == {"\t"}


def test_other_code_pages_must_be_named(seen, refusal):
    table = "id,Физика\nx,1\n".encode("cp1251")
    assert "--encoding" in refusal(table)
    assert seen(table, "физика,1\n", encoding="cp1251")[0] == ["Физика"]


@pytest.mark.parametrize(
    ("data", "message"),
    [
        ("id,Café\nx,1\n".encode() + b"Zo\xeb,1\n", "line 3: the text is not utf-8"),
        ("id,A\nx,1\n".encode("utf-16")[:-1], "cut short"),
        (b"id,A\nx,1\n\0\0\0\0", "line 3: a NUL"),
        (b"\x1f\x8b\x08\0\0\0\xff", "not a text file"),
    ],
)
def test_damaged_text(refusal, data, message):
    assert message in refusal(data)


def test_paths_that_cannot_be_read(tmp_path):
    with (tmp_path / "huge.csv").open("wb") as sparse:
        sparse.truncate(limits.FILE_BYTES.most + 1)
    for name, message in (("absent", "check the path"), ("", "folder"), ("huge.csv", "limit")):
        with pytest.raises(InputError, match=message):
            read_text(tmp_path / name)


def test_reading_imports_nothing_slow():
    slow = "{'numba', 'scipy', 'python_calamine'}"
    script = f"import sys, mechanism.files.read; sys.exit(bool({slow} & set(sys.modules)))"
    assert subprocess.run([sys.executable, "-c", script], check=False).returncode == 0


def test_real_table_with_its_capacities(real_data):
    table, seats = (
        real_data / "wpi" / f"2018-2019_{name}.csv"
        for name in ("student_preference", "project_capacity")
    )
    market = read_market(table, seats).market
    expected = np.loadtxt(table, delimiter=",", skiprows=1)[:, 1:]
    assert np.array_equal(market.rows[market.row_of], expected)
    assert np.array_equal(market.supply, np.loadtxt(seats, delimiter=",", skiprows=1)[:, 1])
