"""LP_s lists four allocations of a gadget. Do they dominate all the others?"""

from collections.abc import Sequence
from fractions import Fraction
from typing import NamedTuple

from privmatch.audit.findings import Finding, Verdict
from privmatch.lp.bounds.spy_program import HALF, SpyProgram
from privmatch.lp.bounds.tiny_markets import allocations, spy_options

_SLACK = (Fraction(0), Fraction(0))
"""A gadget that LP_s leaves out of all four shares has no welfare and no right guess."""


class Census(NamedTuple):
    """A gadget's feasible allocations."""

    tried: int
    by_slack: int
    """Those that the slack dominates, and none of the four."""
    missed: int
    """Those that nothing in LP_s dominates."""


def census(program: SpyProgram) -> Census:
    real_options, *spies = spy_options(program.supply, program.spy_value)
    listed = program.allocations()
    tried = by_slack = missed = 0
    for bit, rivals in enumerate((listed[:2], listed[2:])):  # The spies want good 0.
        bidders = [real_options[bit], *(spy[0] for spy in spies)]
        for held, welfare, overflows in allocations(bidders, program.supply):
            if overflows:
                continue
            tried += 1
            point = (welfare, _right(bit, held[1:]))
            if any(_dominates(rival, point) for rival in rivals):
                continue
            if _dominates(_SLACK, point):
                by_slack += 1
            else:
                missed += 1
    return Census(tried, by_slack, missed)


def check_gadget(programs: Sequence[SpyProgram]) -> Finding:
    tried, by_slack, missed = map(sum, zip(*map(census, programs), strict=True))
    summary = (
        f"Of {tried:,} feasible allocations of small gadgets, LP_s's four dominate "
        f"{tried - missed - by_slack:,}; {by_slack} have no welfare and mislead the spies, which "
        f"its slack covers; {missed or 'none'} escape it."
    )
    measured = {"allocations": tried, "covered_by_slack": by_slack, "undominated": missed}
    return Finding("gadget", Verdict.FAIL if missed else Verdict.PASS, summary, measured)


def _dominates(rival: tuple[Fraction, Fraction], other: tuple[Fraction, Fraction]) -> bool:
    """No less welfare, and no greater chance of a right guess."""
    return rival[0] >= other[0] and rival[1] <= other[1]


def _right(bit: int, spies: Sequence[int]) -> Fraction:
    """The paper's guess: the other good if all spies hold the same one, and else a coin."""
    if set(spies) in ({0}, {1}):
        return Fraction(1 - spies[0] == bit)
    return HALF
