"""What a replay reports, its witness, and its options."""

import json
import random
import time

import numpy as np
import pytest

from benchmarks import leaks
from privmatch import InputError, assert_private, audit_privacy, replay_privacy
from privmatch.audit.privacy.inputs.neighbours import Neighbours
from privmatch.audit.privacy.inputs.records.domain import Domain
from privmatch.audit.report.text import strict_json


def three_releases(data, rng):
    total = data.sum() + rng.laplace(scale=1)
    double = 2 * data + rng.laplace(scale=8, size=3)
    return total, double, 7 + rng.laplace()


def test_the_budget_has_each_line_with_its_move_its_scale_and_its_share(exact):
    found, first = exact(three_releases), three_releases.__code__.co_firstlineno
    keys = ("line", "values", "values_moved", "moved", "scale", "loss", "share")
    assert [[line[key] for key in keys] for line in found.measured["budget"]] == [
        [first + 1, 1, 1, 1, 1, 1, 0.8],
        [first + 2, 3, 1, 2, 8, 0.25, 0.2],
        [first + 3, 1, 0, 0, 1, 0, 0],
    ]
    assert not found.measured["budget"][0]["file"].startswith("/")


@pytest.mark.parametrize(
    ("fault", "twin", "options"),
    [
        (leaks.gauss_20_short, leaks.gauss_right, {"delta": 1e-6}),
        (leaks.threshold_off_by_one, leaks.threshold_exact, {"delta": 6.1e-7}),
        (
            leaks.sum_lets_nan_through,
            leaks.sum_drops_nan,
            {"search": "replace", "bounds": (0, 1), "dirty": True},
        ),
        (lambda x, r: min(x[0] + r.laplace(), 500 + x[0]), lambda x, r: r.laplace(x[0]), {}),
    ],
)
def test_a_witness_fails_its_fault_alone(exact, fault, twin, options):
    found = exact(fault, **options)
    witness = json.loads(strict_json(found.witness))
    again = replay_privacy(fault, witness)
    assert (found.verdict, again.verdict) == ("fail", "fail")
    for key in ("epsilon_witnessed", "delta_witnessed", "budget", "pair"):
        assert again.measured.get(key) == found.measured.get(key)
    assert replay_privacy(twin, witness).verdict == "pass"
    assert exact(fault, pair=witness, delta=witness["delta"]).verdict == "fail"


@pytest.mark.parametrize(
    "damage",
    [{"noise": None}, {"noise": {"seed": -1}}, {"epsilon": None}, {"data": "a"}, {"joint": 3}],
)
def test_a_damaged_witness_is_refused(exact, damage):
    with pytest.raises(InputError, match="cannot be replayed"):
        replay_privacy(three_releases, {**exact(three_releases, runs=10).witness, **damage})


def test_assert_private_shows_the_budget_and_how_to_replay():
    options = {"exact": True, "search": "one", "shape": 3, "runs": 900}
    assert assert_private(three_releases, epsilon=1.25, **options).id == "privacy-exact"
    with pytest.raises(AssertionError, match=r"findings.py:\d+  .*  80%\n(?s:.*)--witness"):
        assert_private(three_releases, epsilon=1, **options)


def test_joint_privacy_hides_only_her_own_entry(exact):
    def buys(data, rng):
        return data[:, 0] > data[:, 0].mean() + rng.laplace(scale=1 / len(data))

    def buys_if_richest(data, rng):
        return buys(data, rng) & (data[:, 0] == data.max())

    options = {"search": "bidder", "shape": (4, 1)}
    assert exact(buys, joint=True, **options).verdict == "pass"
    assert exact(buys, **options).verdict == "fail"
    assert exact(buys_if_richest, joint=True, **options).verdict == "fail"


def test_the_seed_fixes_the_finding_and_the_global_generators_are_put_back(exact):
    before = random.getstate(), np.random.get_state()[1].tolist()  # noqa: NPY002
    assert exact(three_releases, seed=4) == exact(three_releases, seed=4)
    assert (random.getstate(), np.random.get_state()[1].tolist()) == before  # noqa: NPY002


def test_a_search_that_is_cut_short_is_no_pass(exact):
    found = exact(leaks.ages_sum_right, search="replace", bounds=(0, 100), runs=50)
    assert (found.verdict, found.measured["runs"] <= 50) == ("inconclusive", True)
    assert "raise --runs" in found.summary
    slow = exact(lambda x, r: time.sleep(0.01) or x.sum() + r.laplace(), seconds=0.05)
    assert (slow.verdict, slow.measured["stopped"]) == ("inconclusive", "time")


def test_stopping_early_ends_at_the_first_failure(exact):
    found = exact(three_releases, stop_early=True)
    assert (found.verdict, found.measured["pairs_tried"]) == ("fail", 1)


def test_an_interrupt_keeps_what_was_found_and_never_passes(exact):
    calls = []

    def interrupted(data, rng):
        calls.append(1)
        if len(calls) == 600:
            raise KeyboardInterrupt
        return data.sum() + rng.laplace()

    with pytest.raises(KeyboardInterrupt) as stop:
        exact(interrupted)
    assert stop.value.finding.verdict == "inconclusive"
    assert stop.value.finding.measured["epsilon_witnessed"] == 1


def test_bad_input_is_refused(exact):
    with pytest.raises(InputError, match="raised ZeroDivisionError"):
        exact(lambda x, r: 1 / 0)
    with pytest.raises(InputError, match="--float-bits"):
        exact(three_releases, float_bits=True)


def test_a_sampled_pass_that_left_delta_untested_points_here():
    found = audit_privacy(leaks.gauss_20_short, epsilon=1, delta=1e-6, pair=([0], [1]))
    assert (found.verdict, found.measured["delta_tested"]) == ("pass", False)
    assert "--exact" in found.summary


COLUMNS = Domain.of(None, {"a": {"min": 1, "max": 5, "integer": True}, "b": ["x", "y"]}, False)


@pytest.mark.parametrize(
    ("search", "shape", "domain"),
    [
        ("one", (2, 3), None),
        ("all", 4, None),
        ("bidder", (3, 2), None),
        ("bidder", 3, None),
        ("replace", 4, COLUMNS),
        ("add-remove", None, Domain.of((-1, 1), None, False)),
    ],
)
def test_the_climb_never_leaves_the_neighbours(search, shape, domain):
    rng = np.random.default_rng(0)
    neighbours = Neighbours.of(None, search, shape, domain, False, rng)
    pair, seen = neighbours.pairs[0], set()
    for _ in range(500):
        pair = neighbours.varied(pair, rng)
        seen.add(pair.fingerprint())
        data, neighbour = pair.data, pair.neighbour
        if search == "add-remove":
            assert any(
                np.array_equal(np.delete(neighbour, at), data) for at in range(len(neighbour))
            )
        elif search in ("one", "all"):
            moves = np.abs(data - neighbour)
            assert (moves.sum() if search == "one" else moves.max()) == 1
            assert min(data.min(), neighbour.min()) >= 0
        else:
            assert pair.changed_row() < len(data) == len(neighbours.pairs[0].data)
            assert (
                domain
                or 0 <= min(data.min(), neighbour.min()) <= max(data.max(), neighbour.max()) <= 1
            )
        for record in [*pair.records[0], *pair.records[1]] if domain else ():
            assert all(cell in column for cell, column in zip(record, domain.columns, strict=True))
    assert len(seen) > 100
