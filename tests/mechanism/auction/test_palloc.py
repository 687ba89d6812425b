import numpy as np
import pytest

from privmatch.audit.scripted_noise import ScriptedNoise
from privmatch.mechanism.auction.palloc import PAlloc
from privmatch.mechanism.errors import InputError
from privmatch.mechanism.interface import Coins
from privmatch.mechanism.markets.market import Market, PublicFacts, loads
from privmatch.mechanism.parameters import Parameters


def run_exactly(market, parameters):
    calibration = PAlloc().calibrate(market.public, parameters).with_error_bound(0)
    coins = Coins(np.arange(market.bidders, dtype=np.int32), 0)
    return PAlloc().run(market, calibration, coins, ScriptedNoise())


def test_copies_outbid_in_the_last_round_are_dropped():
    market = Market.of([[0.05, 0], [1, 0]], 100, counts=[50, 150])
    outcome = run_exactly(market, Parameters(rounds=1))
    assert loads(outcome.allocation, 2).tolist() == [98, 0]


def test_a_bidder_who_values_nothing_takes_nothing():
    outcome = run_exactly(Market.of([[0, 0, 0]], 9, bundle_size=3), Parameters(rounds=3))
    assert outcome.allocation.tolist() == [[-1, -1, -1]]


def test_idle_supply_does_not_halt_the_auction_early():
    market = Market.of([[1, 0.9, *[0] * 12]], 140, counts=200)
    outcome = run_exactly(market, Parameters(alpha=0.1, rho=0.1, calibration="paper"))
    assert market.values_of(outcome.allocation).sum() >= 174


@pytest.mark.parametrize(("bundle_size", "rounds"), [(1, 257), (3, 769), (10, 1281)])
def test_the_papers_rounds_grow_with_the_copies_that_can_be_held(bundle_size, rounds):
    public = PublicFacts(100, tuple("abcdefghij"), (100,) * 10, bundle_size)
    assert PAlloc().paper_rounds(public, Parameters(alpha=0.25, rho=0.125)) == rounds


def test_a_bidder_must_decode_with_the_auctions_caps():
    market = Market.of([[1, 1]], 9, bundle_size=2)
    billboard = run_exactly(market, Parameters(rounds=2)).billboard
    with pytest.raises(InputError, match="bundle size 2"):
        PAlloc().decode(billboard, np.array([0]), Market.of([[1, 1]], 9))
