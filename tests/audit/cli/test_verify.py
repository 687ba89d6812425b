"""`privmatch verify`."""

import json
from pathlib import Path

import numpy as np
import pytest
from scipy.optimize import linear_sum_assignment

from privmatch import InputError, Market, read_market, verify_allocation

MARKET = "name,Art,Bio,Chem\nAda,1,0.5,0\nBé,0.75,0.25,0\n=Cy,0,0.25,0.5\nDee,0.25,0,0\n"
BEST = "bidder,good\nAda,Bio\nBé,Art\n=Cy,Chem\nDee,\n"
SWAPPED = "bidder,good\nAda,Bio\nBé,Chem\n=Cy,Art\n"
PRICES = "good,price\nArt,0.75\nBio,0.25\nChem,0.25\n"
COURSES = Path(__file__).parents[3] / "examples" / "courses.json"


def checks(result):
    return {check["id"]: check for check in json.loads(result.out)["checks"]}


@pytest.fixture
def verify(privmatch, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("market.csv").write_text(MARKET, "utf-8")

    def run(allocation, *options, prices=None, encoding="utf-8"):
        Path("given.csv").write_text(allocation, encoding)
        if prices is not None:
            Path("prices.csv").write_text(prices, "utf-8")
            options += ("--prices", "prices.csv")
        return privmatch("verify", "market.csv", "given.csv", "--supply", 1, *options)

    return run


def test_an_optimal_allocation_has_ratio_1_and_alpha_0(verify):
    result = verify(BEST, "--json", "--strict")
    found = checks(result)
    assert result.status == 0
    assert found["feasibility"]["measured"]["overflows"] == 0
    assert (found["welfare"]["measured"]["optimum"], found["welfare"]["measured"]["ratio"]) == (
        1.75,
        1,
    )
    assert [found["equilibrium"]["measured"][key] for key in ("alpha", "beta", "rho")] == [0, 0, 0]


def test_a_shortfall_names_the_swap(verify):
    result = verify(SWAPPED, "--json", "--min-ratio", 0.9, "--alpha", 0.5)
    found = checks(result)
    assert [check["verdict"] for check in found.values()] == ["pass", "fail", "fail"]
    (swap,) = found["welfare"]["measured"]["improvements"]
    assert {(move["bidder"], move["to"]) for move in swap} == {("Bé", "Art"), ("=Cy", "Chem")}
    assert "'Bé' moved from good 'Chem' to good 'Art'" in found["welfare"]["summary"]
    assert found["equilibrium"]["measured"]["alpha"] == pytest.approx((0.75 + 0.5) / 2)
    assert "1 bidder with no row got nothing" in json.loads(result.out)["input"]["read"]


def test_alpha_above_0_is_no_pass_unless_it_was_allowed(verify):
    verdicts = [
        checks(verify(SWAPPED, "--json", *options))["equilibrium"]["verdict"]
        for options in ([], ["--alpha", 0.7])
    ]
    assert verdicts == ["not-applicable", "pass"]


def test_an_overflow_fails_and_its_welfare_is_no_pass(verify):
    result = verify("bidder,good\nAda,Art\nBé,Art\n=Cy,Chem\n", "--json")
    found = checks(result)
    assert result.status == 1
    assert found["feasibility"]["measured"]["excess_by_good"] == {"Art": 1}
    assert [check["verdict"] for check in found.values()] == [
        "fail",
        "inconclusive",
        "not-applicable",
    ]


def test_an_empty_allocation_fails(verify):
    assert verify("bidder,good\n", "--min-ratio", 0).status == 1


@pytest.mark.parametrize(
    ("allocation", "prices", "options", "verdict", "words"),
    [
        (BEST, PRICES, [], "pass", "(0, 0, 0)"),
        (BEST, PRICES.replace(",", ";").replace(".", ","), [], "pass", "(0, 0, 0)"),
        (BEST, PRICES.replace("0.75", "0.7"), [], "fail", "'Ada' would gain most"),
        (BEST, PRICES.replace("0.75", "0.7"), ["--alpha", 0.05], "pass", "(0.05, 0, 0)"),
        (BEST, PRICES.replace("0.75", "0.7"), ["--rho", 0.25], "pass", "(0.05, 0, 0.25)"),
        (BEST.replace("Chem", ""), PRICES.replace("m,0.25", "m,1"), [], "fail", "'Chem' costs 1"),
    ],
)
def test_given_prices_are_judged(verify, allocation, prices, options, verdict, words):
    found = checks(verify(allocation, "--json", *options, prices=prices))["equilibrium"]
    assert found["verdict"] == verdict
    assert words in found["summary"]


def test_the_prices_of_the_optimum_can_be_given_as_it_prints_them(verify, privmatch):
    Path("best.json").write_text(privmatch("optimum", "market.csv", "--supply", 1, "--json").out)
    statuses = [
        verify(each, "--prices", "best.json", "--min-ratio", 0).status for each in (BEST, SWAPPED)
    ]
    assert statuses == [0, 1]


@pytest.mark.parametrize(
    ("allocation", "prices", "complaint"),
    [
        (BEST + "Eve,Art\n", None, "given.csv, line 6: unknown bidder 'Eve'"),
        (BEST + "Ada,\n", None, "line 6: bidder 'Ada' is repeated, from line 2"),
        (BEST.replace("Chem", "Chemistry"), None, "line 4: unknown good 'Chemistry'"),
        (BEST.replace("Dee,", "Dee,-1"), None, "line 5: unknown good '-1'"),
        (BEST + ",Art\n", None, "line 6: unknown bidder ''"),
        (BEST.replace("Dee,", "Dee,Jr,Art"), None, "line 5: more cells"),
        ("Ada,Bio\nBé,Art\n", None, "line 1: cannot tell the columns"),
        ("bidder,good,good\nAda,Bio,Art\n", None, "line 1: cannot tell the columns"),
        (BEST, PRICES + "art,1\n", "prices.csv, line 5: good 'art' is repeated, from line 2"),
        (BEST, PRICES + "Dance,1\n", "line 5: unknown good 'Dance'"),
        (BEST, PRICES.replace("0.75", "-1"), "line 2: '-1' is not a price"),
        (BEST, PRICES.replace("0.75", "nan"), "line 2: 'nan' is not a price"),
        (BEST, "good,price\nArt,1\n", "no price for 'Bio', 'Chem'"),
    ],
)
def test_bad_input_gets_one_line_that_names_the_row(verify, allocation, prices, complaint):
    result = verify(allocation, prices=prices)
    assert (result.status, result.err.count("\n")) == (2, 1)
    assert complaint in result.err


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        (BEST.replace(",", ";").replace("\n", "\r\n"), "cp1252"),
        (BEST.replace(",", "\t"), "utf-16"),
        ("Results\n\nProject,Student,note\nbio , Ada,x\n\nArt,Be\u0301,\nChem,'=Cy\n", "utf-8-sig"),
    ],
)
def test_a_file_reads_the_same_however_it_was_saved(verify, text, encoding):
    assert checks(verify(text, "--json", encoding=encoding))["welfare"]["measured"]["ratio"] == 1


