"""privmatch match"""

import math
import os
import sys
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import Annotated, Any

import numpy as np
from typer import Option

from privmatch.audit.cli.market_source import Loaded, MarketSource
from privmatch.audit.cli.options import MECHANISM_NAMES, Json, MechanismOptions
from privmatch.audit.cli.output import say, warn
from privmatch.audit.report.text import strict_json
from privmatch.mechanism.atomic import require_folder, write_together
from privmatch.mechanism.errors import InputError
from privmatch.mechanism.markets.market import NO_GOOD, loads

BILLBOARD, ALLOCATION = "billboard.json", "allocation.csv"
_GOODS_NAMED = 12
_SLOW_DRAWS = 10**7  # A few minutes of OpenDP's sampler.


def match(
    source: MarketSource,
    out: Annotated[Path, Option(metavar="DIR", help=f"Gets {BILLBOARD} and {ALLOCATION}.")],
    options: MechanismOptions,
    mechanism: Annotated[
        str | None,
        Option(
            metavar="NAME",
            help=f"{MECHANISM_NAMES}. By default posted; palloc for bundles; raffle with "
            "--truthful.",
        ),
    ] = None,
    seed: Annotated[
        int | None,
        Option(min=0, metavar="N", help="For experiments only: the output is then NOT private."),
    ] = None,
    force: Annotated[bool, Option("--force", help="Replace an earlier release in DIR.")] = False,
    yes: Annotated[
        bool, Option("--yes", help="On a terminal, do not ask about a doubtful reading.")
    ] = False,
    json: Json = False,
) -> int:
    """Allocate for real.

    This writes a billboard to publish, and each bidder's good to tell her alone.
    """
    from privmatch.audit.builtin.lookup import default_mechanism, mechanism_named, profile_of
    from privmatch.audit.planning.advice import POOR_SHARE, better_mechanism, forecast
    from privmatch.mechanism.release.allocation_file import allocation_csv
    from privmatch.mechanism.release.billboard_file import StoredBillboard, billboard_json
    from privmatch.mechanism.release.run import allocate

    parameters = options.parameters()
    require_folder(out)
    _refuse_to_overwrite(out, force)
    loaded = source.load()
    market, public = loaded.market, loaded.market.public
    chosen = (
        default_mechanism(market, parameters.truthful)
        if mechanism is None
        else mechanism_named(mechanism)
    )
    profile, calibration = profile_of(chosen), chosen.calibrate(public, parameters)
    if seed is None and calibration.allocates:
        profile.require_affordable(calibration)
        if (draws := profile.noise_draws(calibration)) > _SLOW_DRAWS:
            warn(f"This needs up to {draws:,} exact noise draws, at roughly 100,000 a second.")
    if loaded.doubts and not yes and sys.stdin is not None and sys.stdin.isatty():
        _confirm(loaded, parameters.epsilon)
    better = better_mechanism(chosen, calibration)
    try:
        outcome = allocate(market, chosen, parameters, seed=seed)
    except InputError as error:
        if better and not calibration.allocates and not parameters.truthful:
            raise InputError(f"{error}; or use {better.words}") from None
        raise
    files = {
        ALLOCATION: allocation_csv(market, outcome.positions, outcome.allocation, outcome.invited),
        BILLBOARD: [billboard_json(StoredBillboard(outcome.billboard, seed is None, loaded.rule))],
    }
    _refuse_to_overwrite(out, force)  # Another run may have finished meanwhile.
    write_together(out, files, private=[ALLOCATION])

    excess = loads(outcome.allocation, len(public.goods)) - np.array(public.supply)
    result = {
        "mechanism": chosen.name,
        "epsilon": parameters.epsilon,
        "private": seed is None,
        "read": loaded.description,
        "warnings": loaded.doubts,
        "billboard": str(out / BILLBOARD),
        "allocation": str(out / ALLOCATION),
        "bidders": public.bidders,
        "goods": public.goods,
        "served": int((outcome.allocation != NO_GOOD).any(axis=1).sum()),
        "share_left_out": profile.share_left_out(calibration),
        "left_out": int(np.count_nonzero(~outcome.invited)) if outcome.invited is not None else 0,
        "truthful": parameters.truthful,
        "keep_secret": ["served", "left_out", "overflows", "read", "warnings"],
        "better_mechanism": better and better.name,
        "reserve": calibration.reserve,
        "goods_withheld": [
            good
            for good, copies, offered in zip(
                public.goods, public.supply, calibration.capacity, strict=True
            )
            if copies and not offered
        ],
        "overflows": {public.goods[j]: int(excess[j]) for j in np.flatnonzero(excess > 0)},
    }
    if json:
        sys.stdout.write(strict_json(result))
    else:
        _describe(result, loaded.rule.ranks)
    _warn_about(result)
    if result["share_left_out"] and (expected := forecast(chosen, calibration)) < POOR_SHARE:
        warn(
            f"Warning: with so few copies or so small an ε, {chosen.name} may keep only about "
            f"{expected:.0%} of the optimum. `privmatch plan` compares it with a blind lottery."
        )
    if better:
        warn(
            f"Note: these public facts suit {better.words}. To switch without spending ε again, "
            "delete this release before anyone has seen any of it."
        )
    return 1 if result["overflows"] else 0


