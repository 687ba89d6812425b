"""The compiled sale and its plain transcription agree draw for draw."""

from dataclasses import fields, replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from privmatch.audit.builtin.plain_choice import split_mix
from privmatch.audit.builtin.posted.plain import PlainPosted
from privmatch.audit.scripted_noise import ScriptedNoise
from privmatch.mechanism.auction.calibration import UNLIMITED
from privmatch.mechanism.interface import Coins
from privmatch.mechanism.markets.generators import generate_market
from privmatch.mechanism.markets.market import Market
from privmatch.mechanism.noise import SeededNoise
from privmatch.mechanism.parameters import Parameters
from privmatch.mechanism.posted import sale
from privmatch.mechanism.posted.posted import DEMAND_STREAM, SURVEY_STREAM, Posted
from privmatch.mechanism.posted.pricing import premiums


class Noting(ScriptedNoise):
    def __init__(self, script):
        super().__init__(script)
        self.scales = {}

    def draw(self, stream, scale, shape):
        if all(shape):
            self.scales[stream] = scale
        return super().draw(stream, scale, shape)


def assert_agreement(market, calibration, scale, rng):
    goods = len(market.goods)
    shapes = {
        SURVEY_STREAM: (calibration.survey_rounds, 1),
        DEMAND_STREAM: (calibration.price_rounds, goods),
        sale.THRESHOLD_STREAM: (1, goods),
    } | {sale.query_stream(good): (calibration.horizon,) for good in range(goods)}
    script = {name: SeededNoise(rng).draw(name, scale, shape) for name, shape in shapes.items()}
    coins, fast_noise, slow_noise = Coins.toss(market.bidders, rng), Noting(script), Noting(script)

    fast = Posted().run(market, calibration, coins, fast_noise)
    slow = PlainPosted(market, calibration, coins, slow_noise).run()

    assert fast_noise.scales == slow_noise.scales
    for field in fields(fast.billboard):
        ours, theirs = (getattr(each.billboard, field.name) for each in (fast, slow))
        assert np.array_equal(ours, theirs), field.name
    decoded = Posted().decode(fast.billboard, coins.positions, market)
    assert fast.allocation.tolist() == slow.allocation.tolist() == decoded.tolist()
    return fast


@settings(max_examples=300)
@given(
    bidders=st.integers(0, 25),
    capacity=st.lists(st.sampled_from([0, 1, 2, 4, 9, UNLIMITED]), min_size=1, max_size=4),
    survey_rounds=st.integers(0, 4),
    price_rounds=st.integers(0, 4),
    ladder=st.sampled_from([(0.0,), (0.6, 0.2, -2.0), premiums(0), premiums(5)]),
    gap=st.sampled_from([1, 2, 7, 40]),
    top_value=st.sampled_from([1, 0.3, 1e-4]),
    scale=st.sampled_from([0.01, 0.4, 3.0]),
    tests_per_draw=st.sampled_from([1, 3, 1024]),
    seed=st.integers(0, 2**32),
)
def test_kernel_transcription_and_decoder_agree(
    bidders,
    capacity,
    survey_rounds,
    price_rounds,
    ladder,
    gap,
    top_value,
    scale,
    tests_per_draw,
    seed,
):
    rng = np.random.default_rng(seed)
    market = Market.of(rng.integers(0, 5, (bidders, len(capacity))) / 4 * top_value, 1)
    calibration = replace(
        Posted().calibrate(market.public, Parameters()),
        capacity=tuple(capacity),
        survey_rounds=survey_rounds,
        price_rounds=price_rounds,
        premiums=ladder,
        gap=gap,
    )
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(sale, "_TESTS_PER_DRAW", tests_per_draw)
        assert_agreement(market, calibration, scale, rng)


def test_they_agree_under_the_default_calibration():
    market = generate_market("correlated", 400, 4)
    calibration = Posted().calibrate(market.public, Parameters(epsilon=20))
    assert calibration.survey_rounds
    assert calibration.price_rounds
    outcome = assert_agreement(market, calibration, 0.5, np.random.default_rng(0))
    assert outcome.billboard.closing_turns.max() < calibration.horizon


def test_the_jitter_hash_is_splitmix64():
    assert [split_mix(0, word) for word in range(2)] == [0xE220A8397B1DCDAF, 0x6E789E6AA1B965F4]
