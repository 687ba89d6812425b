"""A user's own allocator: each check passes a sound one, and fails a broken one."""

import json
from collections import deque
from functools import partial
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
from scipy.stats import binom

from benchmarks import allocators
from benchmarks.allocators import PostedWithoutNoise, WrappedPosted, lottery, serial_dictatorship
from privmatch import (
    InputError,
    Market,
    Parameters,
    Selection,
    Workers,
    assert_audit_passes,
    generate_market,
    optimum,
    run_audit,
)
from privmatch.audit.allocators.accept import accept
from privmatch.audit.allocators.joint import check_allocator
from privmatch.audit.findings import FALSE_ALARM_RATE
from privmatch.audit.market import lottery as blind

MARKET, SMALL = generate_market("correlated", 600, 3), generate_market("uniform", 40, 3)
FILE = allocators.__file__
STORED = Path(__file__).parents[1] / "stored" / "joint-witnesses-v1"


def audit(allocator, *checks, market=SMALL, epsilon=1.0, **selection):
    selection = Selection(**({"checks": checks} if checks else {}), **{"runs": 5000} | selection)
    return run_audit(market, [allocator], Parameters(epsilon=epsilon), selection)


def verdicts(report):
    return {finding.id: str(finding.verdict) for finding in report.findings}


def test_a_blind_lottery_passes():
    report = audit(lottery)
    assert report.verdict == "pass"
    assert verdicts(report) == {
        "feasibility": "pass",
        "welfare": "pass",
        "equilibrium": "not-applicable",
        "billboard": "not-applicable",
        "incentives": "not-applicable",
        "privacy-joint": "pass",
    }


def test_a_lottery_does_not_fail_its_own_floor_by_luck_and_a_worse_allocator_does():
    assert {str(audit(lottery, "welfare", seed=seed).verdict) for seed in range(10)} == {"pass"}

    def perverse(values, supply, rng):
        return serial_dictatorship(1 - values, supply, rng)

    assert audit(perverse, "welfare", market=MARKET).verdict == "fail"


@pytest.mark.parametrize("supply", [(1, 2, 3), (9, 0, 30)])
def test_the_allowance_for_luck_rests_on_the_lotterys_true_variance(supply):
    rng = np.random.default_rng(0)
    market = Market.of(rng.random((4, 3)), supply, counts=[1, 2, 3, 4])
    draws = [
        market.values_of(lottery(range(10), market.supply, rng)[:, None]).sum() for _ in range(5000)
    ]
    # For one trial at a rate of 1/2, Cantelli's bound is one standard deviation.
    # 5,000 draws give that to within 1%, so 4% is four standard errors.
    assert blind.lottery_luck(market, 1, 0.5) == pytest.approx(np.std(draws), rel=0.04)


@pytest.mark.parametrize(
    "allocator",
    [
        serial_dictatorship,
        allocators.best_assignment,
        allocators.overflow_evicted,
        allocators.true_prices_published,
        allocators.dictatorship_with_three_goods,
        allocators.dictatorship_when_large,
        PostedWithoutNoise,
    ],
)
def test_a_leak_fails(allocator):
    assert audit(allocator, "privacy-joint", market=MARKET, runs=20_000).verdict == "fail"


@pytest.mark.parametrize(
    "allocator", [allocators.by_row_number, allocators.lottery_with_refusals, WrappedPosted()]
)
def test_a_private_allocator_passes(allocator):
    assert audit(allocator, "privacy-joint", runs=2000).verdict == "pass"


def test_false_alarms_on_a_tight_allocator_stay_within_the_error_rate():
    allocator, audits, rate = accept(allocators.randomised_response).mechanism, 20, 0.3

    def alarms(epsilon):
        given = (allocator, Market.of(np.eye(2), 1).public, Parameters(epsilon=epsilon))
        options = {"runs": 1000, "error_rate": rate, "workers": Workers()}
        return sum(
            check_allocator(*given, seed=seed, **options).verdict == "fail"
            for seed in range(audits)
        )

    assert alarms(1) <= binom.isf(FALSE_ALARM_RATE, audits, rate) < alarms(0.25)


def test_everyone_getting_her_favourite_fails_feasibility():
    found = verdicts(audit(lambda values, supply, rng: values.argmax(axis=1), trials=1))
    assert [found[check] for check in ("feasibility", "welfare", "privacy-joint")] == [
        "fail",
        "inconclusive",
        "pass",
    ]


