"""The scenarios that Hypothesis may draw: markets, parameters and counter errors within E."""

import math
from collections.abc import Sequence
from dataclasses import replace

from hypothesis import strategies as st

from privmatch.audit.paper.theorems.scenario import Errors, Scenario, paper
from privmatch.mechanism.parameters import Parameters

_ALPHAS = (0.25, 0.1, 0.3, 0.5)
_VALUE_STEPS = 20


@st.composite
def any_scenarios(draw: st.DrawFn) -> Scenario:
    """No premise but the error bound: any number of rounds, and supplies down to none."""
    error_bound, goods = draw(st.integers(0, 3)), draw(st.integers(1, 3))
    least = 2 * error_bound + 2
    supply = [draw(st.integers(least, least + 12))]
    supply += [draw(st.integers(0, least + 12)) for _ in range(goods - 1)]
    parameters = Parameters(
        alpha=draw(st.sampled_from(_ALPHAS)),
        rho=draw(st.sampled_from((0.01, 0.3))),
        rounds=draw(st.integers(1, 12)),
    )
    return draw(_filled(supply, supply[0] + 1, parameters, error_bound))


@st.composite
def converging_scenarios(draw: st.DrawFn) -> Scenario:
    """The paper's T, on markets near the least that the lemmas on halting allow."""
    error_bound, goods = draw(st.integers(0, 2)), draw(st.integers(1, 3))
    parameters = paper(draw(st.sampled_from(_ALPHAS)), draw(st.sampled_from((0.25, 0.125, 0.5))))
    least = max(8 * error_bound + 1, 3)
    supply = [draw(st.integers(least, least + 30)) for _ in range(goods)]
    bidders = max(math.ceil(8 * error_bound / parameters.rho), min(supply) + 1)
    return draw(_filled(supply, bidders, parameters, error_bound))


@st.composite
def oversupplied_scenarios(draw: st.DrawFn) -> Scenario:
    """Small α = ρ and large supplies, beside goods that nobody wants: d is far above nb."""
    error_bound, alpha = draw(st.integers(0, 1)), draw(st.sampled_from((0.1, 0.05)))
    least = math.ceil((4 * error_bound + 2) * (1 + 1 / alpha))
    supply = [draw(st.integers(least, least + 30)) for _ in range(draw(st.integers(2, 3)))]
    bidders = max(math.ceil(8 * error_bound / alpha), max(supply) + draw(st.integers(1, least)))
    scenario = draw(_filled(supply, bidders, paper(alpha, alpha), error_bound))
    idle = draw(st.integers(4, 12))
    return replace(
        scenario,
        bidders=[(count, [*values, *[0.0] * idle]) for count, values in scenario.bidders],
        supply=supply + [least] * idle,
        bid_errors=[*scenario.bid_errors, *[()] * idle],
        bundle_size=draw(st.integers(1, 2)),
    )


@st.composite
def with_bundles(draw: st.DrawFn, scenarios: st.SearchStrategy[Scenario]) -> Scenario:
    """Bidders want their best few distinct goods, or several copies at a falling worth."""
    scenario = draw(scenarios)
    slots = draw(st.sampled_from(((), (0.5, 0.5), (0.7, 0.3), (0.5, 0.3, 0.2))))
    size = len(slots) or len(scenario.supply) - draw(st.integers(0, len(scenario.supply) - 1))
    return replace(scenario, bundle_size=size, slots=slots)


@st.composite
def _filled(
    draw: st.DrawFn,
    supply: Sequence[int],
    least_bidders: int,
    parameters: Parameters,
    error_bound: int,
) -> Scenario:
    counts = draw(st.lists(st.integers(1, 30), min_size=1, max_size=4))
    counts[0] += max(least_bidders - sum(counts), 0)
    values = st.integers(0, _VALUE_STEPS).map(lambda steps: (_VALUE_STEPS - steps) / _VALUE_STEPS)
    stretch = st.tuples(st.integers(1, sum(counts)), st.integers(-error_bound, error_bound))

    def errors() -> Errors:
        return draw(st.lists(stretch, min_size=1, max_size=3)) if error_bound else []

    return Scenario(
        [(count, [draw(values) for _ in supply]) for count in counts],
        supply,
        parameters,
        error_bound,
        bid_errors=[errors() for _ in supply],
        halting_errors=errors(),
        shuffle=draw(st.integers(0, 3)),
    )
