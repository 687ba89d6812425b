import csv
import json
import stat
from collections import defaultdict

import numpy as np
import pytest

from privmatch.audit.builtin.lookup import MECHANISMS
from privmatch.mechanism.noise import SecureNoise, SeededNoise

GOODS = ["=SUM(A1)", "Café, $5", "<b>"]
RATINGS = np.random.default_rng(0).integers(1, 6, (60, 3))


@pytest.fixture
def market(tmp_path):
    with (tmp_path / "market.csv").open("w", encoding="utf-8", newline="") as file:
        rows = [[f"@user{i}", *row] for i, row in enumerate(RATINGS)]
        csv.writer(file).writerows([["name", *GOODS], *rows])
    return [tmp_path / "market.csv", "--scale", "1:5", "--supply", 15, "--out", tmp_path / "out"]


def allocation(folder):
    with (folder / "allocation.csv").open(encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file))


@pytest.mark.parametrize(
    "choice", [*(["--mechanism", name] for name in MECHANISMS), ["--bundle-size", 2]], ids=str
)
def test_replay_agrees_with_the_allocation_for_every_bidder(privmatch, market, tmp_path, choice):
    assert (
        privmatch(
            "match", *market, *choice, "--epsilon", 500, "--rounds", 4, "--gamma", 1e-9
        ).status
        == 0
    )
    held, draws = defaultdict(list), {}
    for row in allocation(tmp_path / "out"):
        draws[int(row["position"])] = ["--invited", row["invited"]] if "invited" in row else []
        held[row["bidder"], row["position"]].append(row["good"].removeprefix("'"))
    assert [bidder for bidder, _ in held] == [f"'@user{i}" for i in range(60)]
    positions = [int(position) for _, position in held]
    assert positions != sorted(positions) == list(range(60))
    assert {good for goods in held.values() for good in goods} - {""} == set(GOODS)
    for position, ratings, goods in zip(positions, RATINGS, held.values(), strict=True):
        values = ",".join(map(str, ratings))
        billboard = tmp_path / "out" / "billboard.json"
        replayed = privmatch(
            "replay", billboard, "--position", position, "--values", values, *draws[position]
        )
        assert (replayed.status, replayed.out.splitlines()) == (0, goods)


def test_the_default_is_posted_with_secure_noise(privmatch, market, tmp_path, monkeypatch):
    monkeypatch.setattr(SeededNoise, "draw", None)
    done = privmatch("match", *market, "--epsilon", 50, "--gamma", 1e-9)
    document = json.loads((tmp_path / "out" / "billboard.json").read_text())
    assert (done.status, document["private"], document["kind"]) == (0, True, "posted")
    assert "may be published" in done.out
    assert "spends ε = 50 again" in done.err
    assert stat.S_IMODE((tmp_path / "out" / "allocation.csv").stat().st_mode) == 0o600


def test_a_seeded_release_repeats_and_is_marked_not_private(privmatch, market, tmp_path):
    def release():
        done = privmatch("match", *market, "--epsilon", 50, "--seed", 987654321, "--force")
        assert "NOT private" in done.out
        assert "may be published" not in done.out
        return (tmp_path / "out" / "billboard.json").read_text()

    first = release()
    assert first == release()
    assert json.loads(first)["private"] is False
    assert "987654321" not in first


def test_an_earlier_release_is_kept_without_force(privmatch, market, tmp_path):
    privmatch("match", *market, "--epsilon", 50)
    before = allocation(tmp_path / "out")
    again = privmatch("match", *market, "--epsilon", 50)
    assert (again.status, allocation(tmp_path / "out")) == (2, before)
    assert "--force" in again.err


@pytest.mark.parametrize("name", [name for name in MECHANISMS if name != "raffle"])
def test_too_small_a_supply_draws_no_noise(privmatch, market, tmp_path, monkeypatch, name):
    monkeypatch.setattr(SecureNoise, "draw", None)
    done = privmatch("match", *market, "--mechanism", name)
    assert (done.status, (tmp_path / "out").exists()) == (2, False)
    assert "a supply of at least" in done.err
    assert "or ε of at least" in done.err
    assert "--mechanism raffle" in done.err


def test_an_overflow_is_reported_and_not_repaired(privmatch, market, tmp_path, monkeypatch):
    monkeypatch.setattr(SecureNoise, "draw", lambda _, stream, scale, shape: np.full(shape, -99))
    done = privmatch("match", *market, "--mechanism", "pmatch", "--epsilon", 500, "--json")
    goods = [row["good"].removeprefix("'") for row in allocation(tmp_path / "out")]
    over = {good: goods.count(good) - 15 for good in GOODS if goods.count(good) > 15}
    assert (done.status, json.loads(done.out)["overflows"]) == (1, over)


@pytest.mark.parametrize("name", MECHANISMS)
@pytest.mark.parametrize(
    ("size", "supply", "served"), [("0x2", 3, 0), ("4x2", 0, 0), ("4x1", 9, 4)]
)
def test_degenerate_markets_work(privmatch, tmp_path, name, size, supply, served):
    options = ["--supply", supply, "--mechanism", name, "--out", tmp_path]
    assert privmatch("match", f"uniform:{size}", *options).status == 0
    assert sum(bool(row["good"]) for row in allocation(tmp_path)) == served


