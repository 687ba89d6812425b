import math
from dataclasses import replace
from decimal import Decimal, localcontext
from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.stats import chisquare

from benchmarks.shares import ELECTIONS, RAFFLE_TARGETS, election, median_welfare, wpi
from privmatch import (
    BundleMarket,
    InputError,
    Market,
    Parameters,
    Raffle,
    additive,
    allocate,
    assignment,
    generate_market,
    optimum,
)
from privmatch.audit.builtin.raffle.plain import PlainRaffle
from privmatch.audit.market.trials import allocation_of
from privmatch.mechanism.interface import Coins
from privmatch.mechanism.markets.market import PublicFacts, exceeds_caps, loads
from privmatch.mechanism.noise import TICKETS, UNIFORM, SecureNoise, SeededNoise


@st.composite
def markets(draw):
    rng = np.random.default_rng(draw(st.integers(0, 2**32)))
    bidders, goods = draw(st.integers(0, 25)), draw(st.integers(1, 4))
    size = draw(st.integers(1, goods))
    values = rng.integers(0, 4, (bidders, goods)) / 3
    supply = draw(
        st.lists(st.sampled_from([0, 1, 2, 3, 8, 25, 99]), min_size=goods, max_size=goods)
    )
    if draw(st.booleans()):
        return Market.of(values, supply, bundle_size=size)
    rows, copies = (values / size).tolist(), draw(st.integers(1, size))
    kinds = [additive(row) if i % 2 else assignment([row, row[::-1]]) for i, row in enumerate(rows)]
    return BundleMarket.of(kinds, supply, goods=goods, bundle_size=size, copies=copies)


@settings(max_examples=150)
@given(markets(), st.sampled_from([0.3, 3, 10, 1e6]), st.booleans(), st.integers(0, 2**32))
def test_it_agrees_with_the_plain_transcription_decodes_and_never_overflows(
    market, epsilon, truthful, seed
):
    public, raffle = market.public, Raffle()
    calibration = raffle.calibrate(public, Parameters(epsilon=epsilon, truthful=truthful))
    coins = Coins.toss(public.bidders, np.random.default_rng(seed))
    fast = raffle.run(market, calibration, coins, SeededNoise(seed))
    plain = PlainRaffle(market, calibration, coins, SeededNoise(seed)).run()
    assert fast.allocation.tolist() == plain.allocation.tolist()
    assert fast.invited.tolist() == plain.invited.tolist()
    assert fast.billboard.closing_turns.tolist() == plain.billboard.closing_turns.tolist()
    assert np.all(loads(fast.allocation, len(public.goods)) <= public.supply)
    assert not exceeds_caps(fast.allocation, public).any()
    for bidder in range(min(public.bidders, 5)):
        hers = coins.positions[[bidder]], market.alone(bidder), fast.invited[[bidder]]
        assert raffle.decode(fast.billboard, *hers).tolist() == fast.allocation[[bidder]].tolist()


@settings(max_examples=150)
@given(
    epsilon=st.floats(1e-6, 50) | st.floats(50, 1e12),
    bidders=st.sampled_from([2, 30, 10**4, 10**8]),
    supply=st.lists(st.integers(1, 10**7), min_size=1, max_size=4),
    size=st.sampled_from([1, 2, 4, 1000]),
)
def test_the_scales_drawn_spend_no_more_than_epsilon(epsilon, bidders, supply, size):
    public = PublicFacts(bidders, tuple("abcd"[: len(supply)]), (1, *supply[1:]), size)
    calibration = Raffle().calibrate(public, Parameters(epsilon=epsilon))
    last, winning = calibration.levels, calibration.winning_tickets
    with localcontext(prec=80):

        def chance(level):
            return 1 - (-1 / Decimal(calibration.wait_scale(level))).exp() if level else Decimal(1)

        spans = [range(min(last, 3) + 1), range(max(last - 3, 0), last + 1)]
        ratios = [chance(a) / chance(b) for span in spans for a, b in pairwise(span)]
        spent = (1 + max(ratios) ** size * winning / (TICKETS - winning)).ln()
    assert min(ratios) >= 1
    assert spent <= Decimal(epsilon)
    assert spent >= min(epsilon, 5) * 0.99


def test_waits_give_the_closing_turns_of_a_coin_at_every_turn():
    """Everyone buys, so the good is tested at levels 2, 1 and 0. Error rate 10⁻⁴."""
    market, r = Market.of([[1]], 3, counts=5), 0.5
    calibration = replace(
        Raffle().calibrate(market.public, Parameters()),
        winning_tickets=TICKETS,
        steepness=-math.log(r),
    )
    runs = 4000
    sold = [(allocation_of(Raffle(), market, calibration, run) == 0).sum() for run in range(runs)]
    law = np.array([r**2, (1 - r**2) * r, (1 - r**2) * (1 - r)])
    assert chisquare(np.bincount(sold)[1:], runs * law).pvalue > 1e-4


@pytest.mark.parametrize("source", [SecureNoise(), SeededNoise(0)], ids=["secure", "seeded"])
def test_tickets_are_uniform_in_their_high_and_low_bits(source):
    """Error rate 10⁻⁹, since the secure source cannot be seeded."""
    tickets = source.draw("draw", UNIFORM, (2**14, 2)).ravel()
    assert 0 <= tickets.min() <= tickets.max() < TICKETS
    for byte in (tickets % 256, tickets >> 24):
        assert chisquare(np.bincount(byte, minlength=256)).pvalue > 5e-10


def test_a_good_with_a_copy_for_everyone_reaches_those_whom_the_draw_leaves_out():
    release = allocate(Market.of([[1, 0.5]], [20, 500], counts=500), Raffle(), seed=0)
    assert not release.invited.all()
    assert np.all(release.allocation[~release.invited] == 1)
    assert 0 < np.count_nonzero(release.allocation == 0) <= 20


@pytest.mark.parametrize("invited", [None, [1], ["no"], [True, False]])
def test_decoding_needs_her_own_draw(invited):
    market = generate_market("uniform", 50, 2)
    release = allocate(market, Raffle(), seed=0)
    with pytest.raises(InputError, match="invited"):
        Raffle().decode(release.billboard, release.positions[[0]], market.alone(0), invited)


def share(market, epsilon=1.0, truthful=False):
    return median_welfare(market, epsilon, 20, "raffle", truthful) / optimum(market).value


@pytest.mark.parametrize("name", ELECTIONS)
def test_small_supplies_on_real_ballots(real_data, name):
    for supply, market in election(real_data, name, RAFFLE_TARGETS).items():
        priced, truthful = RAFFLE_TARGETS[supply]
        assert share(market) >= priced
        assert share(market, truthful=True) >= truthful


@pytest.mark.parametrize("year", ["2017-2018", "2018-2019"])
def test_real_capacities(real_data, year):
    market = wpi(real_data, year)
    assert share(market) >= 0.45
    assert share(market, epsilon=3) >= 0.73


def test_four_goods_each_at_a_small_epsilon():
    market = replace(generate_market("correlated", 2000, 20, supply=60), bundle_size=4)
    assert share(market) > 0.7
    assert share(market, epsilon=3) > 0.85
