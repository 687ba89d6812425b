"""The compiled auctions and their plain transcriptions agree draw for draw."""

from collections import defaultdict

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from privmatch.audit.builtin.auction.plain.pmatch import PlainCountBids, PlainPMatch
from privmatch.audit.scripted_noise import ScriptedNoise
from privmatch.mechanism.auction import rounds
from privmatch.mechanism.auction.multiplicative import PMatchMultiplicative
from privmatch.mechanism.auction.pmatch import PMatch
from privmatch.mechanism.interface import Coins
from privmatch.mechanism.markets.market import Market
from privmatch.mechanism.noise import SeededNoise
from privmatch.mechanism.parameters import Parameters


class Listening(ScriptedNoise):
    def __init__(self, script):
        super().__init__(script)
        self.releases = defaultdict(list)

    def observe(self, stream, releases):
        self.releases[stream] += releases.tolist()


@pytest.mark.parametrize(
    ("mechanism", "plain"), [(PMatch(), PlainPMatch), (PMatchMultiplicative(), PlainCountBids)]
)
@settings(max_examples=250)
@given(
    bidders=st.integers(0, 30),
    supply=st.lists(st.integers(0, 12), min_size=1, max_size=4),
    alpha=st.sampled_from([0.1, 0.25, 0.3, 1.0]),
    rho=st.sampled_from([0.01, 0.2, 0.6]),
    most_rounds=st.integers(1, 8),
    error_bound=st.integers(0, 1),
    scale=st.sampled_from([0.01, 0.4, 3.0]),
    block_cells=st.sampled_from([1, 16, 2**15]),
    seed=st.integers(0, 2**32),
)
def test_kernel_transcription_and_decoder_agree(
    mechanism,
    plain,
    bidders,
    supply,
    alpha,
    rho,
    most_rounds,
    error_bound,
    scale,
    block_cells,
    seed,
):
    rng = np.random.default_rng(seed)
    market = Market.of(rng.integers(0, 5, (bidders, len(supply))) / 4, supply)
    parameters = Parameters(alpha=alpha, rho=rho, rounds=most_rounds, public_optimum=bidders)
    calibration = mechanism.calibrate(market.public, parameters).with_error_bound(error_bound)
    coins = Coins.toss(bidders, rng)
    script = {
        stream: SeededNoise(rng).draw(stream, scale, (calibration.horizon, width))
        for stream, width in [(rounds.BIDS, len(supply)), (rounds.HALTING, 1)]
    }
    fast_noise, slow_noise = Listening(script), Listening(script)

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(rounds, "_BLOCK_CELLS", block_cells)
        fast = mechanism.run(market, calibration, coins, fast_noise)
        decoded = mechanism.decode(fast.billboard, coins.positions, market)
    transcription = plain(market, calibration, coins, slow_noise)
    slow = transcription.run()

    assert fast_noise.releases == slow_noise.releases
    assert fast.billboard.rises.tolist() == slow.billboard.rises.tolist()
    assert fast.billboard.halting_counts == slow.billboard.halting_counts
    assert fast.allocation.tolist() == slow.allocation.tolist() == decoded.tolist()
    assert fast.billboard.final_prices().tolist() == [
        min(transcription.price(j), 1) if calibration.capacity[j] else 1 for j in range(len(supply))
    ]
