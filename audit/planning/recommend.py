"""Which mechanism suits these bidders and supplies, from public numbers alone."""

from dataclasses import dataclass, replace

from privmatch.audit.builtin.lookup import MECHANISMS, default_mechanism, profile_of
from privmatch.audit.planning.simulation import SimulationEffort, simulate
from privmatch.mechanism.errors import InputError
from privmatch.mechanism.interface import AnyMechanism
from privmatch.mechanism.markets.market import Market, PublicFacts
from privmatch.mechanism.parameters import Parameters
from privmatch.mechanism.raffle.raffle import Raffle

_MOST_GOODS, _MOST_CELLS, _TRIALS = 100, 10**6, 9


@dataclass(frozen=True)
class Prospect:
    mechanism: str
    truthful: bool
    runs: bool
    """False if `match` would refuse, for too little supply."""
    share: float
    """Of the optimum: the median over runs on one synthetic market."""
    overflow_chance: float
    share_left_out: float

    @property
    def options(self) -> str:
        return f"--mechanism {self.mechanism}" + " --truthful" * self.truthful


@dataclass(frozen=True)
class Recommendation:
    prospects: list[Prospect]
    """The best first."""
    lottery_share: float


def recommend(public: PublicFacts, parameters: Parameters, *, seed: int = 0) -> Recommendation:
    """Compares `match`'s default with `raffle`, each as `match` would run it."""
    if not any(public.supply):
        raise InputError("--supply: no good has any copies; give at least one")
    shape = Market.of([[0] * public.bundle_size], 0, bundle_size=public.bundle_size)
    raffle = MECHANISMS[Raffle.name]
    candidates = [(raffle, replace(parameters, truthful=True))]
    if not parameters.truthful:
        candidates = [(default_mechanism(shape), parameters), (raffle, parameters), *candidates]
    found = [_prospect(mechanism, public, asked, seed) for mechanism, asked in candidates]
    prospects = sorted(
        (prospect for prospect, _ in found), key=lambda each: (not each.runs, -round(each.share, 3))
    )
    return Recommendation(prospects, found[-1][1])


def _prospect(
    mechanism: AnyMechanism, public: PublicFacts, parameters: Parameters, seed: int
) -> tuple[Prospect, float]:
    """With a blind lottery's share of the same market."""
    profile, calibration = profile_of(mechanism), mechanism.calibrate(public, parameters)
    bidders = min(profile.plan_bidders, _MOST_CELLS // min(len(public.goods), _MOST_GOODS))
    trials = _TRIALS if profile.plan_trials > 1 else 1
    effort = SimulationEffort(trials, bidders, _MOST_GOODS, tuned=False)
    found = simulate(mechanism, public, parameters, effort, seed)
    risks = profile.overflow_allowed(calibration), profile.share_left_out(calibration)
    given = mechanism.name, parameters.truthful, calibration.allocates
    return Prospect(*given, found.share, *risks), found.lottery_share
