"""Whether prices support the allocation: those given, or else the best that there are.

Here α is the largest regret of any bidder, whether she holds a good or not. For bundles, the
best prices are found against changes of one good, and given prices are judged on whole bundles.
"""

import numpy as np

from privmatch.audit.findings import Finding, Table, Verdict
from privmatch.audit.market.attained import TOLERANCE, attained, regrets
from privmatch.audit.market.promises import AskedEquilibrium
from privmatch.lp.supporting.nearest import NearestEquilibrium
from privmatch.mechanism.arrays import Floats, Ints
from privmatch.mechanism.files.names import counted, quoted
from privmatch.mechanism.markets.market import NO_GOOD, AnyMarket, PublicFacts, loads

ROUNDED_PRICES = 1e-5
"""The α that given prices are held to by default. It allows for rounding them to six decimals."""
_MOST_NAMED = 10
_OVERFLOWED = " An allocation that overflows is no equilibrium."


def check_nearest(
    public: PublicFacts, nearest: NearestEquilibrium, asked: float | None, overflowed: bool
) -> Finding:
    alpha, how = nearest.alpha, "changing one good" if public.bundle_size > 1 else "choosing again"
    summary = f"At the best prices, the most that a bidder would gain by {how} is α = {alpha:.4g}"
    if overflowed:
        verdict, summary = Verdict.NOT_APPLICABLE, f"{summary}.{_OVERFLOWED}"
    elif alpha == 0:
        verdict = Verdict.PASS
        summary += ", which proves the allocation optimal."
    elif asked is None:
        verdict = Verdict.NOT_APPLICABLE
        summary += "; give --alpha to set a limit."
    else:
        verdict = Verdict.PASS if alpha <= asked + TOLERANCE else Verdict.FAIL
        summary += f", {'within' if verdict == Verdict.PASS else 'above'} the --alpha of {asked:g}."
    measured = {"alpha": alpha, "beta": 0, "rho": 0.0, "prices": nearest.prices.tolist()}
    rows = list(zip(public.goods, nearest.prices.tolist(), strict=True))
    table = Table("The prices with the least α", ("Good", "Price"), rows)
    return Finding("equilibrium", verdict, summary, measured, tables=[table])


def check_prices(
    market: AnyMarket,
    allocation: Ints,
    prices: Floats,
    asked: float | None,
    rho: float,
    overflowed: bool,
) -> Finding:
    public, allowed = market.public, ROUNDED_PRICES if asked is None else asked
    reached = attained(market, prices, allocation, allowed, least_held=1)
    regret = regrets(market, prices, allocation) / (allocation != NO_GOOD).sum(axis=1).clip(1)
    alpha, share = float(regret.max(initial=0)), reached.unsatisfied / max(public.bidders, 1)
    alpha *= alpha > TOLERANCE
    measured = {
        "alpha": alpha,
        "beta": reached.beta,
        "rho": share,
        "alpha_promised": allowed,
        "rho_promised": rho,
    }
    summary = f"At these prices (α, β, ρ) = ({alpha:.4g}, {reached.beta:,}, {share:.4g})."
    rows: list[tuple[str, float]] = []
    if reached.unsatisfied:
        worst = np.argsort(-regret, kind="stable")[: min(reached.unsatisfied, _MOST_NAMED)].tolist()
        rows = [(market.bidder_name(bidder), float(regret[bidder])) for bidder in worst]
        summary += (
            f" {counted(reached.unsatisfied, 'bidder')} would gain more than {allowed:g} by "
            f"choosing again, where a share {rho:g} may; {quoted(rows[0][0])} would gain most."
        )
    if reached.unsold_share > allowed + TOLERANCE:
        unsold = (np.array(public.supply) - loads(allocation, len(prices))) * (prices > TOLERANCE)
        good = int((unsold / np.maximum(public.supply, 1)).argmax())
        summary += (
            f" Good {quoted(public.goods[good])} costs {prices[good]:.4g}, yet {unsold[good]:,} of "
            f"its {public.supply[good]:,} copies went unsold, where a share {allowed:g} may."
        )
    kept = AskedEquilibrium.of(public, allowed, rho).kept_by(reached) and not overflowed
    verdict = Verdict.PASS if kept else Verdict.FAIL
    tables = (
        [Table("Who would gain most by choosing again", ("Bidder", "Gain"), rows)] if rows else []
    )
    return Finding(
        "equilibrium", verdict, summary + _OVERFLOWED * overflowed, measured, tables=tables
    )
