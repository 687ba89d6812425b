"""The `privacy-exact` check of a user's allocator: a replay, seen by all the other bidders."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, cast

import numpy as np

from privmatch.audit.allocators import billboards, contested
from privmatch.audit.allocators.adapters import UserAllocator
from privmatch.audit.allocators.contested import MarketPair
from privmatch.audit.allocators.runner import MarketRunner
from privmatch.audit.allocators.witness import market_fields, market_in_words, market_pair
from privmatch.audit.findings import Finding, Verdict
from privmatch.audit.privacy.claims.claim import Claim
from privmatch.audit.privacy.claims.epsilon import EpsilonClaim
from privmatch.audit.privacy.exact.search.check import ReplayEffort, replay_code
from privmatch.audit.privacy.exact.search.search import ReplaySearch
from privmatch.audit.privacy.exact.search.verdict import conclude
from privmatch.audit.privacy.exact.search.witness import KIND, ReplayWitness
from privmatch.audit.privacy.exact.transcript import CHECK, Output
from privmatch.audit.privacy.inputs.pairs import Pair
from privmatch.audit.privacy.inputs.variation import varied_values
from privmatch.audit.privacy.sampled.subject import RaisedError, UserCodeError
from privmatch.audit.witnesses.file import parsing
from privmatch.audit.workers import Workers
from privmatch.mechanism.interface import Coins
from privmatch.mechanism.markets.market import Market, PublicFacts
from privmatch.mechanism.parameters import Parameters


def check_allocator_exactly(
    allocator: UserAllocator,
    audited: PublicFacts,
    parameters: Parameters,
    *,
    runs: int | None,
    error_rate: float,
    seed: int,
) -> Finding:
    probe = MarketRunner.of(allocator, parameters, Workers(), seed)
    shapes = probe.contested_shapes(audited)
    shapes += filter(probe.allocates, [contested.shape_like(audited)])
    if not shapes:
        return _gives_nothing(allocator)
    pairs = probe.pairs_in(shapes)
    claim = EpsilonClaim(parameters.epsilon, 1 - error_rate)
    return _replayed(allocator, parameters, claim, pairs, ReplayEffort(seed, runs))


def replay_exactly(document: Mapping[str, Any], allocator: UserAllocator, place: str) -> Finding:
    saved = ReplayWitness.from_json(document, place)
    with parsing(document, KIND, place):
        pair, parameters = market_pair(document, saved.pair)
    if not MarketRunner.of(allocator, parameters, Workers(), 0).allocates(pair.public):
        return _gives_nothing(allocator)
    effort = ReplayEffort(0, opening=saved.steering)
    return _replayed(allocator, parameters, saved.claim, [pair], effort)


def _gives_nothing(allocator: UserAllocator) -> Finding:
    summary = f"Privacy was not tested: {allocator.name} gave out no good in any market tried."
    return Finding(CHECK, Verdict.INCONCLUSIVE, summary, mechanism=allocator.name)


def _replayed(
    allocator: UserAllocator,
    parameters: Parameters,
    claim: Claim,
    pairs: Sequence[MarketPair],
    effort: ReplayEffort,
) -> Finding:
    def code(pair: Pair, side: int, rng: np.random.Generator) -> Output:
        try:
            return _seen_by_others(allocator, parameters, cast(MarketPair, pair), side, rng)
        except UserCodeError as error:
            raise RaisedError(error, 1) from error.__cause__ or error

    def vary(pair: Pair, rng: np.random.Generator) -> Pair:
        data, neighbour = varied_values(pair, rng)
        return replace(pair, data=data, neighbour=neighbour)

    def finding(search: ReplaySearch) -> Finding:
        # An allocator may rightly ignore the values. These shapes are those where it gives goods.
        found = conclude(search, True, "use --check privacy-joint", must_move=False)
        if found.witness is None or search.judge.worst is None:
            return replace(found, mechanism=allocator.name)
        pair = cast(MarketPair, search.judge.worst.trial.pair)
        market = market_in_words(pair.public)
        return replace(
            found,
            mechanism=allocator.name,
            measured={**found.measured, "market": market, "hidden_row": pair.changed_row()},
            witness={**found.witness, **market_fields(pair, parameters)},
        )

    return replay_code(
        code, allocator.name, claim, pairs, None if effort.opening else vary, effort, finding
    )


def _seen_by_others(
    allocator: UserAllocator,
    parameters: Parameters,
    pair: MarketPair,
    side: int,
    rng: np.random.Generator,
) -> Output:
    public, hers = pair.public, pair.changed_row()
    market = Market.of(pair[side], public.supply, bundle_size=public.bundle_size)
    coins = Coins(np.arange(public.bidders, dtype=np.int32), pair.coin_seed)
    outcome = allocator.attempt(market, allocator.calibrate(market.public, parameters), coins, rng)
    held, prices = outcome.allocation, outcome.billboard.prices
    seen: dict[str, float] = {
        f"goods[{bidder}{f', {slot}' * (held.shape[1] > 1)}]": float(good)
        for bidder, goods in enumerate(held.tolist())
        for slot, good in enumerate(goods)
        if bidder != hers
    }
    for good, price in enumerate([] if prices is None else prices.tolist()):
        seen[f"prices[{good}]"] = price
    for field, numbers in enumerate(billboards.fields(outcome.billboard.own), 1):
        for at, number in enumerate(numbers.tolist(), 1):
            seen[f"number {at} in the billboard's field {field}"] = number
    return seen
