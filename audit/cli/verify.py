"""privmatch verify"""

from dataclasses import replace
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from privmatch.audit.cli.market_source import MarketSource
from privmatch.audit.cli.output import Output


def verify(
    source: MarketSource,
    allocation: Annotated[
        Path, Argument(metavar="ALLOCATION", help="A table with the columns bidder and good.")
    ],
    output: Output,
    prices: Annotated[
        Path | None,
        Option(metavar="FILE", help="Judge these: a table with the columns good and price."),
    ] = None,
    min_ratio: Annotated[
        float | None,
        Option(metavar="R", help="Fail below this share of the optimum. By default a lottery's."),
    ] = None,
    alpha: Annotated[
        float | None,
        Option(metavar="A", help="Fail if a bidder would gain more than this by choosing again."),
    ] = None,
    rho: Annotated[
        float, Option(metavar="R", help="With --prices: the share of bidders who may gain more.")
    ] = 0.0,
) -> int:
    """Check an allocation that was made anywhere: overflows, welfare and equilibrium."""
    from privmatch.audit.overviews.allocation import allocation_overview
    from privmatch.audit.verify.report import verify_allocation
    from privmatch.mechanism.files.allocation import read_allocation
    from privmatch.mechanism.files.prices import read_prices

    loaded = source.load()
    market, goods = loaded.market, loaded.market.public.goods
    read = read_allocation(allocation, market, source.encoding)
    given = None if prices is None else read_prices(prices, goods, source.encoding)
    report = verify_allocation(
        market, read.allocation, given, min_ratio=min_ratio, alpha=alpha, rho=rho
    )
    inputs = loaded.source | {
        "read": f"{loaded.description}. {allocation.name}: {read.description}",
        "allocation": allocation.name,
        "allocation_sha256": read.sha256,
    }
    overview = allocation_overview(report, allocation.name, market.public, alpha)
    title = f"Check of {allocation.name} on {loaded.name}"
    return output.emit(replace(report, title=title, source=inputs, overview=overview))
