"""The conditions of an equilibrium, and the welfare floor, as margins of how an auction ended."""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from privmatch.audit.market.attained import TOLERANCE, regrets
from privmatch.audit.market.promises import Premise
from privmatch.audit.paper.as_printed.auction import PrintedAuction, printed_unsold_bound
from privmatch.audit.paper.theorems.errata import Erratum
from privmatch.audit.paper.theorems.runners import Runner, as_shipped
from privmatch.audit.paper.theorems.scenario import Played, Scenario
from privmatch.audit.paper.theorems.statement import Contrast, StatementCase
from privmatch.mechanism.auction.auction import Auction
from privmatch.mechanism.auction.calibration import AuctionCalibration

CheckOfAuction = Callable[[Played], StatementCase]

UTILITY, COPIES, BIDDERS, WELFARE = "utility", "copies", "bidders", "welfare"


def small_regret(played: Played, share: float = 1) -> StatementCase:
    """Whoever is not active regrets at most that `share` of α for each good that she holds."""
    assert played.active is not None
    regret = regrets(played.market, played.prices, played.allocation)
    room = share * played.calibration.parameters.alpha * played.sizes - regret + TOLERANCE
    # Those who hold nothing and want nothing have no room by definition, and would mask the rest.
    judged = np.flatnonzero(~played.active & ((played.sizes > 0) | (room < 0)))
    if not judged.size:
        return StatementCase(played.calibration.parameters.alpha, played.shown, UTILITY)
    worst = int(judged[room[judged].argmin()])
    shown = {"bidder": worst + 1, "regret": float(regret[worst]), "prices": played.prices.tolist()}
    return StatementCase(float(room[worst]), {**played.shown, **shown}, UTILITY)


def supply_kept(played: Played, beta: float | None = None) -> StatementCase:
    """No good overflows, and one with a price has at most β copies unsold."""
    beta = played.calibration.unsold_bound if beta is None else beta
    unsold, excess = played.reached.beta, played.reached.excess
    shown = {"beta": beta, "unsold": unsold, "overflow": max(excess, 0)}
    return StatementCase(min(beta - unsold, -excess), {**played.shown, **shown}, COPIES)


def printed_supply_kept(played: Played) -> StatementCase:
    return supply_kept(played, printed_unsold_bound(played.calibration.error_bound))


def few_unsatisfied(played: Played, share: float = 1) -> StatementCase:
    """At most that `share` of ρn bidders, or of the auction's own target, regret more than α."""
    target, unsatisfied = played.calibration.halting_target or 0, played.reached.unsatisfied
    allowed = share * target
    shown = {"allowed": allowed, "unsatisfied": unsatisfied}
    return StatementCase(allowed - unsatisfied, {**played.shown, **shown}, BIDDERS)


def in_equilibrium(played: Played) -> StatementCase:
    """The first condition that is broken, or else the margin in unsatisfied bidders."""
    dearest = float(played.prices.max())
    priced = StatementCase(1 - dearest, {**played.shown, "dearest_price": dearest}, "price")
    satisfied = few_unsatisfied(played)
    return next((each for each in (priced, supply_kept(played)) if not each.holds), satisfied)


def welfare_reached(played: Played, floor: float) -> StatementCase:
    """Welfare is at least `floor`. What hands out more copies than there are is no allocation."""
    welfare = float(played.market.values_of(played.allocation).sum())
    case = StatementCase(welfare - floor, {"floor": floor, "welfare": welfare}, WELFARE)
    if played.reached.excess > 0:
        case = StatementCase(-played.reached.excess, {"overflow": played.reached.excess}, COPIES)
    return replace(case, shown={**played.shown, **case.shown})


def unless_empty(played: Played, condition: CheckOfAuction) -> StatementCase | None:
    """An empty allocation meets too many conditions for that to count as a case."""
    case = condition(played)
    return case if played.sizes.any() or not case.holds else None


def on_shipping_code(
    mechanism: Auction,
    condition: CheckOfAuction,
    premises: Callable[[AuctionCalibration], Sequence[Premise]] = lambda _: (),
    runner: Runner = as_shipped,
) -> Callable[[Scenario], StatementCase | None]:
    """`condition` on the shipping code, for the scenarios inside `premises`."""

    def test(scenario: Scenario) -> StatementCase | None:
        if not all(premise.met for premise in premises(scenario.calibration(mechanism))):
            return None
        return unless_empty(scenario.play(mechanism, runner), condition)

    return test


def contrast(
    printed_form: str,
    scenario: Scenario,
    auctions: tuple[type[PrintedAuction], Auction],
    condition: CheckOfAuction,
    printed_condition: CheckOfAuction | None = None,
    *,
    erratum: Erratum,
    refutes_statement: bool = True,
) -> Contrast:
    """One scenario through the printed auction and the shipping one."""
    printed = (printed_condition or condition)(scenario.play_printed(auctions[0]))
    repaired = condition(scenario.play(auctions[1]))
    return Contrast(printed_form, printed, repaired, refutes_statement, erratum)
