"""The overview of `privmatch audit`."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace

from privmatch.audit.builtin.lookup import profile_of
from privmatch.audit.findings import Chart, Finding, Verdict
from privmatch.audit.market.baselines import Baselines
from privmatch.audit.market.welfare import welfare_chart
from privmatch.audit.overviews.mechanism_rows import (
    allocates_nothing,
    how_to_read,
    mechanism_results,
)
from privmatch.audit.overviews.paper import is_refuted, paper_section, paper_section_of_audit
from privmatch.audit.overviews.privacy_cells import refutes
from privmatch.audit.overviews.untested import untested_on_market
from privmatch.audit.overviews.words import factor, figures, joined, span
from privmatch.audit.privacy.chain import privacy_chain
from privmatch.audit.report.overview import Note, Overview, Results
from privmatch.audit.report.topics import topic_of
from privmatch.audit.selection import OF_PRIVACY
from privmatch.mechanism.files.names import counted
from privmatch.mechanism.interface import AnyMechanism, Calibration
from privmatch.mechanism.markets.market import PublicFacts

_MARKET = "This market"


def market_overview(
    findings: Sequence[Finding],
    mechanisms: Mapping[str, AnyMechanism],
    calibrations: Sequence[Calibration],
    baselines: Callable[[], Baselines],
    vacuous: bool,
) -> Overview:
    """`baselines` is asked only if some welfare was measured."""
    proved = [name for name, each in mechanisms.items() if profile_of(each).family is not None]
    # A finding whose own id is "theorems" says that the check crashed before any statement.
    statements = [f for f in findings if topic_of(f.id).check == "theorems" != f.id]
    from_paper = [name for name, each in mechanisms.items() if profile_of(each).is_from_paper]
    results = mechanism_results(findings, calibrations[0].parameters.epsilon, vacuous)
    if not results.rows:
        paper = paper_section(statements) if statements else None
        return Overview(caveats=["No mechanism was audited."], paper=paper)
    return Overview(
        claims=list(_claims(mechanisms, calibrations)),
        results=replace(results, notes=list(how_to_read(findings, results))),
        caveats=list(_caveats(findings, results, vacuous)),
        untested=list(untested_on_market(findings, proved)),
        paper=paper_section_of_audit(statements, from_paper),
        comparisons=dict(_comparisons(findings, baselines)),
    )


def market_note(public: PublicFacts) -> Note:
    """The terminal has the reader's own account of the market."""
    wants = "one good" if public.bundle_size == 1 else f"up to {public.bundle_size} goods"
    copies = span(public.supply)
    return Note(
        _MARKET,
        "",
        f"{counted(public.bidders, 'bidder')}, who each want {wants}; "
        f"{counted(len(public.goods), 'good')}, with {copies} "
        f"{'copy' if copies == '1' else 'copies'} each.",
    )


def with_invented_market(overview: Overview) -> Overview:
    """For a market that came from a generator, and not from a user's file."""
    claims = [
        replace(note, more=f"{note.more} Its values are invented.")
        if note.label == _MARKET
        else note
        for note in overview.claims
    ]
    return replace(overview, claims=claims)


def _claims(
    mechanisms: Mapping[str, AnyMechanism], calibrations: Sequence[Calibration]
) -> Iterator[Note]:
    parameters = calibrations[0].parameters
    yield Note(
        "Privacy claim",
        f"Joint differential privacy at ε = {parameters.epsilon:g}: changing one bidder's values "
        f"makes anything that all the others see at most {factor(parameters.epsilon)} times as "
        "likely.",
        "Her values say what each good is worth to her, and her own good may depend on them "
        "freely. A smaller ε is more private.",
    )
    yield Note(
        "Neighbours",
        "Any two markets that differ in one bidder's values.",
        "Who takes part, the goods and their supplies are public.",
    )
    if drawing := [name for name, each in mechanisms.items() if profile_of(each).draws_secretly]:
        yield Note(
            "Condition", f"{joined(drawing)} protects a bidder only while her win is secret."
        )
    never = [
        name
        for (name, mechanism), calibration in zip(mechanisms.items(), calibrations, strict=True)
        if not profile_of(mechanism).overflow_allowed(calibration)
    ]
    exception = f", except with a chance of {parameters.gamma:g}" * (len(never) < len(mechanisms))
    yield Note(
        "Also claimed",
        f"No good goes to more bidders than it has copies{exception}"
        + (f" (never for {joined(never)})." if never and exception else ".")
        + " No bidder can gain by lying." * parameters.truthful,
    )
    yield market_note(calibrations[0].public)


def _caveats(findings: Sequence[Finding], results: Results, vacuous: bool) -> Iterator[str]:
    if refuted := [row.name.text for row in results.rows if any(map(refutes, row.cells))]:
        yield f"The privacy claim is false for {joined(refuted)}."
    privacy = [each for each in findings if each.id in OF_PRIVACY and each.id != "noise"]
    if not any(each.verdict in (Verdict.PASS, Verdict.FAIL) for each in privacy):
        yield "Privacy was not tested." if not privacy else "Privacy was left undecided."
    if not vacuous and (idle := [each.mechanism for each in findings if allocates_nothing(each)]):
        yield f"{joined(idle)} would allocate nothing here."
    if refuted_in_print := sum(map(is_refuted, findings)):
        yield f"The source paper needed repairs to {counted(refuted_in_print, 'statement')}."


def _comparisons(
    findings: Sequence[Finding], baselines: Callable[[], Baselines]
) -> Iterator[tuple[str, Chart]]:
    if chart := privacy_chain(findings):
        yield "privacy-exact", chart
    welfare = [each for each in findings if each.id == "welfare" and "ratio" in each.measured]
    if figures(welfare, "ratio"):
        yield "welfare", welfare_chart(welfare, baselines())
