import itertools
import json
import tracemalloc

import numpy as np
import pytest

from benchmarks.faulty_mechanisms import laplace_sum
from privmatch.audit.findings import Verdict
from privmatch.audit.privacy.auditor import audit_privacy, replay_privacy
from privmatch.audit.privacy.inputs.candidates import candidate_pairs, further_pairs
from privmatch.mechanism.errors import InputError

PAIR = {"pair": ([0, 1], [1, 1])}
SEARCH = {"search": "all", "shape": 2}


def audit(function, **options):
    inputs = {} if "search" in options else PAIR
    return audit_privacy(function, **{"epsilon": 1, "runs": 3000, **inputs, **options})


@pytest.mark.parametrize("runs", [10, 11, 57, 300, 4001, 12_000])
@pytest.mark.parametrize("inputs", [PAIR, SEARCH])
def test_runs_counts_every_call(runs, inputs):
    calls = []
    finding = audit(lambda data, rng: calls.append(1) or rng.random(), runs=runs, **inputs)
    assert len(calls) == finding.measured["runs"] == runs


def test_every_call_has_its_own_data():
    def destructive(data, rng):
        total = data.sum()
        data += 100
        return total + rng.laplace()

    assert audit(destructive) == audit(lambda data, rng: data.sum() + rng.laplace())


def test_memory_does_not_grow_with_runs():
    def peak(runs):
        tracemalloc.start()
        audit(laplace_sum, runs=runs)
        most = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return most

    audit(laplace_sum)
    assert peak(12_000_000) < 1.2 * peak(3_000_000)


@pytest.mark.parametrize(
    "output",
    [
        lambda bit: bit,
        lambda bit: int(bit) * 10**20,
        lambda bit: [[bit, 0], [0, 1]],
        lambda bit: (1, None if bit else 1),
        lambda bit: np.inf if bit else -np.inf,
        lambda bit: np.float32(np.nan if bit else 0),
        lambda bit: np.ma.array([5], mask=[bit]),
        lambda bit: 1e-310 * bit,
    ],
)
def test_any_kind_of_number_can_leak(output):
    finding = audit(lambda data, rng: output(bool(data[0])))
    assert finding.verdict == Verdict.FAIL
    assert finding.measured["epsilon_lower"] == pytest.approx(
        finding.measured["epsilon_largest"], abs=0.3
    )
    json.dumps([finding.measured, finding.witness], allow_nan=False)


@pytest.mark.parametrize("constant", [0, np.nan, [1.0, np.nan]])
@pytest.mark.parametrize("inputs", [PAIR, SEARCH])
def test_an_output_that_never_varies_is_no_pass(constant, inputs):
    finding = audit(lambda data, rng: constant, **inputs)
    assert (finding.verdict, finding.measured["epsilon_lower"]) == (Verdict.INCONCLUSIVE, 0)


def test_equal_inputs_are_no_pass():
    assert audit(laplace_sum, pair=([1], [1])).verdict == Verdict.INCONCLUSIVE


def test_a_claim_beyond_the_runs_is_inconclusive():
    finding = audit(lambda data, rng: data, epsilon=9)
    assert finding.verdict == Verdict.INCONCLUSIVE
    assert finding.measured["epsilon_largest"] < 9


@pytest.mark.parametrize("side", [0, 1])
@pytest.mark.parametrize("chance", [1, 0.05])
def test_an_exception_on_one_side_is_a_leak(side, chance):
    def fragile(data, rng, size):
        if data[0] == side and (rng.random(size) < chance).any():
            raise KeyError("empty")
        return rng.random(size)

    finding = audit(fragile, runs=5000)
    assert finding.verdict == Verdict.FAIL
    assert "KeyError" in finding.summary
    assert finding.measured["runs"] <= 5000
    assert replay_privacy(fragile, finding.witness).verdict == Verdict.FAIL


def test_a_search_finds_the_one_value_at_which_exceptions_begin():
    def bounded(data, rng, size):
        return laplace_sum(data, rng, size) + ([0] * 13)[int(data.max())]

    finding = audit(bounded, search="one", shape=1, runs=30_000)
    assert finding.verdict == Verdict.FAIL
    assert finding.measured["pair"] == {"data": [12], "neighbour": [13]}


