"""diffprivlib and OpenDP, called as their own documentation shows."""

import inspect
import itertools

import numpy as np
import opendp.prelude as dp
import pytest
from scipy.stats import ks_2samp

from privmatch.audit.privacy.exact.following.libraries import following_libraries
from privmatch.audit.privacy.exact.following.steering import Steering
from privmatch.audit.privacy.exact.following.tape import RUNNING, Learned, Tape

diffprivlib = pytest.importorskip("diffprivlib")
tools, models, mechanisms = diffprivlib.tools, diffprivlib.models, diffprivlib.mechanisms
dp.enable_features("contrib", "honest-but-curious")

REPLACED = {"search": "replace", "bounds": (0, 100)}
ADDED = {"search": "add-remove", "bounds": (0, 100)}
FLOATS = dp.vector_domain(dp.atom_domain(T=float, nan=False)), dp.symmetric_distance()
COUNT = FLOATS >> dp.t.then_count() >> dp.m.then_laplace(1.0)
SCORES = dp.vector_domain(dp.atom_domain(T=float, nan=False)), dp.linf_distance(T=float)
WHOLE = dp.atom_domain(T=int), dp.absolute_distance(T=int)
REAL = dp.atom_domain(T=float, nan=False), dp.absolute_distance(T=float)

AT_THEIR_CLAIMS = {
    "sum": (lambda x: tools.sum(x, epsilon=1, bounds=(0, 100)), REPLACED),
    "mean": (lambda x: tools.mean(x, epsilon=1, bounds=(0, 100)), REPLACED),
    "var": (lambda x: tools.var(x, epsilon=1, bounds=(0, 100)), REPLACED),
    "quantile": (lambda x: tools.quantile(x, 0.1, epsilon=1, bounds=(0, 100)), REPLACED),
    "histogram": (lambda x: tools.histogram(x, epsilon=1, bins=4, range=(0, 100)), ADDED),
    "opendp count": (lambda x: COUNT(x.tolist()), ADDED),
}


@pytest.mark.parametrize(("release", "inputs"), AT_THEIR_CLAIMS.values(), ids=AT_THEIR_CLAIMS)
def test_a_tool_passes_at_its_own_claim_and_spends_it(exact, release, inputs):
    found = exact(lambda data, rng: release(data), **inputs)
    assert found.verdict == "pass"
    assert 0.95 < found.measured["epsilon_witnessed"] <= 1


@pytest.mark.parametrize(
    "names",
    [*itertools.combinations(("sum", "mean", "quantile"), 2), ("histogram", "opendp count")],
)
def test_two_together_fail_a_claim_that_covers_one(exact, names):
    (one, inputs), (other, _) = (AT_THEIR_CLAIMS[name] for name in names)
    found = exact(lambda data, rng: (one(data), other(data)), **inputs)
    assert found.verdict == "fail"
    assert len(found.measured["budget"]) == 2
    assert exact(lambda data, rng: (one(data), other(data)), epsilon=2, **inputs).verdict == "pass"


@pytest.mark.filterwarnings("ignore::RuntimeWarning")  # Its optimiser overflows on some inputs.
@pytest.mark.parametrize("intercept", [True, False])
@pytest.mark.parametrize("seed", range(2))
def test_the_regression_fails_at_the_line_whose_sensitivity_is_wrong(exact, intercept, seed):
    def regression(data, rng):
        model = models.LinearRegression(
            epsilon=1, bounds_X=(0, 1), bounds_y=(0, 1), fit_intercept=intercept
        )
        return model.fit(data[["a", "b"]].to_numpy(), data["y"].to_numpy()).coef_

    columns = {name: {"min": 0, "max": 1} for name in "aby"}
    found = exact(regression, search="replace", columns=columns, seed=seed)
    source = inspect.getsourcelines(models.linear_regression)[0]
    (line,) = (at for at, text in enumerate(source, 1) if "bounds_X[0][i], bounds_X[0][i]" in text)
    assert found.verdict == "fail"
    assert f"sensitivity is set at diffprivlib/models/linear_regression.py:{line}." in found.summary
    assert max(found.measured["budget"], key=lambda each: each["share"])["line"] == line + 3


def in_a_context(data, rng):
    context = dp.Context.compositor(
        data.tolist(), dp.unit_of(contributions=1), dp.loss_of(epsilon=1.0), 2, domain=FLOATS[0]
    )
    return [context.query().count().laplace().release() for _ in range(2)]


GAUSSIAN_SUM = FLOATS >> dp.t.then_clamp((0.0, 2.0)) >> dp.t.then_sum() >> dp.m.then_gaussian(2.0)
COMPOSED = dp.c.make_composition([COUNT, COUNT >> (lambda count: count / 2)])
APPROXIMATE = dp.c.make_fix_delta(dp.c.make_zCDP_to_approxDP(GAUSSIAN_SUM), 1e-6)


