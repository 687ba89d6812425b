"""Edge cases, decoding, and billboards that no run could have written."""

from dataclasses import replace

import numpy as np
import pytest

from privmatch.audit.builtin.lookup import BILLBOARDS
from privmatch.mechanism.errors import InputError
from privmatch.mechanism.interface import Coins
from privmatch.mechanism.markets.generators import generate_market
from privmatch.mechanism.markets.market import NO_GOOD, Market, loads
from privmatch.mechanism.noise import SecureNoise, SeededNoise
from privmatch.mechanism.parameters import Parameters
from privmatch.mechanism.posted.posted import Posted
from privmatch.mechanism.release.billboard_file import (
    StoredBillboard,
    billboard_json,
    inconsistency,
    read_billboard,
)

VALUES = np.random.default_rng(0).random((2000, 3))
PRICED = generate_market("correlated", 4000, 4, supply=900)


def run(market, noise=None, **parameters):
    coins = Coins.toss(market.bidders, np.random.default_rng(1))
    calibration = Posted().calibrate(market.public, Parameters(**parameters))
    return Posted().run(market, calibration, coins, noise or SeededNoise(2)), coins


@pytest.mark.parametrize(
    ("market", "epsilon", "least", "most"),
    [
        pytest.param(Market.of(np.zeros((0, 2)), 100), 1, 0, 0, id="no bidders"),
        pytest.param(Market.of([[0.5]], 1), 1, 1, 1, id="one bidder"),
        pytest.param(Market.of(VALUES, 0), 1, 0, 0, id="zero supply"),
        pytest.param(Market.of(VALUES, 5), 1, 0, 0, id="too little supply"),
        pytest.param(Market.of(VALUES[:, :1], 500), 1, 450, 500, id="one good"),
        pytest.param(Market.of(VALUES * 0, 500), 10, 0, 0, id="all values zero"),
        pytest.param(Market.of(VALUES * 1e-300, 500), 10, 1450, 1500, id="values below a tick"),
        pytest.param(Market.of(VALUES, [0, 100, 10**15]), 1, 2000, 2000, id="unequal"),
        pytest.param(Market.of(VALUES, 1), 1e12, 3, 3, id="huge epsilon"),
        pytest.param(Market.of(VALUES, 1999), 1e-6, 0, 0, id="tiny epsilon"),
    ],
)
def test_edge_cases_are_feasible_and_decode_from_a_file(market, epsilon, least, most, tmp_path):
    outcome, coins = run(market, epsilon=epsilon)
    taken = loads(outcome.allocation, len(market.goods))
    assert (taken <= market.supply).all()
    assert least <= taken.sum() <= most
    (tmp_path / "b.json").write_bytes(billboard_json(StoredBillboard(outcome.billboard, False)))
    stored = read_billboard(tmp_path / "b.json", BILLBOARDS).billboard
    assert np.array_equal(Posted().decode(stored, coins.positions, market), outcome.allocation)


def test_with_a_copy_for_everyone_each_gets_her_very_best():
    outcome, _ = run(Market.of(VALUES, 2000))
    assert np.array_equal(outcome.allocation[:, 0], VALUES.argmax(axis=1))


def test_nobody_takes_a_good_that_she_values_at_zero():
    market = Market.of(VALUES > 0.7, 900)
    allocation = run(market)[0].allocation
    assert np.array_equal(market.values_of(allocation) > 0, allocation[:, 0] != NO_GOOD)


def test_a_bidder_decodes_alone_under_secure_noise():
    outcome, coins = run(PRICED, SecureNoise())
    assert outcome.billboard.calibration.price_rounds
    for bidder in range(0, PRICED.bidders, 100):
        hers = Posted().decode(outcome.billboard, coins.positions[[bidder]], PRICED.alone(bidder))
        assert hers[0] == outcome.allocation[bidder]


def test_a_calibration_for_another_market_is_refused():
    outcome, coins = run(PRICED)
    other = replace(PRICED, supply=PRICED.supply - 1)
    with pytest.raises(InputError, match="another market"):
        Posted().run(other, outcome.billboard.calibration, coins, SeededNoise(0))


@pytest.mark.parametrize(
    ("field", "spoil"),
    [
        ("coin", lambda coin: -1),
        ("survey_bars", lambda bars: bars[1:]),
        ("survey_counts", lambda counts: counts[1:]),
        ("demand", lambda demand: demand.T),
        ("prices", lambda prices: prices[:, 1:]),
        ("prices", lambda prices: -prices),
        ("spreads", lambda spreads: spreads + 2**50),
        ("closing_turns", lambda turns: turns[1:]),
        ("closing_turns", lambda turns: turns + 10**9),
    ],
)
def test_a_spoiled_billboard_is_noticed(field, spoil):
    billboard = run(PRICED)[0].billboard
    assert inconsistency(billboard) is None
    assert inconsistency(replace(billboard, **{field: spoil(getattr(billboard, field))})) == field
