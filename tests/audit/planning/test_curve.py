from dataclasses import replace

import pytest

from privmatch.audit.builtin.lookup import FAULTS
from privmatch.audit.findings import Verdict
from privmatch.audit.planning import curve
from privmatch.audit.planning.guarantee import guaranteed_loss, guaranteed_supply
from privmatch.audit.planning.simulation import SimulationEffort, equal_supplies, simulate
from privmatch.audit.report.figures import draw
from privmatch.audit.report.text import strict_json
from privmatch.audit.workers import Workers
from privmatch.mechanism.auction.pmatch import PMatch
from privmatch.mechanism.parameters import Parameters
from privmatch.mechanism.posted.posted import Posted
from privmatch.mechanism.raffle.raffle import Raffle


def finding(**mechanisms):
    return curve.loss_against_supply(seed=3, quick=True, workers=Workers(), **mechanisms)


def test_the_figure_orders_the_guarantee_the_simulations_and_the_bounds():
    found = finding()
    assert (found.id, found.verdict) == ("supply-curve", Verdict.PASS)
    lead, chart = found.charts
    raffle, truthful, posted, lottery = (series.y for series in lead.series)
    assert raffle[1] > truthful[1] > lottery[1] > posted[1] == 0
    assert posted[-1] > 0.95 > 0.7 > raffle[-1]
    assert (chart.log_x, chart.log_y) == (True, True)
    kinds = [series.label.rpartition(" ")[2] for series in chart.series]
    assert kinds == ["(proved)", *["(simulated)"] * 3, "(proved)", "(proved)"]
    for _, guarantee, pmatch, posted, raffle, bound in found.tables[0].rows:
        assert raffle > bound
        assert guarantee >= pmatch >= posted > bound
    assert min(chart.series[0].y) < 0.01
    assert b"<svg" in draw(chart)
    assert "null" not in strict_json(found.measured)


class Oversold(Posted):
    def calibrate(self, public, parameters):
        capacity = tuple(2 * copies for copies in public.supply)
        return replace(super().calibrate(public, parameters), capacity=capacity)


class Unsold(Posted):
    def calibrate(self, public, parameters):
        return replace(super().calibrate(public, parameters), capacity=(0,) * len(public.goods))


@pytest.mark.parametrize(
    ("posted", "fault"),
    [(Oversold(), "overflowed"), (Unsold(), "does not fall"), (PMatch(), "no less supply")],
)
def test_a_broken_mechanism_fails_it(posted, fault):
    found = finding(posted=posted)
    assert found.verdict == Verdict.FAIL
    assert fault in found.measured["faults"][0]


class FewInvited(Raffle):
    def calibrate(self, public, parameters):
        return replace(super().calibrate(public, parameters), winning_tickets=1)


@pytest.mark.parametrize(
    ("raffle", "fault"),
    [(FAULTS["test-skipped-after-sale"], "overflowed"), (FewInvited(), "does not lead")],
)
def test_a_broken_raffle_fails_it(raffle, fault):
    found = finding(raffle=raffle)
    assert found.verdict == Verdict.FAIL
    assert fault in found.measured["faults"][0]


def test_the_guarantee_has_the_papers_constants_and_inverts():
    # 16 · 288√2/0.01 · log₂(72e12/0.01)^2.5 · ln(800) / 0.1, with log₂(7.2e15) = 52.6769.
    parameters = Parameters(gamma=0.05)
    supply = guaranteed_supply(0.1, 10**12, 10, parameters)
    assert supply == pytest.approx(8.773e11, rel=1e-3)
    assert guaranteed_loss(round(supply), 10**12, 10, parameters) == pytest.approx(0.1)
    assert guaranteed_loss(10**6, 10**12, 10, parameters) == 1


@pytest.mark.parametrize(
    ("mechanism", "size"),
    [
        (Posted(), equal_supplies(8000, 4, 2000)),
        (PMatch(), equal_supplies(80_000, 4, 20_000)),
        (Raffle(), equal_supplies(80_000, 4, 4000)),
        (Raffle(), equal_supplies(20_000, 4, 5000)),
    ],
)
def test_a_scale_model_loses_what_the_full_market_does(mechanism, size):
    full, model = (
        simulate(mechanism, size, Parameters(), SimulationEffort(3, most), seed=0)
        for most in (10**5, 3000)
    )
    assert (full.full_size, model.full_size) == (True, False)
    assert model.lost == pytest.approx(
        full.lost, rel=0.15, abs=0.005 if mechanism.name == "raffle" else 0.002
    )
