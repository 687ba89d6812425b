"""Invented files in the shapes of real exports. The optima are SciPy's, as they are meant."""

import json
import shlex
from pathlib import Path

import pytest

RATED, EACH = "--supply s3.csv --scale 1:5", "--supply 1 --scale 1:5"
WORDS = "--words Yes=1,Maybe=0.5,No=0"
STOPS, WARNS, SHOWS = "stops", "warns", "shows"


@pytest.fixture
def optimum(privmatch, monkeypatch):
    monkeypatch.chdir(Path(__file__).with_name("cases"))
    return lambda line: privmatch("optimum", *shlex.split(line), "--json")


@pytest.mark.parametrize(
    ("line", "expected"),
    [
        (f"seats-row.csv {RATED}", 1),
        ("paper-reviewer-score.csv --supply s-reviewers.csv", 2.2),
        (f"form-bracket-headings.csv {RATED}", 2.25),
        (f"student-number.csv {RATED}", 2.25),
        (f"first-last-wide.csv {RATED}", 2.25),
        (f"r-missing.csv {RATED}", 2.25),
        (f"three-header-rows.csv {EACH}", 2.25),
        ("ratings.csv --supply s-timetable.csv --scale 1:5", 2.25),
        ("trailing-comma.toi --supply 1", 8 / 3),
    ],
)
def test_files_with_one_reading_need_no_option(optimum, line, expected):
    done = optimum(line)
    assert (json.loads(done.out)["optimum"], done.err) == (pytest.approx(expected), "")


@pytest.mark.parametrize(
    ("line", "sign", "option", "expected"),
    [
        (f"row-id-long.csv {RATED}", STOPS, "--bidder-column student_id", 2),
        (f"name-then-id-long.csv {RATED}", STOPS, "--bidder-column 'student id'", 2.25),
        ("rank-grid.csv --supply 1 --scale 1:3", STOPS, "--ranks", 8 / 3),
        ("rank-grid.csv --supply 1", STOPS, "--ranks", 8 / 3),
        ("choice-numbers.csv --supply s12345.csv --scale 1:5", STOPS, "--form choices", 3.4),
        (
            "conflict-column.csv --supply s12.csv --scale 0:20",
            STOPS,
            "--conflict-column conflict",
            0.5,
        ),
        ("signed-bids.csv --supply s12.csv --scale -20:20", WARNS, "--blank 0", 1),
        (f"extra-number-column.csv {EACH}", WARNS, "--ignore-column Year", 1.75),
        (f"seats-row.csv {EACH}", STOPS, "--ignore-row 5", 1),
        ("transposed.csv --supply 2 --scale 1:5", WARNS, "--transpose", 3),
        ("numeric-triples.csv --supply s123.csv --scale 1:5", WARNS, "--form long", 2),
        (f"cost-matrix.csv {EACH}", SHOWS, "--scale 5:1", 2.75),
        ("choice-names.csv --supply s3.csv", STOPS, "--form choices", 3),
        ("word-grid.csv --supply s3.csv", STOPS, WORDS, 2),
        ("word-bids-long.csv --supply s123.csv", STOPS, WORDS, 2),
    ],
)
def test_the_message_names_an_option_that_leads_to_the_right_optimum(
    optimum, line, sign, option, expected
):
    done = optimum(line)
    assert (done.status, done.err.startswith("Warning")) == (2 * (sign == STOPS), sign == WARNS)
    assert option.replace(WORDS, "--words") in (done.out if sign == SHOWS else done.err)
    if sign == WARNS:
        assert option in json.loads(done.out)["input"]["warnings"]
    settled = optimum(f"{line} {option}")
    assert (json.loads(settled.out)["optimum"], settled.err) == (pytest.approx(expected), "")


def test_a_file_without_bidders_gets_a_warning(optimum):
    done = optimum("header-only.csv --supply 1")
    assert (json.loads(done.out)["optimum"], "no bidders" in done.err) == (0, True)
