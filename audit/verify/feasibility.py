"""No good is given out more often than it has copies, or to a bidder in conflict with it."""

from dataclasses import replace

import numpy as np

from privmatch.audit.findings import Finding, Table, Verdict
from privmatch.mechanism.arrays import Ints
from privmatch.mechanism.files.names import counted, quoted
from privmatch.mechanism.markets.market import AnyMarket, Market, PublicFacts, loads


def check(market: AnyMarket, allocation: Ints) -> Finding:
    supplies = _check_supplies(market.public, allocation)
    if not isinstance(market, Market) or market.conflicts is None:
        return supplies
    bidders, goods = market.conflicts.T
    assigned = market.conflicts[(allocation[bidders] == goods[:, None]).any(axis=1)].tolist()
    rows = [(market.bidder_name(bidder), market.goods[good]) for bidder, good in assigned]
    measured = {**supplies.measured, "conflicts": len(goods), "conflicts_assigned": len(rows)}
    summary = f"{supplies.summary} Of {counted(len(goods), 'conflict')}, {len(rows):,} assigned"
    if not rows:
        return replace(supplies, summary=f"{summary}.", measured=measured)
    summary += f", such as good {quoted(rows[0][1])} to {quoted(rows[0][0])}."
    tables = [*supplies.tables, Table("Conflicts that were assigned", ("Bidder", "Good"), rows)]
    return Finding("feasibility", Verdict.FAIL, summary, measured, tables=tables)


def _check_supplies(public: PublicFacts, allocation: Ints) -> Finding:
    """As in an audit, `overflows` counts the trials that overflowed, of which this is the one."""
    load = loads(allocation, len(public.goods))
    excess = load - np.array(public.supply)
    over = [good for good in np.argsort(-excess, kind="stable").tolist() if excess[good] > 0]
    measured = {
        "overflows": int(bool(over)),
        "trials": 1,
        "largest_excess": int(excess.max()),
        "excess_by_good": {public.goods[good]: int(excess[good]) for good in over},
    }
    if not load.any():
        return Finding("feasibility", Verdict.NOT_APPLICABLE, "Nothing was allocated.", measured)
    if not over:
        summary = f"No good overflows; {load.sum():,} of {sum(public.supply):,} copies are taken."
        return Finding("feasibility", Verdict.PASS, summary, measured)
    rows = [(public.goods[good], int(load[good]), public.supply[good]) for good in over]
    worst = "; ".join(
        f"{quoted(name)} has {given:,} for a supply of {most:,}" for name, given, most in rows[:3]
    )
    summary = f"{counted(len(over), 'good')} overflowed: {worst}{'; …' if len(over) > 3 else '.'}"
    table = Table("Goods that overflow", ("Good", "Given out", "Supply"), rows)
    return Finding("feasibility", Verdict.FAIL, summary, measured, tables=[table])