@pytest.mark.parametrize(
    ("spoil", "verdict"),
    [
        (lambda p: p, "pass"),
        (lambda p: p - 0.05, "pass"),
        (lambda p: 0 * p, "fail"),
        (lambda p: p + 0.3, "fail"),
    ],
)
def test_returned_prices_are_judged(spoil, verdict):
    best = optimum(SMALL)
    returned = best.allocation[:, 0], spoil(best.prices)
    assert audit(lambda values, supply, rng: returned, "equilibrium").verdict == verdict


def test_prices_that_leave_goods_unsold_are_no_equilibrium():
    def closed(values, supply, rng):
        return np.where(np.arange(len(values)) == 0, 0, -1), [1, 1, 1]

    market = Market.of([[1, 0, 0]] * 40, 5)
    assert audit(closed, "equilibrium", market=market).verdict == "fail"


def only_when_huge(values, supply, rng):
    return serial_dictatorship(values, supply * (len(values) > 7000), rng)


def refuses_small_markets(values, supply, rng):
    assert len(values) > 7000
    return lottery(values, supply, rng)


@pytest.mark.parametrize(
    ("allocator", "check", "epsilon", "words"),
    [
        (only_when_huge, "privacy-joint", 1, "gave out no scarce good"),
        (refuses_small_markets, "privacy", 1, "raised AssertionError"),
        (serial_dictatorship, "privacy-joint", 50, "cannot test the claimed 50"),
        (only_when_huge, "privacy-exact", 1, "gave out no good"),
        (WrappedPosted, "noise", 1, "knows none for WrappedPosted"),
    ],
)
def test_privacy_that_could_not_be_tested_is_inconclusive(allocator, check, epsilon, words):
    market = generate_market("uniform", 8000, 2)
    report = audit(
        allocator, "feasibility", check, market=market, epsilon=epsilon, trials=1, runs=1000
    )
    assert report.verdict == "inconclusive"
    assert words in report.findings[-1].summary


def test_raising_on_one_neighbour_is_a_leak():
    def picky(values, supply, rng):
        if not values.any(axis=1).all():
            raise ValueError
        return lottery(values, supply, rng)

    (found,) = audit(picky, "privacy-joint").findings
    assert found.verdict == "fail"
    assert "raised ValueError at test_allocators.py" in found.summary


def test_an_object_that_takes_its_noise_from_the_public_coin_fails():
    class Responses:
        def __init__(self, seed_of):
            self.seed_of = seed_of

        def calibrate(self, public, parameters):
            return None

        def run(self, market, calibration, coins, noise):
            rng = np.random.default_rng(self.seed_of(coins, noise))
            values, supply = market.rows[market.row_of], market.supply.copy()
            return SimpleNamespace(allocation=allocators.randomised_response(values, supply, rng))

    secret = Responses(lambda coins, noise: abs(noise.draw("seed", 1e15, (1,))))
    assert audit(secret, "privacy-joint", "billboard", runs=2000).verdict == "pass"
    assert audit(Responses(lambda coins, noise: coins.seed), "privacy-joint").verdict == "fail"


class Slotted:
    __slots__ = ("total",)

    def __init__(self, total):
        self.total = total


def as_object(run):
    return SimpleNamespace(name="mine", calibrate=lambda public, parameters: [0], run=run)


@pytest.mark.parametrize(
    "publish",
    [
        lambda true, noisy: {"sums": [true]},
        lambda true, noisy: Slotted(deque(true)),
        lambda true, noisy: SimpleNamespace(history=noisy.tolist(), demand=true),
        lambda true, noisy: np.r_[true, noisy],
        lambda true, noisy: f"demand was {true}",
    ],
)
def test_a_leak_on_the_billboard_alone_fails(publish):
    def run(market, calibration, coins, noise):
        goods = lottery(range(market.bidders), market.supply, np.random.default_rng(coins.seed))
        billboard = publish(market.counts @ market.rows, noise.draw("history", 1e6, (100,)))
        return SimpleNamespace(allocation=goods, billboard=billboard)

    assert audit(as_object(run), "privacy-joint").verdict == "fail"


def test_an_object_may_use_up_what_it_is_given():
    def run(market, calibration, coins, noise):
        assert calibration.pop() == 0
        goods = allocators._take_in_turn(market.rows[market.row_of], market.supply, coins.order)
        return SimpleNamespace(allocation=goods)

    (found,) = audit(as_object(run), "privacy-joint", epsilon=2).findings
    assert (found.verdict, found.summary[:19]) == ("fail", "The mechanism leaks")


