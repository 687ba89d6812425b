"""The overview of `privmatch privacy`."""

from collections.abc import Iterator

from privmatch.audit.findings import Finding, Verdict
from privmatch.audit.overviews import privacy_cells
from privmatch.audit.overviews.untested import FURTHER_LEAKS, OTHER_CASES, refused_inputs
from privmatch.audit.overviews.words import factor, figure
from privmatch.audit.privacy.claims.claim import Claim
from privmatch.audit.privacy.claims.stated import KINDS
from privmatch.audit.privacy.exact.transcript import CHECK as EXACT
from privmatch.audit.report.overview import Note, Overview, ResultCell, ResultRow, Results
from privmatch.audit.report.text import percent, shown

_CLAIMS = {
    "mu": "Gaussian differential privacy at μ = {0:g}: neighbours are no easier to tell apart than "
    "two normal distributions whose means differ by μ standard deviations.",
    "rho": "Zero-concentrated differential privacy at ρ = {0:g}: between the outputs on "
    "neighbours, the Rényi divergence of each order is at most ρ times the order.",
}


def function_overview(
    finding: Finding, name: str, *, joint: bool, replayed: bool, dirty: bool, float_bits: bool
) -> Overview:
    """If it was `replayed`, it ran on a witness alone."""
    measured, is_exact = finding.measured, finding.id == EXACT
    kind = next((each for each in KINDS.values() if f"{each.KEY}_claimed" in measured), None)
    if kind is None:  # The audit crashed.
        return Overview()
    key, symbol = kind.KEY, kind.SYMBOL
    if is_exact:
        heading, cell = f"Witnessed {symbol}", privacy_cells.witnessed_cell(finding, key)
        meaning = "The most that the noise calls spent on a pair. The output may leak less."
    else:
        heading, cell = f"Sampled {symbol}", privacy_cells.sampled_cell([finding], key)
        confidence = percent(measured["confidence"])
        meaning = f"The true {symbol} is at least this, at {confidence} confidence."
    effort = [ResultCell(shown(measured.get(each))) for each in ("runs", "pairs_tried")]
    cells = [privacy_cells.claimed_cell([finding], key), cell, *effort]
    # A replay's summary names the δ that was spent, and the randomness that was taken as public.
    found = [Note("Found", finding.summary)] * (is_exact and finding.verdict == Verdict.PASS)
    results = Results(
        "Function",
        {"": [f"Claimed {symbol}", heading, "Runs", "Pairs tried"]},
        [ResultRow(ResultCell(name), finding.verdict, cells)],
        [Note(heading, meaning, "A figure above the claim is a failure."), *found],
    )
    return Overview(
        claims=[_claim(finding, kind, joint), _neighbours(finding)],
        results=results,
        caveats=["The privacy claim is false."] * privacy_cells.refutes(cell),
        untested=[OTHER_CASES] if replayed else list(_untested(finding, dirty, float_bits)),
    )


def _claim(finding: Finding, kind: type[Claim], joint: bool) -> Note:
    value, delta = finding.measured[f"{kind.KEY}_claimed"], figure(finding, "delta")
    if kind.KEY in _CLAIMS:
        text = _CLAIMS[kind.KEY].format(value)
    else:
        text = (
            f"Differential privacy at ε = {value:g}{f', δ = {delta:g}' if delta else ''}: changing "
            f"the input to a neighbour makes any output at most {factor(value)} times as likely"
            f"{', plus δ' if delta else ''}."
        )
    text += " It is joint: the changed row's own entry of the output is hidden." * joint
    return Note("Privacy claim", text, f"A smaller {kind.SYMBOL} is more private.")


def _neighbours(finding: Finding) -> Note:
    relation, domain = finding.measured.get("relation"), finding.measured.get("domain")
    if relation is None:
        text = "The two inputs in the witness."
    elif relation == "the given pair":
        text = f"The given pair: {domain}."
    else:
        text = f"Two inputs in which {relation}. The audit tried {domain}."
    return Note("Neighbours", text)


def _untested(finding: Finding, dirty: bool, float_bits: bool) -> Iterator[Note]:
    measured = finding.measured
    if finding.verdict == Verdict.FAIL:
        yield FURTHER_LEAKS
        return
    has_records = "record" in str(measured.get("relation"))
    yield Note(
        "Other inputs",
        "Only some pairs were tried, and a leak may need another."
        + " --dirty adds records outside the range, and NaN." * (has_records and not dirty),
    )
    yield from refused_inputs([finding])
    if finding.id == EXACT:
        yield Note(
            "The noise itself",
            "The replay trusts each sampler to follow its law, and takes noise as real numbers.",
        )
        return
    shortfall, rarest = figure(finding, "shortfall_caught"), figure(finding, "rarest_leak_caught")
    caught = [f"noise that is {shortfall:.0%} too small"] if shortfall else []
    caught += [f"a give-away in about {percent(rarest)} of the runs"] if rarest else []
    if caught:
        yield Note(
            "Smaller or rarer leaks",
            f"These runs would likely catch {', or '.join(caught)}, but perhaps nothing less.",
            "That is a forecast, for an output of one noisy number.",
        )
    if measured.get("delta_tested") is False:
        yield Note("δ", f"{measured['delta']:g} is too small to test by sampling; --exact can.")
    if not float_bits:
        yield Note("Rounding", "--float-bits looks for leaks in the last digits of the output.")
