"""Readings that may be wrong. Where only the values suggest it, they are warnings, not errors."""

import numpy as np

from privmatch.mechanism.arrays import Floats, Ints
from privmatch.mechanism.errors import InputError
from privmatch.mechanism.files.answers import AnswerRule
from privmatch.mechanism.files.layout import Layout
from privmatch.mechanism.files.names import quoted
from privmatch.mechanism.files.scale import show_scale
from privmatch.mechanism.files.tables.labels import has_word, words_of

SAMPLED_ANSWERS = 50_000


class ReadingWarning(UserWarning):
    """A market file was read in one of two plausible ways. The message names the option."""


def direction_doubts(
    bidders: Ints, raw: Floats, heading: str, source: str, rule: AnswerRule, layout: Layout
) -> list[str]:
    """Whether low numbers may be the good ones. `heading` is what stands over all the answers.

    `raw` holds some of the answers, and `bidders` whose each is.
    """
    if layout.ranks is not None or rule.ranks or rule.words or rule.scale[0] > rule.scale[1]:
        return []
    given = np.isfinite(raw) & (raw != 0)
    order = np.lexsort((raw[given], bidders[given]))
    bidders, raw = bidders[given][order], raw[given][order]
    places = np.arange(len(raw)) - bidders.searchsorted(bidders) + 1
    several = np.unique(bidders[places == 2])
    counting = np.setdiff1d(several, bidders[raw != places])
    like_ranks = 3 * len(counting) >= 2 * len(several) > 0
    remedy = "give --ranks if 1 is the best, or --no-ranks if higher is better"
    if has_word(heading, "rank") or "1=best" in heading.lower().replace(" ", ""):
        message = f"{source}: the heading {quoted(heading)} says that these are ranks; {remedy}"
        if like_ranks:
            raise InputError(message)
        return [message]
    if like_ranks:
        return [f"{source}: most bidders' numbers run 1, 2, … as ranks do; {remedy}"]
    if {"cost", "costs"} & set(words_of(heading)):
        return [
            f"{source}: under the heading {quoted(heading)}, higher was read as better; give "
            f"--scale={show_scale(rule.scale[::-1])} if it is worse, or else --no-ranks"
        ]
    return []


def direction_doubts_by_row(
    raw: Floats, heading: str, source: str, rule: AnswerRule, layout: Layout
) -> list[str]:
    some = raw[: SAMPLED_ANSWERS // raw.shape[1] + 1]
    bidders = np.repeat(np.arange(len(some)), raw.shape[1])
    return direction_doubts(bidders, some.ravel(), heading, source, rule, layout)


def blank_doubts(gaps: bool, source: str, rule: AnswerRule) -> list[str]:
    """On a scale with 0 in the middle, no answer usually means no opinion."""
    if not gaps or rule.blank is not None or not min(rule.scale) < 0 < max(rule.scale):
        return []
    return [
        f"{source}: no answer was read as {rule.scale[0]:g}, the worst; give --blank 0 if it is "
        f"neutral, or --blank={rule.scale[0]:g} if it is the worst"
    ]
