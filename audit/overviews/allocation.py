"""The overview of `privmatch verify`."""

from collections.abc import Iterator

from privmatch.audit.findings import Finding, Verdict
from privmatch.audit.overviews.market import market_note
from privmatch.audit.overviews.mechanism_rows import share_cell
from privmatch.audit.overviews.untested import not_applicable
from privmatch.audit.overviews.words import figure, share
from privmatch.audit.report.overview import Note, Overview, ResultCell, ResultRow, Results
from privmatch.audit.report.report import Report
from privmatch.audit.report.text import shown
from privmatch.mechanism.markets.market import PublicFacts

_COLUMNS = {"": ["Welfare", "Optimum", "Share of optimum", "Goods that overflow", "Regret α"]}


def allocation_overview(
    report: Report, name: str, public: PublicFacts, alpha: float | None
) -> Overview:
    """`alpha` is the limit on regret that was asked for, if any."""
    feasibility, welfare, equilibrium = report.findings
    over = len(feasibility.measured["excess_by_good"])
    given, how = "alpha_promised" in equilibrium.measured, "choosing again"
    if public.bundle_size > 1:
        how = f"{how}, for each good that she holds" if given else "changing one good"
    cells = [
        *(ResultCell(shown(welfare.measured.get(key))) for key in ("welfare", "optimum")),
        share_cell(welfare),
        ResultCell(f"{over:,} of {len(public.goods):,}", (feasibility.id, None), over > 0),
        ResultCell(
            shown(equilibrium.measured["alpha"]),
            (equilibrium.id, None),
            equilibrium.verdict == Verdict.FAIL and (not given or _too_many_regret(equilibrium)),
        ),
    ]
    notes = [
        Note("Welfare", "", "The total value of the goods to those who hold them."),
        Note("Optimum", "", "The most welfare that any allocation has, proved by a certificate."),
        Note(
            "Regret α",
            f"The most that a bidder would gain by {how}, at "
            + ("the given prices." if given else "the prices that make that least."),
        ),
    ]
    row = ResultRow(ResultCell(name), report.verdict, cells)
    privacy = Note("Privacy", "One allocation cannot show it. Audit the code that made it.")
    return Overview(
        claims=[*_claims(feasibility, welfare, equilibrium, alpha), market_note(public)],
        results=Results("Allocation", _COLUMNS, [row], notes),
        caveats=["Privacy was not tested."],
        untested=[privacy, *not_applicable(report.findings)],
        in_full=[welfare.id] if welfare.tables else [],  # It names the moves that would improve it.
    )


def _claims(
    feasibility: Finding, welfare: Finding, equilibrium: Finding, alpha: float | None
) -> Iterator[Note]:
    conflicts = ", or to a bidder in conflict with it" * ("conflicts" in feasibility.measured)
    yield Note("Feasibility claim", f"No good goes to more bidders than it has copies{conflicts}.")
    if (floor := figure(welfare, "min_ratio")) is not None:
        least = f"{floor:.12g} of the optimum"
        if floor == figure(welfare, "lottery_ratio"):
            least = f"{share(floor)} of the optimum, as a blind lottery's is"
        yield Note("Welfare claim", f"It is at least {least}.")
    if (limit := equilibrium.measured.get("alpha_promised", alpha)) is not None:
        rho = figure(equilibrium, "rho_promised")
        who = f"All but a share {rho:g} of the bidders have" if rho else "Every bidder has"
        sold = f" A good with a price leaves at most a share {limit:g} of its copies unsold."
        yield Note(
            "Price claim", f"{who} a regret α of {limit:g} at most.{sold * (rho is not None)}"
        )


def _too_many_regret(equilibrium: Finding) -> bool:
    """Given prices can also fail for unsold copies, or an overflow."""
    return bool(equilibrium.measured["rho"] > equilibrium.measured["rho_promised"])
