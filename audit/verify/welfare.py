"""The allocation's share of the optimum, and who would gain by which move if it falls short."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from privmatch.audit.findings import Finding, Table, Verdict
from privmatch.audit.market.attained import TOLERANCE
from privmatch.audit.market.lottery import lottery
from privmatch.lp.any_market import AnyOptimum
from privmatch.lp.supporting.nearest import Reassignment
from privmatch.mechanism.arrays import Ints
from privmatch.mechanism.files.names import counted, quoted
from privmatch.mechanism.markets.market import NO_GOOD, AnyMarket

_MOVES_IN_WORDS = 4


def check(
    market: AnyMarket,
    allocation: Ints,
    best: AnyOptimum,
    improvements: Sequence[Sequence[Reassignment]],
    min_ratio: float | None,
    overflowed: bool,
) -> Finding:
    if best.value <= 0:
        summary = "The optimum is 0, so there is no welfare to keep or lose."
        return Finding("welfare", Verdict.NOT_APPLICABLE, summary, {"optimum": 0.0, "ratio": None})
    welfare = float(market.values_of(allocation).sum())
    ratio, blind = welfare / best.value, lottery(market, np.random.default_rng(0)) / best.value
    least = blind if min_ratio is None else min_ratio
    steps = [[_named(market, move) for move in moves] for moves in improvements]
    measured = {
        "optimum": best.value,
        "ratio": ratio,
        "welfare": welfare,
        "trials": 1,
        "min_ratio": least,
        "lottery_ratio": blind,
        "duality_gap": best.gap,
        "improvements": steps,
    }
    below = ratio < least - TOLERANCE
    verdict = Verdict.FAIL if below or welfare <= 0 else Verdict.PASS
    whose = "a blind lottery's" if min_ratio is None else "the --min-ratio of"
    summary = (
        f"Welfare is {welfare:,.10g}, which is {ratio:.6f} of the optimum {best.value:,.10g}, "
        f"{'below' if below else 'against'} {whose} {least:.3f}."
    )
    if overflowed and verdict == Verdict.PASS:
        verdict = Verdict.INCONCLUSIVE
        summary += " It counts copies that do not exist, so mend the overflow first."
    if not steps:
        return Finding("welfare", verdict, summary, measured)
    gains = [sum(move["gain"] for move in moves) for moves in steps]
    summary += f" It would gain {gains[0]:.4g} if {_in_words(steps[0])}."
    title = (
        f"{counted(len(steps), 'step')}, to take in order, for {sum(gains):.4g} of the missing "
        f"{best.value - welfare:.4g}"
    )
    rows = [[number, *move.values()] for number, moves in enumerate(steps, 1) for move in moves]
    table = Table(title, ("Step", "Bidder", "Gives up", "Takes", "Gains"), rows)
    return Finding("welfare", verdict, summary, measured, tables=[table])


def _named(market: AnyMarket, move: Reassignment) -> dict[str, Any]:
    source, target = (
        None if good == NO_GOOD else market.public.goods[good]
        for good in (move.source, move.target)
    )
    return {
        "bidder": market.bidder_name(move.bidder),
        "from": source,
        "to": target,
        "gain": move.gain,
    }


def _in_words(moves: Sequence[dict[str, Any]]) -> str:
    def one(move: dict[str, Any]) -> str:
        source, target = (move[end] and f"good {quoted(move[end])}" for end in ("from", "to"))
        if source and target:
            return f"bidder {quoted(move['bidder'])} moved from {source} to {target}"
        return (
            f"bidder {quoted(move['bidder'])} {f'took {target}' if target else f'gave up {source}'}"
        )

    words = [one(move) for move in moves[:_MOVES_IN_WORDS]]
    if len(moves) > len(words):
        words.append(f"{len(moves) - len(words)} more moved on in turn")
    return " and ".join(words)
