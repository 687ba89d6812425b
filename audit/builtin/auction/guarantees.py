"""The welfare theorems as repaired: their premises, and the welfare that they promise.

Theorems 3.5 and 4.2 run the auction with increment and share both a third of their α, so an
auction with increment α and share ρ is covered at 3·max(α, ρ).
"""

from privmatch.audit.builtin.auction.equilibrium import least_supply
from privmatch.audit.market.attained import TOLERANCE
from privmatch.audit.market.promises import Guarantee, Premise
from privmatch.mechanism.auction.calibration import AuctionCalibration
from privmatch.mechanism.auction.multiplicative import PMatchMultiplicative, estimate_margin
from privmatch.mechanism.auction.palloc import PAlloc
from privmatch.mechanism.auction.pmatch import PMatch
from privmatch.mechanism.interface import require_table
from privmatch.mechanism.markets.market import AnyMarket


def additive_guarantee(calibration: AuctionCalibration, optimum: float) -> Guarantee:
    public, parameters = calibration.public, calibration.parameters
    loss = 3 * max(parameters.alpha, parameters.rho)
    supply = least_supply(calibration)
    premises = (
        Premise("the least supply", supply, 4 * calibration.unsold_bound / loss),
        Premise("the number of bidders", public.bidders, supply + 1),
        Premise("ρn", parameters.rho * public.bidders, 8 * calibration.error_bound),
        Premise("T", calibration.rounds, PMatch().paper_rounds(public, parameters)),
    )
    return Guarantee("Theorem 3.5", premises, optimum - loss * public.bidders)


def multiplicative_guarantee(
    market: AnyMarket, calibration: AuctionCalibration, optimum: float
) -> Guarantee:
    public, parameters = calibration.public, calibration.parameters
    alpha, min_value, error = parameters.alpha, parameters.min_value, calibration.error_bound
    table = require_table(calibration.mechanism, market)
    values = table.rows[table.counts > 0]
    stated = parameters.public_optimum
    estimate_slack = 4 * estimate_margin(parameters) if stated is None else 0
    supply_needed = max(18 * error / alpha + 1, calibration.unsold_bound * (1 + 1 / alpha))
    premises = [
        Premise("the least supply", least_supply(calibration), supply_needed),
        Premise("OPT", optimum, 16 * min_value * error / alpha + estimate_slack),
        Premise("the least positive value", values.min(initial=1, where=values > 0), min_value),
        Premise("T", calibration.rounds, PMatchMultiplicative().paper_rounds(public, parameters)),
    ]
    if stated is not None:
        premises.append(Premise("the public OPT", stated, optimum * (1 - TOLERANCE)))
        premises.append(Premise("OPT", optimum, stated * (1 - TOLERANCE)))
    return Guarantee("Theorem 3.11", tuple(premises), (1 - 3 * alpha / min_value) * optimum)


def substitutes_guarantee(calibration: AuctionCalibration, optimum: float) -> Guarantee:
    public, parameters = calibration.public, calibration.parameters
    loss = 3 * max(parameters.alpha, parameters.rho)
    size = sum(public.supply)
    premises = (
        Premise("the least supply", least_supply(calibration), 3 * calibration.unsold_bound / loss),
        Premise("the total supply", size, public.bidders),
        Premise("the halting target", calibration.halting_target or 0, 8 * calibration.error_bound),
        Premise("T", calibration.rounds, PAlloc().paper_rounds(public, parameters)),
    )
    return Guarantee("Theorem 4.2", premises, optimum - loss * size)
