import json
import shlex
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from scipy.optimize import linear_sum_assignment

from privmatch import Parameters, Raffle, Selection, generate_market, run_audit
from privmatch.audit.binomial import chance_of_at_least
from privmatch.audit.builtin.lookup import MECHANISMS
from privmatch.audit.market.incentives.check import _least_mean
from privmatch.mechanism.files.bundles.read import read_bundle_market

ROOT = Path(__file__).parents[3]
STORED = ROOT / "tests" / "stored" / "incentives-witnesses-v1"
MARKET = generate_market("correlated", 2000, 5, supply=100)


def incentives(mechanism, market=MARKET, **parameters):
    selection = Selection(checks=["incentives"])
    (found,) = run_audit(market, [mechanism], Parameters(**parameters), selection).findings
    return found


def serial_dictatorship(values, supply, rng):
    goods = np.full(len(values), -1)
    for bidder in rng.permutation(len(values)):
        if (hers := values[bidder] * (supply > 0)).any():
            goods[bidder] = hers.argmax()
            supply[goods[bidder]] -= 1
    return goods


def serial_with_values_in_its_seed(values, supply, rng):
    """Truthful on average, though a lie changes the order, and so gains in some runs."""
    return serial_dictatorship(
        values, supply, np.random.default_rng([rng.integers(2**32), int(1e6 * values.sum())])
    )


def most_welfare(values, supply, rng):
    seats, goods = np.repeat(np.arange(len(supply)), supply), np.full(len(values), -1)
    bidders, taken = linear_sum_assignment(values[:, seats], maximize=True)
    goods[bidders] = seats[taken]
    return goods


def first_choices_first(values, supply, rng):
    goods, order = np.full(len(values), -1), rng.permutation(len(values))
    for choices in np.argsort(-values, axis=1).T:
        for bidder in order:
            if goods[bidder] < 0 and supply[choices[bidder]] and values[bidder, choices[bidder]]:
                goods[bidder] = choices[bidder]
                supply[choices[bidder]] -= 1
    return goods


def probabilistic_serial(values, supply, rng):
    """All eat their favourites at one speed, and each then draws from what she ate."""
    left, eaten, time = supply.astype(float), np.zeros(values.shape), 1.0
    while time > 1e-9 and (wanted := values * (left > 1e-9)).any():
        eating = (wanted == wanted.max(axis=1, keepdims=True)) & (wanted > 0)
        eating &= eating.cumsum(axis=1) == 1
        eaters = eating.sum(axis=0)
        step = min(time, (left[eaters > 0] / eaters[eaters > 0]).min())
        left, eaten, time = left - step * eaters, eaten + step * eating, time - step
    goods = (rng.random((len(values), 1)) > eaten.cumsum(axis=1)).sum(axis=1)
    return np.where(goods < len(supply), goods, -1)


def serial_above_a_small_price(values, supply, rng):
    return serial_dictatorship(values * (values >= 0.02), supply, rng)


def nobody(values, supply, rng):
    return np.full(len(values), -1)


@pytest.mark.parametrize(
    ("allocator", "verdict"),
    [
        (serial_dictatorship, "pass"),
        (serial_with_values_in_its_seed, "pass"),
        (most_welfare, "fail"),
        (first_choices_first, "fail"),
        (probabilistic_serial, "fail"),
        (serial_above_a_small_price, "fail"),
        (nobody, "inconclusive"),
    ],
)
def test_only_a_claim_to_be_truthful_can_fail(allocator, verdict):
    market = generate_market("uniform", 12, 3)
    claimed, unclaimed = (incentives(allocator, market, truthful=each) for each in (True, False))
    assert (claimed.verdict, unclaimed.verdict) == (verdict, "not-applicable")
    assert (claimed.measured["gain_lower"] > 0) == (verdict == "fail")
    assert unclaimed.measured["gain"] > 0.1 or allocator not in (most_welfare, first_choices_first)


@pytest.mark.parametrize("name", MECHANISMS)
def test_every_mechanism_of_ours_rewards_some_lie_unless_it_is_asked_not_to(name):
    found = incentives(name, epsilon=1 if name in ("posted", "raffle") else 300)
    assert found.verdict == "not-applicable"
    assert found.measured["gain"] > found.measured["gain_lower"] >= 0
    assert found.witness["lie"] != found.witness["values"]


