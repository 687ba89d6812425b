"""privmatch replay"""

import csv
import sys
from pathlib import Path
from typing import Annotated, Any, Literal

import numpy as np
from typer import Argument, Option

from privmatch.audit.cli.options import Json
from privmatch.audit.cli.output import say, warn
from privmatch.audit.report.text import strict_json
from privmatch.mechanism.errors import InputError
from privmatch.mechanism.files.answers import AnswerRule
from privmatch.mechanism.files.tables.cells import CellError, Notation
from privmatch.mechanism.markets.market import NO_GOOD, AnyMarket, Market, PublicFacts


def replay(
    billboard: Annotated[Path, Argument(metavar="BILLBOARD", help="A billboard.json.")],
    position: Annotated[int, Option(metavar="P", help="Yours, from your row of allocation.csv.")],
    values: Annotated[
        str | None,
        Option(metavar="V1,V2,...", help="Your answers, in the billboard's order of goods."),
    ] = None,
    valuation: Annotated[
        str | None, Option(metavar="JSON|FILE", help="Instead: your valuation in a bundle market.")
    ] = None,
    invited: Annotated[
        Literal["yes", "no"] | None, Option(help="For raffle: your draw, from your row.")
    ] = None,
    json: Json = False,
) -> int:
    """Work out your own good from the billboard. Prints a line per good, or an empty line."""
    from privmatch.audit.builtin.lookup import BILLBOARDS, MECHANISMS, profile_of
    from privmatch.mechanism.files.bundles.read import lone_bidder
    from privmatch.mechanism.release.billboard_file import read_billboard

    stored = read_billboard(billboard, BILLBOARDS)
    calibration = stored.billboard.calibration
    if calibration.mechanism not in MECHANISMS:
        raise InputError(f"{billboard}: mechanism {calibration.mechanism!r} is unknown; upgrade")
    if values is not None and valuation is None:
        bidder: AnyMarket = _one_bidder(values, stored.rule, calibration.public)
    elif valuation is not None and values is None:
        given = valuation if valuation.lstrip().startswith("{") else Path(valuation)
        bidder = lone_bidder(given, calibration.public, "--valuation")
    else:
        raise InputError("give either --values or --valuation")
    mechanism = MECHANISMS[calibration.mechanism]
    profile = profile_of(mechanism)
    if not isinstance(stored.billboard, profile.billboard):
        raise InputError(f"{billboard}: its `kind` is not {mechanism.name}'s; use it unchanged")
    if profile.draws_secretly and invited is None:
        raise InputError(
            f"{mechanism.name} also needs your secret draw; "
            "add --invited yes or --invited no, as in your row of allocation.csv"
        )
    if invited is not None and not profile.draws_secretly:
        raise InputError(f"{mechanism.name} makes no draw; drop --invited")
    draw: dict[str, Any] = {} if invited is None else {"invited": [invited == "yes"]}
    (held,) = mechanism.decode(stored.billboard, np.array([position]), bidder, **draw)
    goods = [calibration.public.goods[good] for good in sorted(held) if good != NO_GOOD]
    if not stored.private:
        warn(f"Warning: {billboard} was made with --seed, and is not private.")
    if json:
        sys.stdout.write(strict_json({"position": position, "goods": goods}))
    else:
        for line in goods or [""]:
            say(line)
    return 0


def _one_bidder(text: str, rule: AnswerRule, public: PublicFacts) -> Market:
    """Her answers are read as they were in the market file."""
    cells = next(csv.reader([text.replace("\n", " ").replace("\r", " ")])) or [""]
    if len(cells) != len(public.goods):
        raise InputError(
            f"--values has {len(cells)} entries for {len(public.goods)} goods; give one for each, "
            f"in the billboard's order, which starts with {public.goods[0]!r}"
        )
    raw = np.empty(len(cells))
    for index, cell in enumerate(cells):
        try:
            raw[index] = rule.raw(cell, Notation("point"))
        except CellError:
            terms = ", ".join(rule.notes)
            raise InputError(
                f"--values, entry {index + 1}: {cell!r}; give an answer that fits {terms}"
            ) from None
    row = rule.worth(raw, len(cells), lambda index: f"--values, entry {index + 1}")
    return Market.of([row], public.supply, bundle_size=min(public.bundle_size, len(cells)))
