"""Runs with real noise under the `paper` calibration. A large ε brings the premises in reach."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from itertools import cycle, islice

import numpy as np

from privmatch.audit.builtin.lookup import MECHANISMS, profile_of
from privmatch.audit.market.lottery import lottery
from privmatch.audit.market.promises import Guarantee, Premise
from privmatch.audit.paper.as_printed.auction import PrintedAuction
from privmatch.audit.paper.theorems import errata
from privmatch.audit.paper.theorems.conditions import (
    BIDDERS,
    WELFARE,
    CheckOfAuction,
    contrast,
    unless_empty,
    welfare_reached,
)
from privmatch.audit.paper.theorems.errata import Erratum
from privmatch.audit.paper.theorems.runners import Runner, as_shipped
from privmatch.audit.paper.theorems.scenario import Played, Scenario
from privmatch.audit.paper.theorems.statement import (
    Contrast,
    StatementCase,
    StatementEffort,
    StatementEvidence,
)
from privmatch.lp.any_market import optimum
from privmatch.mechanism.arrays import Floats
from privmatch.mechanism.auction.auction import Auction
from privmatch.mechanism.auction.calibration import AuctionCalibration
from privmatch.mechanism.interface import Coins
from privmatch.mechanism.markets.market import AnyMarket, Market
from privmatch.mechanism.noise import SeededNoise
from privmatch.mechanism.parameters import Parameters

GAMMA = 0.01
METHOD = (
    "Runs on random markets with real noise and the paper's calibration, at an ε of 10⁴ or more, "
    "since at ε = 1 the premises ask for about 10¹² bidders; the failure rate is tested against γ."
)
_FULL_TRIALS = 60
_EVENNESS = 2000
"""The larger this is, the closer each kind of bidder stays to its expected share."""

PremisesAndCheck = tuple[Sequence[Premise], CheckOfAuction]
"""What a statement asks of a market and its calibration, and what it then promises."""


@dataclass(frozen=True)
class Setting:
    """A size of market just inside a statement's premises. The auction has ρ = α."""

    alpha: float
    epsilon: float
    bidders: int
    supply: tuple[int, ...]
    bundle_size: int = 1
    unweighted: bool = False
    """Values are 0 or 1."""
    optimum_is_public: bool = False
    tempted: float = 0.8
    """The share of bidders who like the first good best, so that prices have to move them on."""
    idle: float = 0.0
    """The share of bidders who value nothing."""

    def draw(self, rng: np.random.Generator) -> tuple[Market, Parameters]:
        """Each bidder wants one bundle and cares little for the rest, so who gets what matters."""
        values, shares = self._kinds(rng)
        counts = rng.multinomial(self.bidders, rng.dirichlet(_EVENNESS * shares))
        market = Market.of(values, self.supply, counts=counts, bundle_size=self.bundle_size)
        return market, Parameters(
            epsilon=self.epsilon,
            gamma=GAMMA,
            alpha=self.alpha,
            rho=self.alpha,
            calibration="paper",
            public_optimum=optimum(market).value if self.optimum_is_public else None,
        )

    def _kinds(self, rng: np.random.Generator) -> tuple[Floats, Floats]:
        """The values of each kind of bidder, and its expected share of the bidders."""
        goods, supply = np.arange(len(self.supply)), np.array(self.supply)
        bundle_of = goods // self.bundle_size
        wanted = np.tile(bundle_of == np.unique(bundle_of)[:, None], (2, 1))
        values = rng.uniform(0, 0.1, wanted.shape) + 0.85 * wanted
        bundles = len(values) // 2
        values[:bundles, 0] = 1
        shares = np.repeat([self.tempted, 1 - self.tempted], bundles) * (wanted @ supply)
        shares *= (1 - self.idle) / shares.sum()
        if self.idle:
            values, shares = np.vstack([values, np.zeros(len(goods))]), np.append(shares, self.idle)
        return values.round() if self.unweighted else values, shares


def trials(
    mechanism: Auction,
    settings: Sequence[Setting],
    claim: Callable[[AnyMarket, AuctionCalibration], PremisesAndCheck],
    effort: StatementEffort,
    unit: str,
    runner: Runner = as_shipped,
) -> StatementEvidence:
    """Each trial has a market of its own. A quick run has just enough to fail, on one setting."""
    rng = np.random.default_rng(effort.seed)
    enough = math.floor(math.log(effort.error_rate, GAMMA)) + 1
    planned = [settings[0]] * enough if effort.quick else islice(cycle(settings), _FULL_TRIALS)
    cases: list[StatementCase] = []
    unmet = "nothing was allocated"
    for setting in planned:
        market, parameters = setting.draw(rng)
        calibration = mechanism.calibrate(market.public, parameters)
        premises, condition = claim(market, calibration)
        if missed := [premise for premise in premises if not premise.met]:
            unmet = str(missed[0])
            continue
        coins = Coins.toss(market.bidders, rng)
        outcome = runner(mechanism, market, calibration, coins, SeededNoise(rng))
        shown = {**vars(setting), "values": market.rows.tolist(), "counts": market.counts.tolist()}
        prices = outcome.billboard.final_prices()
        played = Played(market, calibration, prices, outcome.allocation, shown)
        if case := unless_empty(played, condition):
            cases.append(replace(case, may_break=GAMMA))
    epsilons = sorted({case.shown["epsilon"] for case in cases})
    return StatementEvidence(
        cases, unit, measured={"epsilons": epsilons, "gamma": GAMMA}, unmet=unmet
    )


def welfare_trials(
    mechanism: Auction, settings: Sequence[Setting], effort: StatementEffort, runner: Runner
) -> StatementEvidence:
    """Trials of the welfare theorem that covers `mechanism`.

    A market on which a blind lottery would reach the floor tests nothing, and does not count.
    """

    def claim(market: AnyMarket, calibration: AuctionCalibration) -> PremisesAndCheck:
        promised = _guarantee(market, calibration)
        blind = lottery(market, np.random.default_rng(effort.seed))
        telling = Premise("the floor less a blind lottery's welfare", promised.floor - blind, 1)
        return [*promised.premises, telling], lambda played: welfare_reached(played, promised.floor)

    return trials(mechanism, settings, claim, effort, WELFARE, runner)


def welfare_contrast(
    printed_form: str,
    scenario: Scenario,
    auctions: tuple[type[PrintedAuction], Auction],
    erratum: Erratum,
) -> Contrast:
    """Both auctions against the floor of the welfare theorem, which the repairs leave as it is."""
    floor = _guarantee(scenario.market, scenario.calibration(auctions[1])).floor
    return contrast(
        printed_form,
        scenario,
        auctions,
        lambda played: welfare_reached(played, floor),
        erratum=erratum,
    )


def missing_premise(premise: str, scenario: Scenario, form: type[PrintedAuction]) -> Contrast:
    """`scenario` meets a theorem's printed premises. Does it meet those of the lemma on halting?"""
    target = form.halting_target(scenario.market.public, scenario.parameters)
    needed = 8 * scenario.error_bound
    shown = {**scenario.shown, "halting_target": target, "needed": needed}
    return Contrast(
        f"the proof's use of its lemma on halting, which needs the further premise {premise}",
        StatementCase(target - needed, shown, BIDDERS),
        repaired=None,
        refutes_statement=False,
        erratum=errata.HALTING_PREMISE,
    )


def _guarantee(market: AnyMarket, calibration: AuctionCalibration) -> Guarantee:
    profile = profile_of(MECHANISMS[calibration.mechanism])
    promised = profile.guarantee(market, calibration, optimum(market).value)
    assert promised is not None  # Every auction has its theorem.
    return promised
