import numpy as np
import pytest

from privmatch.audit.privacy.claims.epsilon import EpsilonClaim
from privmatch.audit.privacy.inputs.pairs import Pair
from privmatch.audit.privacy.sampled.forecast import FULL_DISCOUNT, forecast
from privmatch.audit.privacy.sampled.learning import ScorerCounts, tally
from privmatch.audit.privacy.sampled.outputs import ObserverView
from privmatch.audit.privacy.sampled.sampler import OutputSampler
from privmatch.audit.privacy.sampled.scorers.linear import WeightedSum
from privmatch.audit.privacy.sampled.subject import Subject

LOSS, RUNS, TRIALS = 0.1, 10_000, 200


def forecasts(function, discount):
    """For the event that the output is above 1, whose loss is exactly `LOSS`."""
    sampler = OutputSampler(
        Subject.of(function), Pair.of(1, 0), ObserverView(()), np.random.default_rng(0)
    )
    scorer, cuts = WeightedSum(np.ones(1)), np.ones(1)
    blank = [ScorerCounts(scorer, cuts, np.zeros((3, 2)))]
    studies = (ScorerCounts(scorer, cuts, *tally(blank, RUNS, sampler)) for _ in range(TRIALS))
    return np.array([forecast(s, EpsilonClaim(1, 0.9), 10**12, discount).bound for s in studies])


@pytest.mark.parametrize(("seeded", "error"), [(True, 0.0046), (False, 0.0149)])
def test_a_forecast_knows_its_own_error_with_and_without_same_seeds(seeded, error):
    own = np.random.default_rng(1)

    def noisy(data, rng, size):
        return data + (rng if seeded else own).laplace(scale=1 / LOSS, size=size)

    plain, discounted = forecasts(noisy, 0), forecasts(noisy, FULL_DISCOUNT)
    # 200 trials give a standard deviation to within 5%, so 20% is four standard errors.
    assert plain.std() == pytest.approx(error, rel=0.2)
    errors_taken_off = np.sqrt(2 * np.log(2 / 0.5))
    assert (plain - discounted).mean() == pytest.approx(errors_taken_off * error, rel=0.2)
