"""A release is faithful: the mechanism gets the market in the file, and the files its outcome."""

import csv
import json
import os
from dataclasses import fields, is_dataclass
from itertools import zip_longest
from pathlib import Path
from typing import Any

import numpy as np

from privmatch.audit.builtin.lookup import BILLBOARDS, MECHANISMS
from privmatch.audit.privacy.family import BrokenPremiseError, CannotFollowError
from privmatch.audit.release.scenes import FORMULAS, SMALL, Scene
from privmatch.audit.release.watch import Handover, Watch, run_command
from privmatch.mechanism.arrays import Ints
from privmatch.mechanism.errors import InputError
from privmatch.mechanism.files.answers import AnswerRule
from privmatch.mechanism.markets.market import NO_GOOD
from privmatch.mechanism.noise import NoiseSource
from privmatch.mechanism.release.billboard_file import StoredBillboard, read_billboard

BILLBOARD, ALLOCATION = "billboard.json", "allocation.csv"
_REPLAYED = 4
_NO_LIMIT = 2**62
"""How every stored billboard marks a good with a copy for everyone."""


def require(condition: object, otherwise: str) -> None:
    if not condition:
        raise BrokenPremiseError(otherwise)


def require_handover(scene: Scene, watch: Watch) -> Handover:
    """The mechanism ran once, on the market and the calibration that the command line means."""
    require(watch.status != 2, f"`match` refused a sound market ({watch.output})")
    if not watch.handovers:
        raise CannotFollowError("`match` did not run the mechanism that --mechanism names")
    require(len(watch.handovers) == 1, "`match` ran the mechanism again, which spends ε again")
    handover, meant = watch.handovers[0], scene.market
    read = handover.market
    require(read.public == meant.public, "the bidders, goods or supplies were misread")
    if scene.files:
        close = np.allclose(read.rows[read.row_of], meant.rows[meant.row_of], rtol=0, atol=1e-12)
        require(close, "the mechanism did not get each bidder's own values, on the public scale")
    require(
        handover.calibration == watch.mechanism.calibrate(meant.public, scene.parameters),
        "the calibration is not the one that the public facts and the options give",
    )
    everyone = np.bincount(handover.coins.order, minlength=meant.bidders)
    require(np.all(everyone == 1), "the public order does not have each bidder once")
    return handover


def require_repeatable(watch: Watch) -> None:
    """The other checks hand the mechanism noise of their own. Here it must act no differently."""
    seen = watch.handovers[0]
    again = watch.mechanism.run(seen.market, seen.calibration, seen.coins, _Playback(seen))
    require(_same(again, seen.outcome), _OTHER_RUN)


_OTHER_RUN = "the mechanism acts otherwise in a release than in an audit with the same noise"


class _Playback(NoiseSource):
    def __init__(self, handover: Handover) -> None:
        self._draws = iter(handover.draws)

    def draw(self, stream: str, scale: float, shape: tuple[int, ...]) -> Ints:
        draw, values = next(self._draws, (None, np.empty(0, dtype=np.int64)))
        require(draw == (stream, scale, tuple(shape)), _OTHER_RUN)
        return values.copy()


def require_rows(scene: Scene, watch: Watch, out: Path) -> int:
    """Every row of the allocation file, and the exit status. Returns how many there are."""
    market, handover = scene.market, watch.handovers[0]
    allocation, draws = handover.outcome.allocation, _draws_written(handover)
    goods = [_written(name) for name in market.goods]
    due = [
        (name, str(position), good, *draw)
        for name, position, bundle, draw in zip(
            map(_written, market.bidder_names or map(str, range(1, market.bidders + 1))),
            np.argsort(handover.coins.order).tolist(),
            np.sort(allocation, axis=1).tolist(),
            draws,
            strict=True,
        )
        for good in [goods[j] for j in bundle if j != NO_GOOD] or [""]
    ]
    require((out / ALLOCATION).is_file(), f"{ALLOCATION} was not written")
    with (out / ALLOCATION).open(encoding="utf-8-sig", errors="replace", newline="") as file:
        heading, *rows = [*map(tuple, csv.reader(file))] or [()]
    columns = ("bidder", "position", "good", *handover.outcome.own_draws())
    require(heading == columns, f"{ALLOCATION} is headed {heading}")
    if rows != due:
        pairs = enumerate(zip_longest(rows, due), 2)
        line, (row, right) = next(each for each in pairs if each[1][0] != each[1][1])
        raise BrokenPremiseError(f"line {line:,} of {ALLOCATION} is {row}, and should be {right}")
    shared = os.name == "posix" and (out / ALLOCATION).stat().st_mode & 0o077
    require(not shared, f"other users of the machine can open {ALLOCATION}")
    overflowed = any((allocation == good).sum() > most for good, most in enumerate(market.supply))
    require(
        watch.status == overflowed,
        f"`match` ended with status {watch.status} after {'an' if overflowed else 'no'} overflow",
    )
    return len(rows)