@pytest.mark.parametrize(
    ("arguments", "named"),
    [
        (["--position", 60, "--values", "1,2,3"], "from 0 to 59"),
        (["--position", 10**30, "--values", "1,2,3"], "from 0 to 59"),
        (["--position", 0, "--values", "1,2"], "2 entries for 3 goods"),
        (["--position", 0, "--values", "1,x,3"], "entry 2"),
        (["--position", 0, "--values", "1,2,6"], "entry 3"),
        (["--position", 0, "--values", "nan,2,3"], "entry 1"),
        (["--position", 0], "--values"),
    ],
)
def test_replay_refuses_bad_input(privmatch, market, tmp_path, arguments, named):
    privmatch("match", *market, "--epsilon", 50)
    done = privmatch("replay", tmp_path / "out" / "billboard.json", *arguments)
    assert (done.status, done.out, done.err.count("\n")) == (2, "", 1)
    assert named in done.err


@pytest.mark.parametrize("name", ["posted", "pmatch"])
def test_a_slow_release_is_announced(privmatch, market, monkeypatch, name):
    command = ["match", *market, "--mechanism", name, "--epsilon", 500, "--force"]
    assert "noise draws" not in privmatch(*command).err
    monkeypatch.setattr("privmatch.audit.cli.match._SLOW_DRAWS", 10)
    assert "noise draws" in privmatch(*command).err


def test_a_raffle_tells_each_bidder_her_own_draw_and_the_operator_the_share(
    privmatch, market, tmp_path, monkeypatch
):
    monkeypatch.setattr(SeededNoise, "draw", None)
    done = privmatch("match", *market, "--mechanism", "raffle", "--json")
    told, rows = json.loads(done.out), allocation(tmp_path / "out")
    left_out = [row for row in rows if row["invited"] == "no"]
    assert (done.status, told["left_out"]) == (0, len(left_out))
    assert 0 < len(left_out) < 60
    assert not any(row["good"] for row in left_out)
    billboard = json.loads((tmp_path / "out" / "billboard.json").read_text())["billboard"]
    assert billboard.keys() == {"calibration", "coin", "closing_turns"}
    assert told["share_left_out"] == 1 - billboard["calibration"]["winning_tickets"] / 2**32
    said = privmatch("match", *market, "--mechanism", "raffle", "--force").out
    assert f"leaves out {told['share_left_out']:.1%} of the bidders" in said
    options = [*market[1:5], "--min-ratio", 0.001]
    verified = privmatch("verify", market[0], tmp_path / "out" / "allocation.csv", *options)
    assert verified.status in (0, 1)
    assert "60 rows" in verified.out


@pytest.mark.parametrize(
    ("name", "draw", "named"),
    [("raffle", [], "add --invited"), ("posted", ["--invited", "no"], "drop --invited")],
)
def test_replay_never_guesses_the_draw(privmatch, market, tmp_path, name, draw, named):
    privmatch("match", *market, "--epsilon", 50, "--mechanism", name)
    billboard = tmp_path / "out" / "billboard.json"
    done = privmatch("replay", billboard, "--position", 0, "--values", "1,2,3", *draw)
    assert (done.status, done.out, done.err.count("\n")) == (2, "", 1)
    assert named in done.err


@pytest.mark.parametrize(("supply", "named"), [(100, True), (1000, False), (20_000, False)])
def test_raffle_is_named_where_it_would_do_clearly_better(privmatch, tmp_path, supply, named):
    options = ["--supply", supply, "--seed", 0, "--out", tmp_path, "--json"]
    done = privmatch("match", "correlated:20000x10", *options)
    assert json.loads(done.out)["mechanism"] == "posted"
    assert ("--mechanism raffle" in done.err) == named


def test_truthful_is_never_ignored(privmatch, market, tmp_path):
    refused = privmatch("match", *market, "--truthful", "--mechanism", "posted", "--epsilon", 50)
    assert (refused.status, (tmp_path / "out").exists()) == (2, False)
    assert "--mechanism raffle" in refused.err
    assert privmatch("match", *market, "--truthful").status == 0
    document = json.loads((tmp_path / "out" / "billboard.json").read_text())
    assert (document["kind"], document["billboard"]["calibration"]["prices"]) == ("raffle", [0])


@pytest.mark.parametrize(("supply", "warned"), [(1, True), (10, False)])
def test_a_raffle_that_would_fill_few_seats_is_warned_of(privmatch, tmp_path, supply, warned):
    options = ["--supply", supply, "--mechanism", "raffle", "--seed", 0, "--out", tmp_path]
    done = privmatch("match", "correlated:5000x100", *options)
    served = sum(bool(row["good"]) for row in allocation(tmp_path))
    assert ("may keep only" in done.err, served < 100 * supply / 3) == (warned, warned)


def test_raffle_is_not_named_for_a_few_seats_beside_a_good_for_everyone(
    privmatch, market, tmp_path
):
    with (tmp_path / "supply.csv").open("w", encoding="utf-8", newline="") as file:
        csv.writer(file).writerows([["good", "capacity"], *zip(GOODS, [60, 3, 0], strict=True)])
    done = privmatch("match", *market, "--supply", tmp_path / "supply.csv")
    assert (done.status, "raffle" in done.err) == (0, False)


def test_replay_refuses_a_billboard_of_another_mechanisms_kind(privmatch, market, tmp_path):
    privmatch("match", *market, "--mechanism", "raffle")
    billboard = tmp_path / "out" / "billboard.json"
    document = json.loads(billboard.read_text())
    document["billboard"]["calibration"]["mechanism"] = "posted"
    billboard.write_text(json.dumps(document))
    done = privmatch("replay", billboard, "--position", 0, "--values", "1,2,3")
    assert (done.status, "`kind`" in done.err) == (2, True)
