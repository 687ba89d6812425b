"""Markets that keep only their bids, and refusals for want of memory."""

import pickle
import subprocess
import sys
import tracemalloc
from dataclasses import replace

import numpy as np
import pytest
from scipy.sparse import coo_array

from privmatch import (
    InputError,
    Market,
    Parameters,
    allocate,
    optimum,
    read_market,
    verify_allocation,
)
from privmatch.audit.builtin.lookup import MECHANISMS
from privmatch.audit.market.lottery import lottery_luck
from privmatch.mechanism import memory
from privmatch.mechanism.markets import distinct, sparse

SIZE = 20_000


@pytest.fixture
def twins(monkeypatch):
    monkeypatch.setattr(sparse, "SMALL_CELLS", 0)
    monkeypatch.setattr(sparse, "FEW_GOODS", 0)
    rng = np.random.default_rng(0)
    values = rng.random((300, 30)) * (rng.random((300, 30)) < 0.1)

    def twins(**options):
        pair = Market.of(values, 40, **options), Market.of(coo_array(values), 40, **options)
        assert [sparse.is_sparse(each.stored) for each in pair] == [False, True]
        return pair

    return twins


@pytest.mark.parametrize("size", [1, 3])
def test_a_sparse_market_answers_as_its_whole_twin(twins, size):
    rng, (whole, bids) = np.random.default_rng(1), twins(bundle_size=size)
    held = rng.integers(-1, 30, (300, size))
    assert bids.values_of(held) == pytest.approx(whole.values_of(held))
    for prices in (rng.random(30) / 5, rng.random(30) / 5 - 0.05):
        assert bids.best_utilities(prices) == pytest.approx(whole.best_utilities(prices))
    assert optimum(bids).value == pytest.approx(optimum(whole).value)
    assert lottery_luck(bids, 5, 0.01) == pytest.approx(lottery_luck(whole, 5, 0.01))
    assert np.array_equal(bids.alone(7).rows, whole.alone(7).rows)
    for copy in (pickle.loads(pickle.dumps(bids)), replace(bids, bundle_size=2)):
        assert np.array_equal(copy.rows[copy.row_of], whole.rows[whole.row_of])


@pytest.mark.parametrize("name", MECHANISMS)
def test_every_mechanism_treats_the_twins_alike_and_gives_no_good_valued_at_0(twins, name):
    parameters = Parameters(epsilon=5000, rounds=3)
    whole, bids = (allocate(each, MECHANISMS[name], parameters, seed=0) for each in twins())
    assert np.array_equal(whole.allocation, bids.allocation)
    served = whole.allocation[:, 0] >= 0
    assert served.sum() > 100
    assert twins()[0].values_of(whole.allocation)[served].all()


@pytest.mark.parametrize(
    ("values", "conflicts", "message"),
    [
        (
            coo_array(([2.0], ([5], [7])), shape=(SIZE, SIZE)),
            None,
            "row 6, column 8: 2.0 is outside",
        ),
        ([[0, 1]], [[0, 1]], "has a value"),
        ([[0, 1]], [[1, 0]], "no such bidder"),
        ([[0, 1]], [0, 0], "two indices"),
    ],
)
def test_faults(values, conflicts, message):
    with pytest.raises(InputError, match=message):
        Market.of(values, 1, conflicts=conflicts)


def test_a_market_is_pickled_under_its_fields_names():
    market = Market.__new__(Market)
    vars(market).update(
        rows=np.eye(2), row_of=np.arange(2), supply=np.ones(2, int), goods=("a", "b")
    )
    assert optimum(market).value == 2


def test_rows_whose_hashes_collide_stay_apart(monkeypatch):
    monkeypatch.setattr(distinct, "_first_with_key", lambda keys: np.zeros(len(keys), int))
    rows, row_of = distinct.distinct_rows(np.array([[1.0], [3], [2], [3], [1]]))
    assert (rows.tolist(), row_of.tolist()) == ([[1], [3], [2]], [0, 1, 2, 1, 0])


@pytest.fixture(scope="module")
def bids(tmp_path_factory):
    """Bidder i values the goods i at 1 and i + 1 at 0.5."""
    folder = tmp_path_factory.mktemp("bids")
    rows = (f"p{i},g{i},1\np{i},g{(i + 1) % SIZE},0.5\n" for i in range(SIZE))
    (folder / "bids.csv").write_text("bidder,good,value\n" + "".join(rows))
    (folder / "supply.csv").write_text("".join(f"g{i},1\n" for i in range(SIZE)))
    ballots = "".join(f"1: {i + 1}\n" for i in range(SIZE))
    (folder / "bids.soi").write_text(f"# NUMBER ALTERNATIVES: {SIZE}\n{ballots}")
    return folder


def test_reading_the_optimum_and_verify_take_memory_as_the_bids_do(bids):
    def work():
        market = read_market(bids / "bids.csv", bids / "supply.csv").market
        assert (
            optimum(market).value == optimum(read_market(bids / "bids.soi", 1).market).value == SIZE
        )
        shifted = verify_allocation(market, (np.arange(SIZE) + 1) % SIZE)
        assert [each.measured.get("alpha") for each in shifted.findings] == [
            None,
            None,
            pytest.approx(0.5),
        ]

    work()  # It compiles the kernels.
    tracemalloc.start()
    try:
        work()
        assert tracemalloc.get_traced_memory()[1] < 8 * SIZE**2 / 20
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize(
    ("words", "size"),
    [
        (["optimum", "--blank", 0.1], "6.4 GB"),
        (["match", "--mechanism", "raffle", "--epsilon", 50, "--out", "out"], "4.0 GB"),
    ],
)
def test_what_cannot_fit_is_refused_with_its_size(privmatch, bids, monkeypatch, words, size):
    monkeypatch.chdir(bids)
    monkeypatch.setattr(memory, "free_bytes", lambda: 2e9)
    done = privmatch(*words, "bids.csv", "--supply", "supply.csv")
    assert (done.status, (bids / "out" / "billboard.json").exists()) == (2, False)
    assert f"would take {size} of memory, and 2.0 GB is free" in done.err


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux enforces this limit")
def test_the_free_memory_heeds_ulimit():
    script = (
        "import resource; from privmatch.mechanism.memory import free_bytes;"
        "resource.setrlimit(resource.RLIMIT_AS, (10**9, 10**9)); assert 1e8 < free_bytes() < 1e9"
    )
    assert subprocess.run([sys.executable, "-c", script], check=False).returncode == 0
