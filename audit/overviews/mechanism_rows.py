"""The results of `privmatch audit`: a row for each mechanism, and how to read it."""

from collections.abc import Iterator, Sequence

from privmatch.audit.findings import Finding, Verdict
from privmatch.audit.overviews import privacy_cells
from privmatch.audit.overviews.words import bound, figure, figures, joined, share, span
from privmatch.audit.privacy.exact.shipped.own_market import LABEL as AUDITED_MARKET
from privmatch.audit.report.overview import NOT_MEASURED, Note, ResultCell, ResultRow, Results
from privmatch.audit.report.report import overall_verdict

_COLUMNS = {
    "": ["Claimed ε"],
    "By proof": ["Proven ε"],
    "On small worst-case markets": ["Witnessed ε", "Sampled ε"],
    "On this market": ["Share of optimum", "Overflows"],
}


def by_mechanism(findings: Sequence[Finding]) -> dict[str, list[Finding]]:
    groups: dict[str, list[Finding]] = {}
    for finding in findings:
        if finding.mechanism is not None:
            groups.setdefault(finding.mechanism, []).append(finding)
    return groups


def allocates_nothing(finding: Finding) -> bool:
    """Whether it says that the mechanism's reserve takes the whole supply."""
    return "supply_needed" in finding.measured or figure(finding, "trials") == 0


def mechanism_results(
    findings: Sequence[Finding], epsilon: float | None, vacuous: bool = False
) -> Results:
    """Without `epsilon`, the claim is read from the findings."""
    groups = by_mechanism(findings)
    rows = [_row(name, group, epsilon, vacuous) for name, group in groups.items()]
    return Results("Mechanism", _COLUMNS, rows)


def _row(name: str, findings: Sequence[Finding], epsilon: float | None, vacuous: bool) -> ResultRow:
    by_id = {each.id: each for each in findings}
    exact = by_id.get("privacy-exact")
    cells = [
        ResultCell(f"{epsilon:g}") if epsilon else privacy_cells.claimed_cell(findings, "epsilon"),
        privacy_cells.proven_cell(exact),
        privacy_cells.witnessed_cell(exact, "epsilon"),
        privacy_cells.sampled_cell(findings, "epsilon"),
        share_cell(by_id.get("welfare")),
        _overflows_cell(by_id.get("feasibility")),
    ]
    verdict = overall_verdict(findings, vacuous or any(map(allocates_nothing, findings)))
    return ResultRow(ResultCell(name), verdict, cells)


def share_cell(welfare: Finding | None) -> ResultCell:
    if welfare is None:
        return ResultCell()
    ratio, check = figure(welfare, "ratio"), (welfare.id, welfare.mechanism)
    text = "none" if allocates_nothing(welfare) else NOT_MEASURED if ratio is None else share(ratio)
    return ResultCell(text, check, welfare.verdict == Verdict.FAIL)


def _overflows_cell(feasibility: Finding | None) -> ResultCell:
    overflows, trials = figure(feasibility, "overflows"), figure(feasibility, "trials")
    if feasibility is None or overflows is None or not trials:
        return ResultCell()
    is_fault = overflows > 0 and feasibility.verdict == Verdict.FAIL
    check = (feasibility.id, feasibility.mechanism)
    return ResultCell(f"{overflows:,.0f} of {trials:,.0f}", check, is_fault)


def how_to_read(findings: Sequence[Finding], results: Results) -> Iterator[Note]:
    """A note for each kind of figure that the table has."""
    replays = [each for each in findings if figure(each, "epsilon_witnessed") is not None]
    ours = [each for each in replays if "epsilon_proven" in each.measured]
    is_sampled = bool(figures(findings, "epsilon_lower"))
    if ours:
        yield Note(
            "Proven ε",
            "",
            "What the mechanism's proof gives for the noise that the code drew in these runs. "
            "The proof covers all markets, and the audit takes it on trust.",
        )
    if replays:
        theirs = [each.mechanism for each in replays if each not in ours]
        meanings = []
        if ours:
            meanings.append(
                "Worked out exactly, by replaying a run on a neighbour. "
                "The true ε is at least this."
            )
        if theirs:
            meanings.append(
                f"For {joined(theirs)}, what the noise calls spend; the output may leak less."
            )
        yield Note("Witnessed ε", "", " ".join(meanings))
    if is_sampled:
        confidence = privacy_cells.sampled_confidence([*by_mechanism(findings).values()], "epsilon")
        yield Note(
            "Sampled ε",
            "",
            f"From many random runs: the true ε is at least this, at {confidence} confidence.",
        )
    if replays or is_sampled:
        yield Note(
            "Worst cases",
            "Witnessed and sampled ε come from small markets that are built to expose one bidder.",
            "Reaching the claim there shows a sharp test. Only exceeding it fails, and rounding "
            f"never hides that. {_on_this_market(ours)}",
        )
    if lotteries := figures(findings, "lottery_ratio"):
        runs = span(figures((f for f in findings if "lottery_ratio" in f.measured), "trials"))
        yield Note(
            "Share of optimum",
            f"Median of {runs} runs on this market; a blind lottery gets {share(lotteries[0])}.",
            "It is welfare, the total value of the goods to those who get them, over the most "
            "that is possible.",
        )
    if any(figures((each for each in findings if each.id == "feasibility"), "trials")):
        yield Note("Overflows", "", "Runs in which a good went to more bidders than it has copies.")
    if any(cell.text == NOT_MEASURED for row in results.rows for cell in row.cells):
        yield Note("A dash", "Not measured.")


def _on_this_market(replays: Sequence[Finding]) -> str:
    """The witnessed ε is the worst of all replays, so this says if that is no small market's."""
    on_it = [
        (each, loss)
        for each in replays
        for market in each.measured["markets"]
        if market["market"] == AUDITED_MARKET and (loss := market["epsilon_witnessed"]) is not None
    ]
    if not on_it:
        return ""
    most = bound(max(loss for _, loss in on_it), replays[0].measured["epsilon_claimed"], up=False)
    worst = [each.mechanism for each, _ in on_it if each.measured["market"] == AUDITED_MARKET]
    note = f", and gave the figure for {joined(worst)}" if worst else ""
    return f"On this market the witnessed ε reached {most}{note}."
