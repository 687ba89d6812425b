"""The compiled PAlloc and its plain transcription agree draw for draw."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from privmatch.audit.builtin.auction.plain.palloc import PlainPAlloc
from privmatch.audit.scripted_noise import ScriptedNoise
from privmatch.mechanism.auction import rounds
from privmatch.mechanism.auction.palloc import PAlloc
from privmatch.mechanism.interface import Coins
from privmatch.mechanism.markets.market import Market
from privmatch.mechanism.noise import SeededNoise
from privmatch.mechanism.parameters import Parameters
from tests.valuations import random_market


@settings(max_examples=250)
@given(
    bidders=st.integers(0, 20),
    supply=st.lists(st.integers(0, 12), min_size=2, max_size=4),
    from_table=st.booleans(),
    alpha=st.sampled_from([1 / 32, 1 / 8]),
    most_rounds=st.integers(1, 8),
    error_bound=st.integers(0, 1),
    scale=st.sampled_from([0.01, 0.4, 3.0]),
    block_cells=st.sampled_from([1, 16, 2**15]),
    seed=st.integers(0, 2**32),
)
def test_kernel_transcription_and_decoder_agree(
    bidders, supply, from_table, alpha, most_rounds, error_bound, scale, block_cells, seed
):
    rng, mechanism = np.random.default_rng(seed), PAlloc()
    market = random_market(rng, bidders, supply)
    if from_table:
        market = Market.of(rng.integers(0, 5, (bidders, len(supply))) / 4, supply, bundle_size=2)
    parameters = Parameters(alpha=alpha, rho=0.2, rounds=most_rounds)
    calibration = mechanism.calibrate(market.public, parameters).with_error_bound(error_bound)
    coins = Coins.toss(bidders, rng)
    script = {
        stream: SeededNoise(rng).draw(stream, scale, (calibration.horizon, width))
        for stream, width in [(rounds.BIDS, len(supply)), (rounds.HALTING, 1)]
    }
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(rounds, "_BLOCK_CELLS", block_cells)
        fast = mechanism.run(market, calibration, coins, ScriptedNoise(script))
        decoded = mechanism.decode(fast.billboard, coins.positions, market)
    slow = PlainPAlloc(market, calibration, coins, ScriptedNoise(script)).run()

    assert fast.billboard.rises.tolist() == slow.billboard.rises.tolist()
    assert fast.billboard.halting_counts == slow.billboard.halting_counts
    assert fast.allocation.tolist() == slow.allocation.tolist() == decoded.tolist()
