"""How much of their privacy loss the checks show in our own mechanisms, and what they catch."""

import statistics

import numpy as np

from benchmarks.measure import at_least, print_table
from privmatch.audit.builtin.auction.probes import worst_case
from privmatch.audit.builtin.lookup import FAULTS, MECHANISMS, family_of
from privmatch.audit.privacy.exact.shipped.check import check_exact
from privmatch.audit.privacy.exact.shipped.comparison import compare
from privmatch.audit.privacy.power import check_power
from privmatch.audit.privacy.sampled.likelihood import RUNS, check_sampled
from privmatch.mechanism.parameters import Parameters

SEEDS = range(5)
ERROR_RATE = 5e-5
"""That of each check in a report."""


def against_counted_nodes():
    family = family_of(MECHANISMS["pmatch"])
    for rounds in (8, 32):
        for bidders in (256, 5_000):
            rng, parameters = np.random.default_rng(0), Parameters(rounds=rounds)
            found = compare(family, worst_case(family.allowed, bidders, rounds, parameters, rng))
            words = f"witnessed {float(found.loss):.3f}, proven {float(found.proven):.3f}"
            yield at_least(
                f"pmatch, {found.case.label}", words, float(found.loss / found.proven), 0.9
            )


def against_the_claim():
    for name, mechanism in MECHANISMS.items():
        loss = check_exact(mechanism, None, Parameters(), seed=0).measured["epsilon_witnessed"]
        yield at_least(f"{name}, worst transcript", f"witnessed {loss:.5f} of ε = 1", loss, 0.9)
        bounds = [sampled_bound(mechanism, seed) for seed in SEEDS]
        words = f"median of {len(SEEDS)} seeds, from {min(bounds):.3f} to {max(bounds):.3f}"
        yield at_least(f"{name}, {RUNS:,} runs", words, statistics.median(bounds), 0.85)


def against_faults():
    bound = sampled_bound(FAULTS["halved-noise"], 0)
    yield at_least(f"halved noise, {RUNS:,} runs", f"ε ≥ {bound:.3f}, claimed 1", bound, 1)
    caught = sum(check_power(seed=seed, controls={}).measured["caught"] for seed in SEEDS)
    words = f"caught {caught} times: {len(FAULTS)} faults, {len(SEEDS)} seeds"
    yield at_least("planted faults", words, caught / len(FAULTS) / len(SEEDS), 1)


def sampled_bound(mechanism, seed):
    found = check_sampled(mechanism, Parameters(), error_rate=ERROR_RATE, seed=seed)
    return found.measured["epsilon_lower"]


def results():
    yield from against_counted_nodes()
    yield from against_the_claim()
    yield from against_faults()


if __name__ == "__main__":
    print_table(results())
