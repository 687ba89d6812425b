"""privmatch optimum"""

import sys

from privmatch.audit.cli.market_source import MarketSource
from privmatch.audit.cli.options import Json
from privmatch.audit.cli.output import say
from privmatch.audit.report.text import strict_json


def optimum(source: MarketSource, json: Json = False) -> int:
    """Find the most welfare that a market allows.

    Its prices prove it. None of this is private.
    """
    from privmatch.lp.any_market import optimum as certified_optimum

    loaded = source.load()
    public, best = loaded.market.public, certified_optimum(loaded.market)
    if json:
        result = {
            "optimum": best.value,
            "gap": best.gap,
            "prices": best.prices,
            "bidders": public.bidders,
            "goods": len(public.goods),
            "good_names": public.goods,
            "supply": public.supply,
            "input": loaded.source,
        }
        sys.stdout.write(strict_json(result))
        return 0
    say(loaded.description)
    say(f"Optimum {best.value:,.6f}, with a duality gap of {best.gap:.1e}. This is not private.")
    say(f"{'price':>9} {'supply':>12}  good")
    for price, supply, good in zip(best.prices, public.supply, public.goods, strict=True):
        say(f"{price:9.6f} {supply:12,}  {good}")
    return 0