def test_an_allocator_with_its_own_generator_is_not_copied_to_workers(monkeypatch):
    monkeypatch.setattr("privmatch.audit.workers.PATIENCE_SECONDS", 0)
    own, calls = np.random.default_rng(0), []

    def responses(values, supply, rng):
        calls.append(len(values))
        return allocators.randomised_response(values, supply, own)

    selection = Selection(checks=["privacy-joint"], runs=2000)
    (found,) = run_audit(SMALL, [responses], None, selection, workers=Workers(2)).findings
    assert found.verdict == "pass"
    assert len(calls) >= found.measured["runs"]


def test_a_leak_at_the_audited_size_gets_the_runs_that_a_large_claim_needs():
    leaky = allocators.dictatorship_when_large
    assert (
        audit(
            leaky,
            "privacy-joint",
            market=generate_market("uniform", 100, 2),
            epsilon=4,
            runs=20_000,
        ).verdict
        == "fail"
    )


def rarely_raises(values, supply, rng):
    if len(values) > 25 and values[0, 0] == 1 and rng.random() < 0.02:
        raise ValueError
    return lottery(values, supply, rng)


def nonsense_for_an_idle_bidder(values, supply, rng):
    return np.where(values.any(axis=1), lottery(values, supply, rng), np.nan)


def only_this_market(values, supply, rng):
    if len(values) > 25 and not np.array_equal(values, SMALL.rows):
        raise ValueError
    return lottery(values, supply, rng)


@pytest.mark.parametrize(
    "allocator", [rarely_raises, nonsense_for_an_idle_bidder, only_this_market]
)
def test_trouble_that_shows_no_leak_is_neither_a_pass_nor_a_failure(allocator):
    assert audit(allocator, "privacy-joint").verdict == "inconclusive"


def test_a_lottery_of_bundles_never_fails_against_one_draw_of_a_lottery():
    def run(market, calibration, coins, noise):
        seats = np.append(np.repeat(np.arange(6), 8), [-1] * 12)
        return SimpleNamespace(
            allocation=np.random.default_rng(coins.seed).permutation(seats).reshape(30, 2)
        )

    market = Market.of(np.random.default_rng(0).random((30, 6)), 8, bundle_size=2)
    found = {
        str(audit(as_object(run), "welfare", market=market, seed=seed).verdict)
        for seed in range(10)
    }
    assert found == {"pass", "inconclusive"}


@pytest.mark.parametrize(
    ("body", "complaint"),
    [
        ("return 1 / 0", "raised ZeroDivisionError (division by zero) at mine.py, line 3"),
        ("raise SystemExit(0)", "raised SystemExit"),
        ("raise ValueError('two\\nlines')", "(two lines)"),
        ("pass", "returned None as the goods"),
        ("return {0: 1}", "not numbers"),
        ("return ['1'] * len(values)", "not numbers"),
        ("return values[:, 0] > 0", "not numbers"),
        ("return [0]", "shape (1,) for 40 bidders"),
        ("return values", "shape (40, 3)"),
        ("return [3] * len(values)", "gave good 3 to row 0"),
        ("return [-2] * len(values)", "gave good -2 to row 0"),
        ("return values[:, 0] * np.nan", "gave good nan"),
        ("return values[:, 0]", "gave good 0."),
        ("return [-1] * len(values), [0]", "prices of shape (1,) for 3 goods"),
        ("return [-1] * len(values), supply * np.inf", "the price inf"),
    ],
)
@pytest.mark.parametrize("check", ["welfare", "privacy-joint"])
def test_a_fault_gets_one_line(privmatch, tmp_path, body, complaint, check):
    (file := tmp_path / "mine.py").write_text(
        f"import numpy as np\ndef f(values, supply, rng):\n    {body}\n"
    )
    result = privmatch("audit", "uniform:40x3", "--mechanism", f"{file}:f", "--check", check)
    assert (result.status, result.err.count("\n")) == (2, 1)
    assert complaint in result.err


@pytest.mark.parametrize(
    ("given", "complaint"), [(lambda data, rng: 0, "values, supply, rng"), (7, "not a mechanism")]
)
def test_something_else_is_refused(given, complaint):
    with pytest.raises(InputError, match=complaint):
        audit(given)


def test_a_function_is_not_given_bundles():
    with pytest.raises(InputError, match="mechanism object"):
        audit(lottery, market=Market.of(np.eye(2), 1, bundle_size=2))


