"""privmatch plan"""

import os
import re
import sys
from dataclasses import asdict, astuple
from typing import Annotated, Any

from typer import Option

from privmatch.audit.cli.market_source import number_or_file
from privmatch.audit.cli.options import Epsilon, Gamma, Json, Seed, Truthful
from privmatch.audit.cli.output import say
from privmatch.audit.findings import Table
from privmatch.audit.report.text import strict_json
from privmatch.mechanism import limits
from privmatch.mechanism.errors import InputError
from privmatch.mechanism.markets.arguments import checked_goods
from privmatch.mechanism.markets.market import PublicFacts
from privmatch.mechanism.parameters import Parameters, require_within

_Answer = tuple[dict[str, Any], Table, list[str]]
"""As JSON, as a table, and the lines below that."""


def plan(
    bidders: Annotated[int, Option(metavar="N", help="How many bidders.")],
    goods: Annotated[
        int | None, Option(metavar="K", help="How many kinds of good, unless --supply lists them.")
    ] = None,
    supply: Annotated[
        str | None,
        Option(
            metavar="N|FILE",
            help="Recommend a mechanism for these copies of each good: a number, numbers with "
            "commas, or a file of good, capacity.",
        ),
    ] = None,
    loss: Annotated[
        float | None,
        Option(
            metavar="ALPHA",
            help="Find the supply at which this much welfare is lost per bidder who can be served.",
        ),
    ] = None,
    bundle_size: Annotated[
        int, Option(metavar="B", help="With --supply: each bidder wants B goods.")
    ] = 1,
    epsilon: Epsilon = Parameters.epsilon,
    gamma: Gamma = Parameters.gamma,
    truthful: Truthful = False,
    seed: Seed = 0,
    json: Json = False,
) -> int:
    """Recommend a mechanism for your supplies, or find the supply that each needs.

    It reads no private data.
    """
    from privmatch.audit.report.terminal import print_table

    if supply is None and loss is None:
        raise InputError(
            "give --supply, to have a mechanism recommended, or --loss, to find the supply needed"
        )
    if loss is not None and (bundle_size != 1 or truthful):
        raise InputError("--bundle-size and --truthful go with --supply alone; drop --loss")
    parameters = Parameters(epsilon=epsilon, gamma=gamma, truthful=truthful)
    public = _public_facts(bidders, goods, supply, bundle_size)
    answers = [] if supply is None else [_recommendation(public, parameters, seed)]
    answers += [] if loss is None else [_needs(public, loss, parameters, seed)]
    result = {"bidders": bidders, "goods": len(public.goods), "loss": loss, "epsilon": epsilon}
    result |= {"gamma": gamma, "seed": seed}
    for part, table, lines in answers:
        result |= part
        if not json:
            print_table(table)
            for line in lines:
                say(line)
    if json:
        sys.stdout.write(strict_json(result))
    return 0


def _public_facts(bidders: int, goods: int | None, supply: str | None, size: int) -> PublicFacts:
    from privmatch.audit.planning.needs import require_counts
    from privmatch.mechanism.files.layout import Layout
    from privmatch.mechanism.files.supply import read_supply

    parts = ["0"] if supply is None else [supply]
    if re.fullmatch(r"[-\d.,\s]*", parts[0]) and not os.path.lexists(parts[0]):
        parts = [part.strip() for part in parts[0].split(",")]
        if not all(re.fullmatch(r"0|[1-9]\d*", part) for part in parts):
            raise InputError(
                f"--supply is {supply!r:.60}; give whole numbers from 0, with commas between"
            )
    read = [read_supply(number_or_file(part) or 0, Layout()) for part in parts]
    copies = [n for each in read for n in ([each] if isinstance(each, int) else each.capacities)]
    if len(read) == 1 and isinstance(read[0], int):
        if goods is None:
            raise InputError("--goods is missing; give the number of kinds of good")
        require_counts(bidders, goods)
        copies *= goods
    if goods not in (None, len(copies)):
        raise InputError(f"--goods is {goods}, but --supply lists {len(copies)}; drop --goods")
    require_counts(bidders, len(copies))
    require_within("--bundle-size", size, 1, min(len(copies), limits.BUNDLE_SIZE.most))
    return PublicFacts(bidders, checked_goods(None, len(copies)), tuple(copies), size)


def _recommendation(public: PublicFacts, parameters: Parameters, seed: int) -> _Answer:
    from privmatch.audit.planning.advice import POOR_SHARE
    from privmatch.audit.planning.recommend import recommend

    found = recommend(public, parameters, seed=seed)
    best = found.prospects[0]
    part = {
        "supply": public.supply,
        "bundle_size": public.bundle_size,
        "recommended": best.mechanism,
        "expected_share": best.share,
        "prospects": [asdict(each) for each in found.prospects],
        "lottery_share": found.lottery_share,
    }
    title = (
        f"Bidders {public.bidders:,}, goods {len(public.goods):,}, seats {sum(public.supply):,}, "
        f"ε = {parameters.epsilon:g}"
    )
    columns = ["", "share of the optimum", "chance of an overflow", "left out by the draw"]
    rows: list[list[str | float]] = [
        [each.options, f"{each.share:.3f}", each.overflow_chance, f"{each.share_left_out:.2%}"]
        if each.runs
        else [each.options, "too little supply to run", "", ""]
        for each in found.prospects
    ]
    rows.append(["a blind lottery", f"{found.lottery_share:.3f}", 0, ""])
    lead = "Recommended" if best.share >= POOR_SHARE else "Nothing here does well. The best is"
    lines = [f"{lead}: {best.options}, for about {best.share:.2f} of the optimum."]
    if found.lottery_share > best.share:
        lines.append(
            f"A blind lottery, which reads no values, gets {found.lottery_share:.2f} here. It does "
            "far worse where each bidder wants only a few of the goods."
        )
    lines.append(
        "Shares are simulated on one synthetic market, where bidders like every good a little. "
        "Yours may differ."
    )
    return part, Table(title, columns, rows), lines


def _needs(public: PublicFacts, loss: float, parameters: Parameters, seed: int) -> _Answer:
    from privmatch.audit.planning.needs import supply_needs

    needs = supply_needs(public.bidders, len(public.goods), loss, parameters, seed=seed)
    title = (
        f"Bidders {public.bidders:,}, goods {len(public.goods):,}, loss {loss:g}, "
        f"ε = {parameters.epsilon:g}, γ = {parameters.gamma:g}"
    )
    table = Table(title, ["", "supply of each good", "basis", "meaning"], list(map(astuple, needs)))
    line = (
        "Values lie in [0, 1]. The loss is OPT − welfare, over the most bidders who can be served."
    )
    return {"needs": [asdict(need) for need in needs]}, table, [line]