@pytest.mark.parametrize(
    "market",
    [
        MARKET,
        replace(MARKET, bundle_size=3),
        read_bundle_market(ROOT / "examples" / "courses.json", None).market,
    ],
    ids=["one good", "three goods", "valuations"],
)
def test_no_lie_gains_in_a_truthful_raffle(market):
    found = incentives("raffle", market, truthful=True)
    assert (found.verdict, found.measured["gain"], found.witness) == ("pass", 0, None)
    assert found.measured["lies_that_mattered"] > 50


@pytest.mark.parametrize(("supply", "epsilon"), [(100, 1), (200, 0.1), (20, 0.02)])
def test_a_raffle_that_keeps_its_prices_fails_even_where_few_are_invited(supply, epsilon):
    class KeepsItsPrices(Raffle):
        def calibrate(self, public, parameters):
            priced = super().calibrate(public, replace(parameters, truthful=False))
            return replace(priced, parameters=parameters)

    market = generate_market("correlated", 20_000, 10, supply=supply)
    assert len(Raffle().calibrate(market.public, Parameters(epsilon=epsilon)).prices) > 1
    assert incentives(KeepsItsPrices(), market, epsilon=epsilon, truthful=True).verdict == "fail"


def test_a_gain_that_the_exact_bound_cannot_show_is_no_pass(monkeypatch):
    monkeypatch.setattr("privmatch.audit.market.incentives.check._least_mean", lambda *_: 0.0)
    found = incentives(most_welfare, generate_market("uniform", 4, 2), truthful=True)
    assert (found.verdict, "suspicious" in found.summary) == ("inconclusive", True)


def test_code_that_raises_on_a_lie_is_no_pass_and_does_not_end_the_audit():
    def choosy(values, supply, rng):
        assert values.max() < 1
        return serial_dictatorship(values, supply, rng)

    market = generate_market("uniform", 12, 3)
    verdicts = [incentives(choosy, market, truthful=each).verdict for each in (True, False)]
    assert verdicts == ["inconclusive", "not-applicable"]


def test_nothing_allocated_is_no_pass():
    market = generate_market("uniform", 30, 3, supply=2)
    assert incentives("posted", market, truthful=True).verdict == "inconclusive"


def test_the_bound_on_a_mean_is_wrong_no_more_often_than_it_says():
    """Gains that are mostly small wins and rarely a full loss. The test's error rate is 10⁻⁴."""
    rng, samples, rate = np.random.default_rng(0), 400, 0.1
    gains = np.where(rng.random((samples, 100)) < 0.05, -1.0, 0.2)
    bounds = np.array([_least_mean(each, rate) for each in gains])
    assert chance_of_at_least(int((bounds > 0.14).sum()), samples, rate) > 1e-4
    assert np.median(bounds) > 0


def test_a_lie_on_the_audited_market_replays_with_that_market(privmatch, tmp_path):
    market = ["correlated:2000x5", "--supply", 100]
    options = ["--mechanism", "posted", "--truthful", "--check", "incentives", "--json"]
    first = privmatch("audit", *market, *options, "--out", tmp_path)
    witness = tmp_path / "witnesses" / "incentives-posted.json"
    again = privmatch("witness", witness, *market, "--json")
    gains = [json.loads(each.out)["checks"][0]["measured"]["gain"] for each in (first, again)]
    assert (first.status, again.status, gains[0]) == (1, 1, gains[1])
    told = privmatch("audit", *market, *options[:-1], "--out", tmp_path).out
    assert privmatch(*shlex.split(told.rpartition("To replay: privmatch ")[2])).status == 1
    alone = privmatch("witness", witness)
    assert (alone.status, "give that market" in alone.err) == (2, True)


@pytest.mark.parametrize(
    ("name", "status"), [("most_welfare", 1), ("serial_dictatorship", 0), ("nobody", 1)]
)
def test_a_stored_lie_replays_on_any_code(privmatch, name, status):
    done = privmatch(
        "witness", STORED / "most_welfare.json", "--strict", "--mechanism", f"{__file__}:{name}"
    )
    assert done.status == status


@pytest.mark.parametrize(
    "change",
    [{"bidder": 10**6}, {"lie": [1]}, {"lie": [2, 2]}, {"runs": 0}, {"market": None}],
    ids=str,
)
def test_a_damaged_lie_is_refused_in_one_line(privmatch, tmp_path, change):
    document = json.loads((STORED / "most_welfare.json").read_text())
    (tmp_path / "lie.json").write_text(json.dumps(document | change))
    done = privmatch("witness", tmp_path / "lie.json", "--mechanism", f"{__file__}:most_welfare")
    assert (done.status, done.err.count("\n")) == (2, 1)