@pytest.mark.parametrize(
    ("name", "mended"),
    [("serial_dictatorship", "lottery"), ("PostedWithoutNoise", "WrappedPosted")],
)
def test_the_witness_replays_and_passes_once_the_leak_is_mended(privmatch, tmp_path, name, mended):
    options = ["--check", "privacy-joint", "--out", tmp_path, "--json", "--jobs", 1]
    first = privmatch("audit", "uniform:40x3", "--mechanism", f"{FILE}:{name}", *options)
    (file,) = (tmp_path / "witnesses").iterdir()
    again = privmatch("witness", file, "--json")
    counts = [json.loads(each.out)["checks"][0]["measured"]["counts"] for each in (first, again)]
    assert (first.status, again.status, counts[0]) == (1, 1, counts[1])
    for witness in (file, STORED / f"{name}.json"):
        assert privmatch("witness", witness, "--mechanism", f"{FILE}:{name}").status == 1
        assert (
            privmatch("witness", witness, "--mechanism", f"{FILE}:{mended}", "--strict").status == 0
        )


def test_the_assertion_says_why_and_how_to_replay(privmatch, tmp_path):
    assert assert_audit_passes(SMALL, lottery, epsilon=1, runs=2000).verdict == "pass"
    with pytest.raises(AssertionError, match=r"(?s)leaks.*privmatch witness"):
        assert_audit_passes(SMALL, serial_dictatorship, epsilon=1, witness_path=tmp_path / "w.json")
    assert privmatch("witness", tmp_path / "w.json").status == 1
    with pytest.raises(AssertionError, match="inconclusive"):
        assert_audit_passes(SMALL, lottery, epsilon=50, runs=1000)


def test_a_series_is_read_by_its_index():
    import pandas as pd

    best = pd.Series(optimum(SMALL).allocation[:, 0])
    (found,) = audit(lambda values, supply, rng: best.sort_values(), "welfare").findings
    assert found.measured["ratio"] == pytest.approx(1)
    with pytest.raises(InputError, match="index that is not 0 to 39"):
        audit(lambda values, supply, rng: best.set_axis(range(1, 41)), "welfare")


def test_an_objects_prices_are_published_and_judged():
    def run(market, calibration, coins, noise):
        goods = lottery(range(market.bidders), market.supply, np.random.default_rng(coins.seed))
        return SimpleNamespace(allocation=goods, prices=market.rows[market.row_of].mean(axis=0))

    found = verdicts(audit(as_object(run), "equilibrium", "privacy-joint"))
    assert found == {"equilibrium": "fail", "privacy-joint": "fail"}


class Delegating:
    def __getattr__(self, name):
        return getattr(PostedWithoutNoise(), name)


class Callable:
    def __call__(self, values, supply, rng):
        return serial_dictatorship(values, supply, rng)


BOUND = partial(serial_dictatorship)


@pytest.mark.parametrize(
    "given", [Delegating, Callable, BOUND], ids=["delegating", "callable", "partial"]
)
def test_other_forms_of_code_are_audited_and_named_in_the_witness(given):
    (found,) = audit(given, "privacy-joint").findings
    assert found.verdict == "fail"
    assert found.witness["audited"].startswith(f"{__file__}:")


def test_a_market_that_is_none_is_refused():
    with pytest.raises(InputError, match="give a Market"):
        audit(lottery, market="market.csv")


def test_a_decoder_that_disagrees_with_the_allocation_fails():
    class Forgetful(WrappedPosted):
        def decode(self, billboard, positions, bidders):
            return np.full(len(positions), -1)

    found = [
        str(audit(each, "billboard", market=MARKET).verdict) for each in (WrappedPosted, Forgetful)
    ]
    assert found == ["pass", "fail"]


def test_prices_in_only_some_trials_are_no_pass():
    best = optimum(SMALL)

    def sometimes(values, supply, rng):
        return best.allocation[:, 0], best.prices if rng.random() < 0.5 else None

    assert audit(sometimes, "equilibrium").verdict == "inconclusive"


def test_a_witness_is_not_passed_by_allocating_nothing(privmatch, tmp_path):
    (file := tmp_path / "idle.py").write_text("f = lambda values, supply, rng: [-1] * len(values)")
    result = privmatch(
        "witness", STORED / "serial_dictatorship.json", "--mechanism", f"{file}:f", "--json"
    )
    assert json.loads(result.out)["verdict"] == "inconclusive"