def test_one_stray_exception_is_neither_a_leak_nor_a_pass():
    calls = iter(range(10**6))
    assert audit(lambda data, rng: 1 / (next(calls) - 2000)).verdict == Verdict.INCONCLUSIVE


def test_a_search_goes_on_past_inputs_that_are_refused():
    def bounded(data, rng, size):
        if data.max() > 50:
            raise ValueError("too large")
        return laplace_sum(data, rng, size) if data.min() >= 0 else "negative"

    finding = audit(bounded, search="one", shape=2, runs=20_000)
    assert (finding.verdict, finding.measured["pairs_refused"]) == (Verdict.PASS, 2)


@pytest.mark.parametrize(
    ("function", "message"),
    [
        (lambda data, rng: 1 / 0, "raised ZeroDivisionError .* on both"),
        (lambda data, rng: [1][rng.random() < 0.01], "raised IndexError .* on both"),
        (lambda data, rng: (1 / 0 for _ in "a"), "raised ZeroDivisionError .* on both"),
        (lambda data, rng: exit(0), "raised SystemExit"),
        (lambda data, rng, size: 0.5, "first axis"),
        (lambda data, rng, size: {"a": 1}, "first axis"),
        (lambda data, rng: {"model": object()}, r"object as output\['model'\]"),
        (lambda data, rng: itertools.count(), "limit"),
        (lambda data, rng: (loop := []).append(loop) or {"a": loop}, "without end"),
        (lambda data: 0, r"function of \(data, rng\)"),
    ],
)
def test_a_misbehaving_mechanism_gets_a_message(function, message):
    with pytest.raises(InputError, match=message):
        audit(function)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"epsilon": np.nan}, "--epsilon"),
        ({"delta": 1}, "--delta"),
        ({"confidence": 95}, "--confidence"),
        ({"runs": 0}, "--runs"),
        ({"seed": -1}, "--seed"),
        ({"pair": None}, "either"),
        ({"pair": ([0, np.inf], [0, 1])}, "finite"),
        ({"pair": ([[0], [0, 1]], [0, 1])}, "lengths"),
        ({"pair": ([0, 0], [1, 1]), "joint": True}, "differs in 2 rows"),
        ({"joint": True}, "an entry per row"),
        ({"search": "some", "shape": 2}, "--search"),
        ({"search": "one", "shape": 0}, "--shape"),
        ({"search": "one", "shape": (10**6, 10**6)}, "limit"),
        ({"search": "all", "shape": 2, "joint": True}, "--joint"),
    ],
)
def test_bad_options_are_named(options, message):
    with pytest.raises(InputError, match=message):
        audit(laplace_sum, **options)


@pytest.mark.parametrize("shape", [1, 2, 7, (1, 1), (3, 1), (4, 3)])
@pytest.mark.parametrize("search", ["one", "all", "bidder"])
def test_candidates_are_neighbours(search, shape):
    pairs = candidate_pairs(search, shape, np.random.default_rng(0))
    assert pairs
    for pair in [*pairs, *further_pairs(search, pairs, np.random.default_rng(1))]:
        move = np.abs(pair.data - pair.neighbour)
        assert move.shape == np.empty(shape).shape
        assert 0 < move.max() <= 1
        if search == "one":
            assert np.count_nonzero(move) == 1
        if search == "bidder":
            assert len(set(np.nonzero(move)[0])) == 1
            assert (
                0 <= np.min([pair.data, pair.neighbour]) <= np.max([pair.data, pair.neighbour]) <= 1
            )


def test_the_chart_puts_a_leak_below_the_claimed_limit():
    for epsilon, leaks in ((0.3, True), (2, False)):
        limit, curve, point = audit(laplace_sum, epsilon=epsilon).charts[0].series
        assert (point.y[0] < np.interp(point.x[0], limit.x, limit.y)) == leaks
        assert np.interp(point.x[0], curve.x[::-1], curve.y[::-1]) == pytest.approx(
            point.y[0], abs=0.1
        )