def _refuse_to_overwrite(out: Path, force: bool) -> None:
    for name in (BILLBOARD, ALLOCATION):
        if os.path.lexists(out / name) and not force:
            raise InputError(
                f"{out / name}: an earlier release is here, and a rerun spends ε again; "
                "choose another --out, or add --force to replace it"
            )


def _confirm(loaded: Loaded, epsilon: float) -> None:
    question = f"The reading is in doubt. Spend ε = {epsilon:g} on it all the same? [y/N]"
    warn(loaded.description)
    warn(question)
    if not sys.stderr.isatty():  # Else the run would seem to hang.
        with suppress(OSError):
            os.write(sys.stdin.fileno(), f"See the warnings in the log. {question}\n".encode())
    if sys.stdin.readline().strip().lower() not in ("y", "yes"):
        raise InputError("stopped, and no ε was spent; give the option that a warning names")


def _describe(result: dict[str, Any], ranks: bool) -> None:
    say(f"{result['read']}. (That line is not private.)")
    say(
        f"{result['mechanism']} at ε = {result['epsilon']:g} served {result['served']:,} of "
        f"{result['bidders']:,} bidders. (That count is not private: keep it to yourself.)"
    )
    if share := result["share_left_out"]:
        say(
            f"The secret draw leaves out {_percent(share)} of the bidders on average, and left out "
            f"{result['left_out']:,} here. (That count is not private either.) They can have only "
            "goods with a copy for everyone."
        )
        say("The guarantee ends for any bidder who is known to have been invited, or to have won.")
    if result["private"]:
        say(f"{result['billboard']} may be published.")
    else:
        say(f"{result['billboard']} is NOT private, because of --seed. Do not publish it.")
    say(f"{result['allocation']} is secret: each row goes only to the bidder that it names.")
    answers = "ranks" if ranks else "values"
    say(f"`privmatch replay` takes {answers} in this order: {_some(result['goods'])}.")


def _warn_about(result: dict[str, Any]) -> None:
    if not result["private"]:
        warn("Warning: with --seed the noise can be recomputed, so this release is NOT private.")
    warn(f"Warning: every rerun on these bidders spends ε = {result['epsilon']:g} again.")
    if withheld := result["goods_withheld"]:
        some = _some(withheld)
        warn(f"Warning: too few copies to offer {len(withheld):,} of the goods at this ε: {some}.")
    for good, excess in result["overflows"].items():
        warn(
            f"Overflow: {good} is {excess:,} over its supply. It is not repaired, since evicting "
            "someone would leak; add copies."
        )


def _percent(share: float) -> str:
    """With enough digits to show that it is neither none nor all."""
    digits = max(-math.floor(math.log10(min(share, 1 - share))) - 2, 1)
    return f"{share:.{digits}%}"


def _some(goods: Sequence[str]) -> str:
    return ", ".join(goods[:_GOODS_NAMED]) + (", …" if len(goods) > _GOODS_NAMED else "")
