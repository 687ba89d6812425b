"""The runs that `--stop-early` takes to refute a false claim, beside APT.

APT is the sequential auditor of Kutta, Dunsche, Wei and Zikas (arXiv 2602.06518). Its figures come
from that paper and its stored trials, and count the runs on both inputs. It is not run here.
"""

import statistics
from functools import partial

from benchmarks.measure import Result, at_most, print_table
from privmatch.audit.findings import Verdict
from privmatch.audit.privacy.auditor import audit_privacy

SEEDS, CONFIDENCE, FEW_RUNS = range(200), 0.95, 20_100


def noisy_sum(law, data, rng, size):
    return data.sum() + getattr(rng, law)(size=size)


def noisy_mean(law, epsilon, data, rng, size):
    """The noise follows the true number of records, and so gives it away."""
    return data.mean() + getattr(rng, law)(scale=2 / (len(data) * epsilon), size=size)


def sum_case(law, **claim):
    return partial(noisy_sum, law), {"pair": ([0], [1]), **claim}


def mean_case(law, epsilon):
    claim = {"epsilon": epsilon, "delta": 1e-5 if law == "normal" else 0}
    return partial(noisy_mean, law, epsilon), {"pair": ([0], [0, 1]), **claim}


MEAN_RUNS = {
    "Gaussian sum, μ = 0.5": (sum_case("normal", mu=0.5), 376),
    "Gaussian sum, μ = 0.8": (sum_case("normal", mu=0.8), 2_906),
    "Laplace sum, ε = 0.5": (sum_case("laplace", epsilon=0.5), 440),
    "Laplace sum, ε = 0.8": (sum_case("laplace", epsilon=0.8), 3_400),
    "Gaussian mean, ε = 0.01": (mean_case("normal", 0.01), 118),
    "Gaussian mean, ε = 0.1": (mean_case("normal", 0.1), 136),
    "Laplace mean, ε = 0.01": (mean_case("laplace", 0.01), 173),
    "Laplace mean, ε = 0.1": (mean_case("laplace", 0.1), 228),
}
REJECTED = {
    "Gaussian mean, ε = 1": (mean_case("normal", 1), 0.32),
    "Laplace mean, ε = 1": (mean_case("laplace", 1), 0.08),
}


def audits(case, seeds=SEEDS, **options):
    """How many fail, and the mean of the runs that they used, whether they failed or not."""
    function, stated = case
    findings = [
        audit_privacy(
            function, stop_early=True, confidence=CONFIDENCE, seed=seed, **stated, **options
        )
        for seed in seeds
    ]
    failed = sum(finding.verdict == Verdict.FAIL for finding in findings)
    return failed, statistics.mean(finding.measured["runs"] for finding in findings)


def results():
    ratios = []
    for name, (case, theirs) in MEAN_RUNS.items():
        failed, runs = audits(case)
        ratios.append(runs / theirs)
        words = f"{runs:,.0f} runs against {theirs:,}; {failed} of {len(SEEDS)} rejected"
        yield at_most(name, words, ratios[-1], 1.5)
    mean = statistics.geometric_mean(ratios)
    yield at_most("Geometric mean", f"of {len(ratios)} ratios", mean, 0.8)
    for name, (case, theirs) in REJECTED.items():
        failed, runs = audits(case, runs=FEW_RUNS)
        share = failed / len(SEEDS)
        words = f"{share:.0%} rejected against {theirs:.0%}, in {runs:,.0f} runs on average"
        yield Result(name, words, share / theirs, "above 1", share > theirs)


if __name__ == "__main__":
    print_table(results())
