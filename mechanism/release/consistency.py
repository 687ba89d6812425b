"""Check a billboard from a file before it is decoded. Compiled decoders do not check indices."""

import numpy as np

from privmatch.mechanism import limits
from privmatch.mechanism.arrays import Ints
from privmatch.mechanism.auction.billboard import AuctionBillboard
from privmatch.mechanism.auction.calibration import UNLIMITED
from privmatch.mechanism.posted.billboard import PostedBillboard
from privmatch.mechanism.posted.choice import TICKS


def inconsistency(billboard: AuctionBillboard | PostedBillboard) -> str | None:
    """The name of a field that no run could have produced, if there is one."""
    public, capacity = billboard.calibration.public, billboard.calibration.capacity
    goods = len(public.goods)
    fits = {
        "bidders": 0 <= public.bidders <= limits.BIDDERS.most,
        "goods": goods > 0,
        "supply": len(public.supply) == goods,
        "bundle_size": 1 <= public.copies <= public.bundle_size <= limits.GOODS.most,
        "capacity": len(capacity) == goods and all(0 <= each <= UNLIMITED for each in capacity),
    }
    if all(fits.values()):
        fits = _auction(billboard) if isinstance(billboard, AuctionBillboard) else _sale(billboard)
    return next((field for field, fit in fits.items() if not fit), None)


def _auction(billboard: AuctionBillboard) -> dict[str, bool]:
    calibration, rises = billboard.calibration, billboard.rises
    if rises.ndim != 2 or rises.shape[1] != 3:
        return {"rises": False}
    times, goods = rises[:, 0], rises[:, 1]
    end = billboard.rounds_run * calibration.public.bidders
    return {
        "halting_counts": min(calibration.horizon, 1) <= billboard.rounds_run <= calibration.rounds,
        "rises": bool(
            np.all(np.diff(times, prepend=1, append=max(end, 1)) >= 0)
            and np.all((goods >= 0) & (goods < len(calibration.capacity)))
        ),
    }


def _sale(billboard: PostedBillboard) -> dict[str, bool]:
    calibration = billboard.calibration
    goods, offers = len(calibration.capacity), calibration.price_rounds + len(calibration.premiums)

    def fits(array: Ints, shape: tuple[int, ...], most: int) -> bool:
        return array.shape == shape and bool(np.all((array >= 0) & (array <= most)))

    return {
        "price_rounds": calibration.price_rounds >= 0,
        "premiums": len(calibration.premiums) > 0,
        "coin": 0 <= billboard.coin < 2**53,
        "survey_bars": fits(billboard.survey_bars, (calibration.survey_rounds,), TICKS),
        "survey_counts": billboard.survey_counts.shape == (calibration.survey_rounds,),
        "demand": billboard.demand.shape == (calibration.price_rounds, goods),
        "prices": fits(billboard.prices, (offers, goods), UNLIMITED),
        "spreads": fits(billboard.spreads, (offers,), TICKS),  # More could overflow the jitter.
        "closing_turns": fits(billboard.closing_turns, (goods,), max(calibration.horizon, 1)),
    }