@pytest.mark.parametrize(
    ("function", "claim", "spent"),
    [
        (in_a_context, {"epsilon": 1}, 1),
        (lambda x, r: COMPOSED.invoke(x.tolist()), {"epsilon": 2}, 2),
        (lambda x, r: GAUSSIAN_SUM(x.tolist()), {"zcdp": GAUSSIAN_SUM.map(1)}, 0.5),
        (
            lambda x, r: APPROXIMATE(x.tolist()),
            {"epsilon": APPROXIMATE.map(1)[0], "delta": 1e-6},
            4.887,
        ),
    ],
)
def test_opendp_chains_are_taken_apart(exact, function, claim, spent):
    found = exact(function, **claim, pair=([1, 0], [1, 0, 9]), runs=60)
    assert found.verdict == "pass"
    assert found.measured["budget"][0]["file"].endswith("test_libraries.py")
    assert sum(each["loss"] for each in found.measured["budget"]) == pytest.approx(spent, rel=1e-3)


def test_a_mechanism_whose_law_is_not_known_is_named(exact):
    top_two = dp.m.make_noisy_top_k(*SCORES, dp.max_divergence(), 2, 1.0)
    vector = mechanisms.Vector(epsilon=1, function_sensitivity=1, dimension=1)
    for function, name in (
        (lambda x, r: top_two(x.tolist()), "make_noisy_top_k"),
        (lambda x, r: vector.randomise(lambda w: x.sum())(np.ones(1)), "Vector mechanism"),
    ):
        found = exact(function, runs=100)
        assert found.verdict == "inconclusive"
        assert f"{name} at " in found.summary


def keyed(number):
    domain = dp.map_domain(
        dp.atom_domain(T=str), dp.atom_domain(T=number, nan=False if number is float else None)
    )
    return domain, dp.l01inf_distance(dp.absolute_distance(T=number))


@pytest.mark.parametrize(("number", "chance"), [(float, 1 / 2), (int, 1 / (1 + np.exp(-1)))])
def test_a_key_that_one_input_lacks_is_charged_to_delta(exact, number, chance):
    release = dp.m.make_laplace_threshold(*keyed(number), 1.0, number(14))

    def counts(data, rng):
        return release({str(at): number(count) for at, count in enumerate(data) if count})

    delta = chance * np.exp(-13)
    assert exact(counts, delta=delta, runs=1_500, pair=([0, 2], [1, 2])).verdict == "pass"
    assert exact(counts, delta=delta, epsilon=0.99, stop_early=True).verdict == "fail"
    found = exact(counts, delta=0.99 * delta)
    assert found.verdict == "fail"
    assert f"need δ = {delta:.3g}" in found.summary


def test_true_counts_under_privately_chosen_keys_fail(exact):
    release = dp.m.make_laplace_threshold(*keyed(int), 1.0, 15)

    def counts(data, rng):
        true = {str(at): int(count) for at, count in enumerate(data)}
        return {key: true[key] for key in release(true)}

    found = exact(counts, delta=1e-6, pair=([40, 6], [40, 7]))
    assert found.measured["delta_witnessed"] == pytest.approx(np.exp(-8) / (1 + np.exp(-1)))


def test_a_seed_that_is_published_is_no_pass(exact):
    def release(data, rng):
        seed = int(rng.integers(2**32))
        return seed, mechanisms.Laplace(**ONE, random_state=seed).randomise(data.sum())

    found = exact(release)
    assert found.verdict == "inconclusive"
    assert "output[0] is a number from `rng` that may be the seed" in found.summary


def test_two_laws_with_one_seed_are_inconclusive(exact):
    def release(data, rng):
        options = {**ONE, "random_state": int(rng.integers(2**32))}
        made = mechanisms.Laplace(**options), mechanisms.Geometric(**options)
        return [each.randomise(int(data.sum())) for each in made]

    found = exact(release)
    assert found.verdict == "inconclusive"
    assert "share one seed" in found.summary


def twice_with(seeds):
    def both(data, rng):
        values, options = (data.sum(), 7), {"epsilon": 1, "sensitivity": 1}
        made = [mechanisms.Laplace(**options, random_state=each) for each in seeds(rng)]
        return [each.randomise(value) for each, value in zip(made, values, strict=True)]

    return both


LASTING = np.random.RandomState(0)


@pytest.mark.parametrize(
    ("seeds", "words"),
    [
        (lambda rng: (42, None), "has a fixed seed"),
        (lambda rng: [int(rng.integers(2**32))] * 2, "is added to 2 inputs"),
        (lambda rng: rng.integers(2**32, size=2).tolist(), None),
        (lambda rng: [np.random.RandomState(rng.bit_generator) for _ in "12"], None),
        (lambda rng: [LASTING] * 2, None),
        (lambda rng: (LASTING.seed(1) or LASTING, None), "has a fixed seed"),
    ],
)
def test_a_fixed_or_shared_seed_fails_and_a_fresh_one_passes(exact, seeds, words):
    found = exact(twice_with(seeds))
    assert found.verdict == ("fail" if words else "pass")
    assert (words or "") in found.summary


@pytest.mark.parametrize("name", ["mean", "median", "var"])
def test_a_tool_with_a_fixed_seed_fails(exact, name):
    def release(data, rng):
        return getattr(tools, name)(data, bounds=(0, 100), random_state=0)

    assert exact(release, **REPLACED).verdict == "fail"