def test_numbered_bidders_count_from_1(privmatch, tmp_path):
    (file := tmp_path / "a.csv").write_text("bidder,good\n0,1\n1,2\n")
    assert "line 2: unknown bidder '0'" in privmatch("verify", "uniform:4x2", file).err


@pytest.mark.parametrize(
    "market",
    [["correlated:3000x3"], ["uniform:300x4", "--bundle-size", 2, "--supply", 100], [COURSES]],
    ids=["one good", "bundles", "valuations"],
)
def test_our_own_allocation_verifies(privmatch, tmp_path, market):
    options = ["--epsilon", 1e6, "--seed", 0, "--out", tmp_path, "--json"]
    served = json.loads(privmatch("match", *market, *options).out)["served"]
    result = privmatch("verify", market[0], tmp_path / "allocation.csv", *market[1:], "--json")
    assert (result.status, served > 0) == (0, True)
    assert 0.8 < checks(result)["welfare"]["measured"]["ratio"] <= 1


def test_from_python_the_goods_are_indices():
    market = Market.of([[1, 0], [0, 1], [0, 0.5]], 1)
    assert verify_allocation(market, [0, 1, -1], [0, 0.5]).verdict == "pass"
    assert verify_allocation(market, [0, -1, 1], [0, 0.5]).verdict == "fail"
    with pytest.raises(InputError, match="good 2 to row 1"):
        verify_allocation(market, [0, 2, -1])
    with pytest.raises(InputError, match="too many copies"):
        verify_allocation(Market.of([[1, 0]], 2, bundle_size=2), [[0, 0]])


@pytest.mark.parametrize("years", ["2017-2018", "2018-2019"])
def test_scipys_assignment_of_a_real_market(privmatch, real_data, tmp_path, years):
    file, supply = (
        real_data / "wpi" / f"{years}_{n}.csv" for n in ("student_preference", "project_capacity")
    )
    market = read_market(file, supply).market
    seats = np.repeat(np.arange(len(market.goods)), market.supply)
    values = market.rows[market.row_of]
    goods = seats[linear_sum_assignment(values[:, seats], maximize=True)[1]]

    def verified():
        rows = (f"{market.bidder_name(i)},{market.goods[good]}\n" for i, good in enumerate(goods))
        (tmp_path / "a.csv").write_text("bidder,good\n" + "".join(rows))
        found = checks(privmatch("verify", file, tmp_path / "a.csv", "--supply", supply, "--json"))
        return found["welfare"]["measured"], found["equilibrium"]["measured"]["alpha"]

    welfare, alpha = verified()
    assert (welfare["ratio"], alpha, welfare["improvements"]) == (1, 0, [])
    other = next(i for i in range(len(goods)) if values[0, goods[i]] == values[i, goods[0]] == 0)
    goods[[0, other]] = goods[[other, 0]]
    welfare, alpha = verified()
    named = {move["bidder"] for moves in welfare["improvements"] for move in moves}
    assert alpha > 0
    assert named >= {market.bidder_name(0), market.bidder_name(other)}


@pytest.mark.parametrize("prices", [None, [0, 0]])
@pytest.mark.parametrize("values", [np.eye(2), np.zeros((2, 2)), np.zeros((0, 2))])
def test_no_check_passes_an_empty_allocation(values, prices):
    report = verify_allocation(Market.of(values, 1), np.full(len(values), -1), prices, alpha=1)
    assert "pass" not in [finding.verdict for finding in report.findings]
