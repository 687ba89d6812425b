"""LP_s lists four allocations of a gadget. Do they dominate all the others?"""

from collections.abc import Sequence
from fractions import Fraction

from audit.findings import Finding, Verdict
from lp.bounds.spy_program import HALF, SpyProgram
from lp.bounds.tiny_markets import allocations, spy_options

_SLACK = (Fraction(0), Fraction(0))
"""A gadget that LP_s leaves out of all four shares has no welfare and no right guess."""


def undominated(program: SpyProgram, *, with_slack: bool) -> tuple[int, int]:
    """The feasible allocations that none of the LP's beats on both counts, and all of them."""
    (real_options, *spies), listed = (
        spy_options(program.supply, program.spy_value),
        program.allocations(),
    )
    missed = tried = 0
    for bit, rivals in enumerate((listed[:2], listed[2:])):  # The spies want good 0.
        bidders = [real_options[bit], *(spy[0] for spy in spies)]
        for held, welfare, overflows in allocations(bidders, program.supply):
            if not overflows:
                right = _right(bit, held[1:])
                options = [*rivals, *[_SLACK] * with_slack]
                missed += not any(welfare <= more and right >= less for more, less in options)
                tried += 1
    return missed, tried


def check_gadget(programs: Sequence[SpyProgram]) -> Finding:
    missed, tried = map(sum, zip(*(undominated(p, with_slack=True) for p in programs), strict=True))
    by_slack = sum(undominated(program, with_slack=False)[0] for program in programs) - missed
    summary = (
        f"Of {tried:,} feasible allocations of small gadgets, LP_s's four dominate "
        f"{tried - missed - by_slack:,}; {by_slack} have no welfare and mislead the spies, which "
        f"its slack covers; {missed or 'none'} escape it."
    )
    measured = {"allocations": tried, "covered_by_slack": by_slack, "undominated": missed}
    return Finding("gadget", Verdict.FAIL if missed else Verdict.PASS, summary, measured)


def _right(bit: int, spies: Sequence[int]) -> Fraction:
    """The paper's guess: the other good if all spies hold the same one, and else a coin."""
    if set(spies) in ({0}, {1}):
        return Fraction(1 - spies[0] == bit)
    return HALF