def require_billboard(scene: Scene, watch: Watch, out: Path, *, private: bool) -> StoredBillboard:
    """The file holds what the mechanism published, and says truly whether it may be published."""
    published = watch.handovers[0].outcome.billboard
    if type(published) not in BILLBOARDS:
        raise CannotFollowError("its billboard is of a kind that `match` does not store")
    try:
        stored = read_billboard(out / BILLBOARD, BILLBOARDS)
    except InputError as error:
        reason = str(error).replace(f"{out}{os.sep}", "")
        raise BrokenPremiseError(f"the billboard cannot be read back ({reason})") from None
    require(_same(stored.billboard, published), f"{BILLBOARD} is not what the mechanism published")
    require(stored.rule == AnswerRule(scene.scale), f"{BILLBOARD} does not have the public scale")
    offered = zip(stored.billboard.calibration.capacity, scene.market.public.supply, strict=True)
    marked = all(capacity <= supply or capacity == _NO_LIMIT for capacity, supply in offered)
    require(marked, f"{BILLBOARD} has a capacity that is above its supply, and not 2⁶²")
    warns = "not private" in json.loads((out / BILLBOARD).read_bytes()).get("notice", "").lower()
    label = "private" if private else "not private, though --seed made it"
    require(stored.private == private != warns, f"{BILLBOARD} is not marked as {label}")
    return stored


def require_decodable(scene: Scene, watch: Watch, out: Path) -> None:
    """Every bidder gets her goods from the stored billboard, and a few do by `privmatch replay`."""
    handover, mechanism = watch.handovers[0], watch.mechanism
    billboard = require_billboard(scene, watch, out, private=True).billboard
    positions, held = np.argsort(handover.coins.order), np.sort(handover.outcome.allocation)
    require(np.any(held != NO_GOOD), "a release allocated nothing, though goods were on offer")
    decoded = mechanism.decode(billboard, positions, scene.market, **handover.outcome.own_draws())
    require(np.array_equal(np.sort(decoded), held), f"{BILLBOARD} decodes to other goods")
    if mechanism.name not in MECHANISMS:
        return
    market, (low, high) = scene.market, scene.scale
    one_of_each = np.unique(held[:SMALL], axis=0, return_index=True)[1]
    draws = _draws_written(handover)
    for bidder in one_of_each[:_REPLAYED]:
        values = ",".join(map(str, low + market.rows[market.row_of[bidder]] * (high - low)))
        options = [f"--position={positions[bidder]}", f"--values={values}"]
        options += [f"--invited={draw}" for draw in draws[bidder]]
        _, told = run_command(["replay", str(out / BILLBOARD), *options])
        hers = [market.goods[good] for good in held[bidder] if good != NO_GOOD]
        require(told.splitlines() == (hers or [""]), f"`replay` said {told!r} where she has {hers}")


def _draws_written(handover: Handover) -> list[tuple[str, ...]]:
    """The cells that each bidder's rows have for her secret draw: one, or none."""
    if handover.outcome.invited is None:
        return [()] * len(handover.coins.order)
    return [("yes" if invited else "no",) for invited in handover.outcome.invited]


def _written(name: str) -> str:
    return f"'{name}" if name in FORMULAS else name


def _same(one: Any, other: Any) -> bool:
    if is_dataclass(one) and type(one) is type(other):
        return all(_same(getattr(one, f.name), getattr(other, f.name)) for f in fields(one))
    return bool(np.array_equal(one, other))
