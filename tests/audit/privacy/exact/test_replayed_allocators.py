"""A user's allocator under `--check privacy-exact`."""

from types import SimpleNamespace

import numpy as np
import pytest

from benchmarks import allocators
from privmatch import Parameters, Selection, generate_market, run_audit
from privmatch.audit.allocators.accept import accept
from privmatch.audit.allocators.exact import replay_exactly

MARKET = generate_market("correlated", 200, 3)


def replayed(allocator, epsilon=1):
    selection = Selection(checks=["privacy-exact"], runs=1_000)
    (found,) = run_audit(MARKET, [allocator], Parameters(epsilon=epsilon), selection).findings
    return found


class PricesOnABillboard:
    def __init__(self, published):
        self.published = published

    def calibrate(self, public, parameters):
        return 2 / parameters.epsilon

    def run(self, market, scale, coins, noise):
        values = market.rows[market.row_of]
        demand = np.bincount(values.argmax(axis=1), minlength=values.shape[1])
        noisy = demand + noise.draw("demand", scale, demand.shape)
        goods = (values - (noisy > market.supply) / 2).argmax(axis=1)
        return SimpleNamespace(allocation=goods, billboard=self.published(demand, noisy))


@pytest.mark.parametrize(
    ("allocator", "verdict", "loss"),
    [
        (allocators.lottery_with_refusals, "pass", 0),
        (allocators.noisy_prices, "pass", 1),
        (PricesOnABillboard(lambda true, noisy: {"demand": noisy}), "pass", 1),
        (PricesOnABillboard(lambda true, noisy: [noisy, true.max()]), "fail", np.inf),
        (allocators.prices_with_a_third_of_the_noise, "fail", 3),
        (allocators.overflow_evicted, "fail", np.inf),
        (allocators.best_assignment, "fail", np.inf),
        (allocators.true_prices_published, "fail", np.inf),
        (allocators.dictatorship_when_large, "fail", np.inf),
        (allocators.randomised_response, "inconclusive", None),
        (allocators.WrappedPosted, "inconclusive", None),
    ],
)
def test_the_verdict_and_the_loss(allocator, verdict, loss):
    found = replayed(allocator)
    assert (found.id, found.verdict) == ("privacy-exact", verdict)
    assert found.measured["epsilon_witnessed"] == pytest.approx(loss)


def test_a_hundredth_too_little_noise_fails():
    assert replayed(allocators.noisy_prices, epsilon=0.99).verdict == "fail"


def test_a_witness_is_not_mended_by_giving_out_nothing():
    witness = replayed(allocators.overflow_evicted).witness
    nothing = accept(lambda values, supply, rng: np.full(len(values), -1)).mechanism
    assert replay_exactly(witness, nothing, "the witness").verdict == "inconclusive"
