"""Every check of the lower bounds but `lower-bound` itself, which each audit has."""

from collections.abc import Callable
from functools import partial
from operator import call

from privmatch.audit.builtin.lookup import MECHANISMS
from privmatch.audit.findings import Finding
from privmatch.audit.paper.lower_bounds.attacks import check_attack
from privmatch.audit.paper.lower_bounds.gadget import check_gadget
from privmatch.audit.paper.lower_bounds.least_loss import check_least_loss
from privmatch.audit.paper.lower_bounds.lower_bound import SUPPLIES, check_spy_value
from privmatch.audit.paper.lower_bounds.no_overflow import check_no_overflow
from privmatch.audit.paper.lower_bounds.reductions import REDUCTIONS
from privmatch.audit.paper.lower_bounds.response import check_theta
from privmatch.audit.seeds import seed_for
from privmatch.audit.workers import Workers
from privmatch.lp.bounds.spy_program import HALF, SpyProgram
from privmatch.mechanism.parameters import Parameters, require_within

_LARGEST_EPSILON = 20
"""Beyond this θ is below 10⁻⁸, and bounds nothing."""


def check_bounds(
    parameters: Parameters,
    delta: float = 0.0,
    *,
    quick: bool,
    seed: int,
    error_rate: float,
    workers: Workers,
) -> list[Finding]:
    """The attacks are on mechanisms with δ = 0, so `delta` bears on θ and the least loss alone."""
    epsilon, rate = parameters.epsilon, error_rate / (len(REDUCTIONS) + 1)
    require_within("--epsilon", epsilon, 1e-6, _LARGEST_EPSILON)
    require_within("--delta", delta, 0, 1)
    theta = partial(check_theta, epsilon, delta, parameters.gamma, bits=10**6, error_rate=rate)
    attack = partial(check_attack, markets=6 if quick else 100, error_rate=rate)
    ours = list(MECHANISMS.values())
    small = [SpyProgram.of(s, value) for s in range(1, 4 if quick else 8) for value in (None, HALF)]
    checks: list[Callable[[], Finding]] = [
        partial(theta, seed=seed_for(seed, "theta")),
        *(
            partial(attack, each, ours, epsilon, seed=seed_for(seed, each.id))
            for each in REDUCTIONS
        ),
        partial(check_gadget, small),
        partial(check_spy_value, SUPPLIES[::4] if quick else SUPPLIES),
        partial(check_least_loss, epsilon, delta, quick=quick),
        partial(check_no_overflow, parameters, quick=quick),
    ]
    return list(workers.map(call, checks, label="Lower bounds"))