@pytest.mark.filterwarnings("ignore::RuntimeWarning")
def test_a_utility_that_is_nan_on_one_input_fails(exact):
    def release(data, rng):
        utility = [0.0, float(data[0] / data[0])]
        return mechanisms.Exponential(epsilon=1, sensitivity=1, utility=utility).randomise()

    assert exact(release, pair=([0], [1])).verdict == "fail"


def of(name, value=None, **options):
    mechanism = getattr(mechanisms, name)(**options, random_state=0)
    return lambda: mechanism.randomise(value)


ONE = {"epsilon": 0.8, "sensitivity": 2}
UTILITIES = [("a", "b", 1), ("a", "c", 3), ("b", "c", 2)]
SAMPLERS = {
    "Laplace": of("Laplace", 1, delta=0.3, **ONE),
    "LaplaceFolded": of("LaplaceFolded", 1, lower=0, upper=5, **ONE),
    "LaplaceBoundedDomain": of("LaplaceBoundedDomain", 1, lower=0, upper=9, **ONE),
    "LaplaceBoundedNoise": of("LaplaceBoundedNoise", 1, delta=0.2, **ONE),
    "Snapping": of("Snapping", 1, lower=-20, upper=20, **ONE),
    "Staircase": of("Staircase", 1, **ONE),
    "GeometricTruncated": of("GeometricTruncated", 1, lower=0, upper=9, **ONE),
    "Gaussian": of("Gaussian", 1, delta=0.1, **ONE),
    "GaussianAnalytic": of("GaussianAnalytic", 1, delta=0.1, **ONE),
    "GaussianDiscrete": of("GaussianDiscrete", 1, delta=0.1, **ONE),
    "Uniform": of("Uniform", 1, delta=0.1, sensitivity=2),
    "Exponential": of("Exponential", utility=[0, 9, 4], measure=[3, 1, 1], **ONE),
    "PermuteAndFlip": of("PermuteAndFlip", utility=[0, 5, 3], monotonic=True, **ONE),
    "ExponentialCategorical": of("ExponentialCategorical", "a", epsilon=3, utility_list=UTILITIES),
    "Binary": of("Binary", "b", epsilon=1, value0="a", value1="b"),
    "quantile": lambda: tools.quantile([1, 1, 2, 7], 0.3, epsilon=3, bounds=(0, 9)),
    **{
        name: lambda release=release, value=value: release({"a": value}).get("a", 0 * value)
        for name, release, value in [
            ("threshold", dp.m.make_laplace_threshold(*keyed(int), 1.0, 3), 2),
            ("negative threshold", dp.m.make_laplace_threshold(*keyed(int), 1.0, -3), -2),
            ("real threshold", dp.m.make_laplace_threshold(*keyed(float), 1.0, 3.0), 2.5),
            (
                "gaussian threshold",
                dp.m.make_gaussian_threshold(
                    keyed(int)[0], dp.l02inf_distance(dp.absolute_distance(T=float)), 1.0, 3
                ),
                2,
            ),
        ]
    },
    **{
        name: lambda measurement=measurement, value=value: measurement(value)
        for name, measurement, value in [
            ("whole laplace", dp.m.make_laplace(*WHOLE, 1.5), 3),
            ("bounded geometric", dp.m.make_geometric(*WHOLE, 1.5, (0, 4)), 3),
            ("whole gaussian", dp.m.make_gaussian(*WHOLE, 0.7), 3),
            ("laplace", dp.m.make_noise(*REAL, dp.max_divergence(), 1.5), 3.0),
            ("gaussian", dp.m.make_noise(*REAL, dp.zero_concentrated_divergence(), 1.5), 3.0),
            ("pure maximum", dp.m.make_noisy_max(*SCORES, dp.max_divergence(), 1.0), [0.0, 1.0]),
            (
                "concentrated minimum",
                dp.m.make_noisy_max(*SCORES, dp.zero_concentrated_divergence(), 1.0, True),
                [0.0, 1.0],
            ),
            ("response", dp.m.make_randomized_response(["a", "b", "c"], 0.6), "b"),
            ("yes or no", dp.m.make_randomized_response_bool(0.8), False),
        ]
    },
}


@pytest.mark.parametrize("draw", SAMPLERS.values(), ids=SAMPLERS)
def test_a_stand_in_has_the_law_of_the_real_sampler(draw):
    """OpenDP takes no seed, so each test has a false alarm rate of 10⁻⁹."""
    real, tape = [draw() for _ in range(5_000)], Tape(Steering(0), Learned())
    with following_libraries():
        token = RUNNING.set(tape)
        ours = [draw() for _ in real]
        RUNNING.reset(token)
    assert (len(tape.calls), tape.unknown) == (len(real), None)
    assert isinstance(ours[0], float) == isinstance(real[0], float)
    ranks = np.unique([*real, *ours], return_inverse=True)[1]
    assert ks_2samp(*np.split(ranks, 2), method="asymp").pvalue > 1e-9
