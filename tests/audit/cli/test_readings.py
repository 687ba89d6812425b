"""`match`, `replay` and `verify` on markets that are read with options."""

import csv
import io
import json

import numpy as np
import pytest

from privmatch.audit.cli.market_source import MarketSource

RANKS = np.repeat([[1, 2, 3], [2, 3, 1]], [36, 4], axis=0)
PLENTY = ["--supply", 12, "--epsilon", 500, "--gamma", 1e-9, "--out", "out"]


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def write(path, rows):
    with open(path, "w", newline="", encoding="utf-8") as file:  # noqa: PTH123
        csv.writer(file).writerows(rows)


def market(cells):
    write("m.csv", [["id", "A", "B", "C"], *([f"p{at}", *row] for at, row in enumerate(cells))])


class Terminal(io.StringIO):
    def isatty(self):
        return True


@pytest.mark.parametrize(
    ("spelling", "options"),
    [
        (["1st", "2", ""], ["--ranks"]),
        (["1", "4", ""], ["--scale", "5:1"]),
        (["Yes", "", "conflict"], ["--scale=-1:1", "--words", "Yes=1", "--blank", 0]),
    ],
)
def test_a_bidder_replays_from_her_answers_as_she_gave_them(privmatch, tmp_path, spelling, options):
    market(cells := np.array(spelling)[RANKS - 1])
    assert privmatch("match", "m.csv", *options, *PLENTY).status == 0
    rows = list(csv.DictReader((tmp_path / "out" / "allocation.csv").read_text().splitlines()))
    held = {
        hers["ABC".index(row["good"])] for row, hers in zip(rows, cells, strict=True) if row["good"]
    }
    assert held == set(spelling[:2])
    for row, hers in zip(rows, cells, strict=True):
        told = privmatch(
            "replay",
            "out/billboard.json",
            "--position",
            row["position"],
            "--values",
            ",".join(hers),
        )
        assert told.out == row["good"] + "\n"


@pytest.mark.parametrize(
    ("stdin", "options", "status"),
    [
        (Terminal("\n"), [], 2),
        (Terminal(""), [], 2),
        (Terminal("y\n"), [], 0),
        (Terminal(""), ["--yes"], 0),
        (Terminal(""), ["--no-ranks"], 0),
        (io.StringIO(""), [], 0),
    ],
)
def test_on_a_terminal_match_asks_before_it_spends_on_a_doubt(
    privmatch, tmp_path, monkeypatch, stdin, options, status
):
    market(RANKS)
    monkeypatch.setattr("sys.stdin", stdin)
    done = privmatch("match", "m.csv", "--scale", "0:3", *PLENTY, *options)
    assert (done.status, (tmp_path / "out" / "billboard.json").exists()) == (status, status == 0)
    assert ("--ranks" in done.err) == (options != ["--no-ranks"])
    assert ("[y/N]" in done.err) == (stdin.isatty() and not options)


@pytest.mark.parametrize(("good", "status"), [("A", 1), ("B", 0)])
def test_verify_fails_an_assigned_conflict(privmatch, good, status):
    market([["conflict", "0", "0"], ["0", "0", "1"]])
    write("a.csv", [["bidder", "good"], ["p0", good], ["p1", "C"]])
    done = privmatch("verify", "m.csv", "a.csv", "--supply", 1, "--json")
    feasibility = json.loads(done.out)["checks"][0]
    assert (done.status, feasibility["measured"]["conflicts_assigned"]) == (status, status)


def test_control_characters_are_spelled_out_and_read_back(privmatch, tmp_path):
    write("m.csv", [["id", "A\x1b[2J", "=\x07"], ["x\x1b]0;\x9c", 1, 0], ["\u202ey\x7f", 0, 1]])
    assert privmatch("match", "m.csv", *PLENTY).status == 0
    lines = (tmp_path / "out" / "allocation.csv").read_text(encoding="utf-8").splitlines()
    assert all(map(str.isprintable, lines))
    assert [line.split(",")[::2] for line in lines[1:]] == [
        [r"x\x1b]0;\x9c", r"A\x1b[2J"],
        [r"\u202ey\x7f", r"'=\x07"],
    ]
    done = privmatch("verify", "m.csv", "out/allocation.csv", "--supply", 12, "--json")
    assert json.loads(done.out)["checks"][1]["measured"]["ratio"] == 1


def test_a_replay_command_repeats_each_option():
    source = MarketSource("m.csv", bidder_column=["a", "b"], ignore_row=[], ranks=False, blank=0)
    assert source.arguments("") == [
        "m.csv",
        "--no-ranks",
        "--blank=0",
        "--bidder-column=a",
        "--bidder-column=b",
    ]


def test_running_out_of_memory_is_not_called_our_own_error(privmatch, monkeypatch):
    def exhausted(market):
        raise MemoryError("no room for 3 GiB")

    monkeypatch.setattr("privmatch.lp.any_market.optimum", exhausted)
    done = privmatch("optimum", "uniform:5x2")
    assert (done.status, "out of memory (no room for 3 GiB)" in done.err) == (2, True)
