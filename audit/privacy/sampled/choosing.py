"""Run the search, and turn its choice into the experiment that the remaining runs confirm."""

from dataclasses import dataclass, replace

from privmatch.audit.findings import Finding
from privmatch.audit.privacy.claims.claim import Claim
from privmatch.audit.privacy.inputs.neighbours import Neighbours
from privmatch.audit.privacy.sampled.betting.curve import Curve
from privmatch.audit.privacy.sampled.confirm import Confirming
from privmatch.audit.privacy.sampled.events import DirectedEvent, Raises
from privmatch.audit.privacy.sampled.experiment import Experiment
from privmatch.audit.privacy.sampled.forecast import Forecast
from privmatch.audit.privacy.sampled.ranking import Ranking
from privmatch.audit.privacy.sampled.runner import ChangedShapeError, OneSidedError, Runner
from privmatch.audit.privacy.sampled.search import RARE_SHARE, Choice, Search
from privmatch.audit.privacy.sampled.verdict import finding_of

_MOST_SINGLE_CALLS = 300_000
"""Exceptions are counted one call at a time, which is slow."""
_RAISING_COIN = 0.25
"""The share of those calls on the side that raised. The other side's silence needs the most."""
_CURVE_SHARE = 0.5


@dataclass(frozen=True)
class Chosen:
    experiment: Experiment
    effort: dict[str, int]
    predicted: Forecast | None = None
    budget: int = 0
    """The runs that were left when the search began."""


def search_and_confirm(runner: Runner, claim: Claim, neighbours: Neighbours, runs: int) -> Finding:
    """Choose a pair and an event, and test them, until `runner` has spent `runs`."""
    chosen = choose(runner, claim, neighbours, runs)
    (confirming := Confirming(runner, chosen.experiment, claim)).run()
    return finding_of(confirming, chosen.effort, chosen.predicted)


def choose(runner: Runner, claim: Claim, neighbours: Neighbours, runs: int) -> Chosen:
    ranking = Ranking(runner, claim, runs - runner.spent)
    search, predicted = Search(ranking, neighbours), None
    try:
        choice = search.run()
        experiment, predicted = _experiment(choice, claim, runs - runner.spent), choice.best
    except OneSidedError as raised:
        experiment = counting_exceptions(raised, runs - runner.spent)
    except ChangedShapeError:
        return choose(runner, claim, neighbours, runs)
    effort = {"pairs_tried": search.tried, "pairs_refused": ranking.refused}
    return Chosen(experiment, effort, predicted, ranking.budget)


def counting_exceptions(raised: OneSidedError, runs: int) -> Experiment:
    coin = (_RAISING_COIN, 1 - _RAISING_COIN)[raised.side]
    events = [DirectedEvent(Raises(), raised.side)]
    return Experiment(raised.pair, events, min(runs, _MOST_SINGLE_CALLS), coin)


def _experiment(choice: Choice, claim: Claim, runs: int) -> Experiment:
    curve = Curve.of(choice.best.scored, _CURVE_SHARE) if claim.IS_CURVE else None
    left, events = 1 - _CURVE_SHARE if curve else 1.0, [choice.best.directed]
    if choice.rare_event:
        events.append(choice.rare_event)
    shares = (1 - RARE_SHARE, RARE_SHARE) if choice.rare_event else (1.0,)
    events = [replace(each, share=left * share) for each, share in zip(events, shares, strict=True)]
    return Experiment(choice.pair, events, runs, 0.5 if curve else choice.best.coin, curve)
