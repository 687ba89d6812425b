"""The witness of `privacy-joint`: a sampled witness, with the market's public facts added."""

from collections.abc import Mapping
from dataclasses import asdict, replace
from typing import Annotated, Any

import msgspec

from privmatch.audit.allocators.adapters import UserAllocator
from privmatch.audit.allocators.contested import MarketPair
from privmatch.audit.allocators.runner import MarketRunner
from privmatch.audit.findings import Finding, Verdict
from privmatch.audit.privacy.inputs.pairs import Pair, show
from privmatch.audit.privacy.sampled.joint import CHECK
from privmatch.audit.privacy.sampled.verdict import confirmed_finding
from privmatch.audit.privacy.sampled.witness import SampledWitness
from privmatch.audit.report.text import plain
from privmatch.audit.witnesses.file import parsing
from privmatch.audit.workers import Workers
from privmatch.mechanism.markets.market import Market, PublicFacts
from privmatch.mechanism.parameters import Parameters

KIND = CHECK


class _StoredMarket(msgspec.Struct):
    supply: tuple[int, ...]
    bundle_size: int
    coin_seed: Annotated[int, msgspec.Meta(ge=0, lt=2**53)]
    parameters: dict[str, Any]


def market_fields(pair: MarketPair, parameters: Parameters) -> dict[str, Any]:
    public = pair.public
    stored = _StoredMarket(public.supply, public.bundle_size, pair.coin_seed, asdict(parameters))
    return dict(plain(msgspec.structs.asdict(stored)))


def market_in_words(public: PublicFacts) -> str:
    return f"{public.bidders:,} bidders, supply {list(public.supply)}"


def market_pair(document: Mapping[str, Any], tables: Pair) -> tuple[MarketPair, Parameters]:
    stored = msgspec.convert(document, _StoredMarket)
    for side in (0, 1):
        market = Market.of(tables[side], stored.supply, bundle_size=stored.bundle_size)
    pair = MarketPair(
        tables.data, tables.neighbour, public=market.public, coin_seed=stored.coin_seed
    )
    return pair, Parameters(**stored.parameters)


def about_the_market(found: Finding, runner: MarketRunner) -> Finding:
    """The auditor's finding on a `MarketPair`, said in terms of bidders and goods."""
    pair, measured = runner.confirmed, found.measured
    assert isinstance(pair, MarketPair)
    public, row, summary = pair.public, pair.changed_row(), found.summary
    market = market_in_words(public)
    if found.verdict == Verdict.FAIL:
        before, after = (f"{c['hits']:,} of {c['runs']:,}" for c in measured["counts"].values())
        summary += (
            f" What the others see gives away what the goods are worth to bidder {row}."
            f" With {market}, {measured['event']} in {before} runs when values[{row}] is "
            f"{show(pair.data[row])}, and in {after} when it is {show(pair.neighbour[row])}."
            + " Here goods[i] says which good bidder i got: 0 is the first, and -1 is none."
            * ("goods[" in measured["event"])
        )
    return replace(
        found,
        id=CHECK,
        mechanism=runner.allocator.name,
        summary=summary,
        measured={**measured, "market": market, "supply": list(public.supply), "hidden_row": row},
        witness={**(found.witness or {}), "kind": KIND, **market_fields(pair, runner.parameters)},
    )


def replay_joint(document: Mapping[str, Any], allocator: UserAllocator, place: str) -> Finding:
    """With the allocator unchanged, and drawing only from what it is given, the counts repeat."""
    saved = SampledWitness.from_json(document, place, KIND)
    with parsing(document, KIND, place):
        pair, parameters = market_pair(document, saved.experiment.pair)
        runner = MarketRunner.of(allocator, parameters, Workers(), saved.seed)
        if runner.view(pair).shape != saved.view.shape:
            raise ValueError("one of the two is a function, and the other an object")
    found = confirmed_finding(runner, saved.claim, replace(saved.experiment, pair=pair))
    return about_the_market(found, runner)
