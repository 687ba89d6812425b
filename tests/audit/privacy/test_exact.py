"""The exact audit on sound mechanisms: no false alarm, and the loss that the proof allows."""

from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
from scipy.stats import dlaplace

from privmatch.audit.builtin.auction.probes import worst_case
from privmatch.audit.builtin.lookup import MECHANISMS, family_of, mechanisms_for
from privmatch.audit.findings import Verdict
from privmatch.audit.privacy.exact.shipped.check import check_exact
from privmatch.audit.privacy.exact.shipped.comparison import compare
from privmatch.audit.privacy.exact.shipped.own_market import own_case, own_cases
from privmatch.audit.privacy.exact.shipped.recording import record_market
from privmatch.audit.privacy.exact.shipped.streams import FullTape
from privmatch.audit.privacy.exact.shipped.sums import shift_of_sums
from privmatch.audit.privacy.exact.transcript import parting
from privmatch.mechanism.errors import InputError
from privmatch.mechanism.files.bundles.read import read_bundle_market
from privmatch.mechanism.markets.market import Market
from privmatch.mechanism.parameters import Parameters

RNG = np.random.default_rng(0)
COURSES = Path(__file__).resolve().parents[3] / "examples" / "courses.json"
MARKETS = {
    "one bidder": Market.of([[0.5, 1]], [0, 1]),
    "one good": Market.of(RNG.random((60, 1)), 20),
    "zero values": Market.of(np.zeros((60, 2)), 20),
    "unequal supplies": Market.of(RNG.random((60, 4)), [0, 100, 20, 3]),
    "bundles": Market.of(RNG.random((60, 5)), 20, bundle_size=3),
    "valuations": read_bundle_market(COURSES, None).market,
}


@pytest.mark.parametrize(
    ("name", "parameters", "market"),
    [
        ("pmatch", Parameters(epsilon=0.01, calibration="paper"), Market.of(np.zeros((0, 2)), 1)),
        ("pmatch-multiplicative", Parameters(epsilon=1e5, rounds=5), MARKETS["unequal supplies"]),
        ("palloc", Parameters(epsilon=300), MARKETS["bundles"]),
        ("posted", Parameters(epsilon=0.1), Market.of([[1, 0]] * 3, 0)),
        ("posted", Parameters(epsilon=1e5), MARKETS["one good"]),
    ],
)
def test_a_sound_mechanism_passes_and_is_shown_to_spend_its_epsilon(name, parameters, market):
    mechanism = MECHANISMS[name]
    found = check_exact(mechanism, market, parameters, seed=1)
    assert found.verdict == Verdict.PASS
    assert found.measured["epsilon_witnessed"] >= 0.99 * parameters.epsilon
    budget = found.measured["budget"]
    spent = sum(line["loss"] for line in budget)
    assert spent == pytest.approx(found.measured["epsilon_witnessed"], rel=1e-6)
    assert all(line["file"].startswith("mechanism/") for line in budget)
    rows = found.measured["markets"]
    for row in rows:
        assert row["epsilon_witnessed"] <= row["epsilon_proven"] <= parameters.epsilon
    replayed = rows[-1]["market"] == "the audited market"
    assert replayed == mechanism.calibrate(market.public, parameters).allocates
    assert replayed != ("was not replayed" in found.summary)


@pytest.mark.parametrize("market", MARKETS.values(), ids=MARKETS)
def test_unusual_markets_replay_without_a_false_alarm(market):
    parameters = Parameters(epsilon=1e4, rounds=4)
    for family in map(family_of, mechanisms_for(market)):
        cases = list(own_cases(family, market, parameters, seed=2))
        assert (cases[0].position, cases[-1].position) == (0, market.public.bidders - 1)
        for found in (compare(family, cases[0]), compare(family, cases[-1])):
            assert found.is_proven
            assert found.loss <= found.proven


@pytest.mark.parametrize("rounds", [8, 32])
@pytest.mark.parametrize("bidders", [7, 256, 1000])
def test_pmatch_loses_all_that_counting_nodes_allows(bidders, rounds):
    family, rng = family_of(MECHANISMS["pmatch"]), np.random.default_rng(0)
    case = worst_case(family.allowed, bidders, rounds, Parameters(rounds=rounds), rng)
    found = compare(family, case)
    assert found.loss == found.proven > 0.5


def test_the_loss_is_the_log_ratio_of_the_noise_that_gives_the_same_releases():
    mechanism, parameters = MECHANISMS["pmatch"], Parameters(epsilon=40, rounds=3)
    family = family_of(mechanism)
    case = own_case(family, Market.of(RNG.random((50, 3)), [50, 49, 48]), parameters, 0, 3)
    first = record_market(mechanism, case, case.market, FullTape(case.tape()))
    second = record_market(
        mechanism, case, case.neighbour, FullTape(case.tape(shift_of_sums(family, case, first)))
    )
    assert parting(first.run, second.run) is None
    law = dlaplace(1 / case.calibration(mechanism).noise_scale)
    ours, theirs = (
        sum(law.logpmf(block).sum() for blocks in run.tape.drawn.values() for block in blocks)
        for run in (first, second)
    )
    assert float(compare(family, case).loss) == pytest.approx(ours - theirs)
    assert ours > theirs


def test_an_unknown_kind_of_mechanism_is_not_a_pass():
    with pytest.raises(InputError, match="mine has no proof"):
        check_exact(SimpleNamespace(name="mine"), None, Parameters(), seed=0)
