"""What an audit of a market did not test, worked out from its findings."""

from collections.abc import Collection, Iterator, Sequence

from privmatch.audit.findings import Finding, Verdict
from privmatch.audit.overviews.mechanism_rows import allocates_nothing, by_mechanism
from privmatch.audit.overviews.words import figure, figures, joined, share, span
from privmatch.audit.report.overview import Note
from privmatch.audit.report.text import percent
from privmatch.audit.report.topics import title_of
from privmatch.audit.selection import OF_PRIVACY, ON_THE_MARKET
from privmatch.mechanism.files.names import counted

_OF_ANY_MECHANISM = (*ON_THE_MARKET, "incentives")
FURTHER_LEAKS = Note("Further leaks", "A failure shows one case. Audit again once that is mended.")
OTHER_CASES = Note("Other cases", "Only the saved case was tried. A full audit may find another.")


def untested_on_market(findings: Sequence[Finding], proved: Collection[str]) -> Iterator[Note]:
    """The audit knows the privacy proofs of those `proved`."""
    empty = [each for each in findings if allocates_nothing(each)]
    idle = {each.mechanism for each in empty}
    yield from _idle(empty)
    yield from _privacy(findings, proved)
    ran = [f for f in findings if not (f.mechanism in idle and f.id in _OF_ANY_MECHANISM)]
    yield from _welfare([each for each in ran if "guarantee_tested" in each.measured])
    yield from _overflows([each for each in ran if each.id == "feasibility"])
    skipped = [each for each in ran if each.verdict == Verdict.NOT_APPLICABLE]
    prices = [f for f in skipped if f.id == "equilibrium" and figure(f, "rho") is not None]
    lies = [f for f in skipped if f.id == "incentives" and figure(f, "gain") is not None]
    yield from _prices(prices)
    yield from _lies(lies)
    yield from not_applicable([each for each in skipped if each not in prices + lies])
    yield from _not_run(findings, proved)
    yield Note(
        "Outside this audit",
        "",
        "Whoever runs a mechanism sees all values. Timing, and what a bidder's own good tells "
        "those who see it, are not protected.",
    )


def not_applicable(findings: Sequence[Finding]) -> Iterator[Note]:
    skipped = [each for each in findings if each.verdict == Verdict.NOT_APPLICABLE]
    for id_ in dict.fromkeys(each.id for each in skipped):
        reasons = dict.fromkeys(each.summary for each in skipped if each.id == id_)
        yield Note(title_of(id_), " ".join(reasons))


def refused_inputs(findings: Sequence[Finding]) -> Iterator[Note]:
    sentences = [
        f"{each.mechanism or 'It'} raised an exception on both inputs of "
        f"{counted(int(pairs), 'pair')}, so those showed nothing."
        for each in findings
        if (pairs := figure(each, "pairs_refused"))
    ]
    if sentences:
        yield Note("Refused inputs", " ".join(sentences))


def _idle(findings: Sequence[Finding]) -> Iterator[Note]:
    if not findings:
        return
    needs = [
        f"{needed:,.0f} copies for {each.mechanism}"
        for each in findings
        if (needed := figure(each, "supply_needed"))
    ]
    yield Note(
        "Nothing allocated",
        f"{_names(findings)} would give out nothing here, so no run was made on this market."
        + (f" Each good would need {joined(needs)}." if needs else ""),
        "A mechanism holds copies back so that its noise causes no overflow, and this supply is "
        "too small for that.",
    )


def _privacy(findings: Sequence[Finding], proved: Collection[str]) -> Iterator[Note]:
    tested = [each for each in findings if each.id in OF_PRIVACY]
    failed = {each.mechanism for each in tested if each.verdict == Verdict.FAIL}
    if failed:
        yield FURTHER_LEAKS
    tested = [
        each
        for each in tested
        if each.verdict == Verdict.PASS and each.id != "noise" and each.mechanism not in failed
    ]
    yield from refused_inputs(tested)
    if any(each.mechanism in proved for each in tested):
        yield Note(
            "Privacy on every market",
            "The code was compared with its proof only on some markets.",
        )
    if unproved := [each for each in tested if each.mechanism not in proved]:
        yield Note(
            "A proof of privacy",
            f"None is known for {_names(unproved)}. Only invented markets were tried, so a leak "
            "that is rare, small or needs other values can go unseen.",
        )


def _welfare(findings: Sequence[Finding]) -> Iterator[Note]:
    if not (untested := [each for each in findings if not each.measured["guarantee_tested"]]):
        return
    floors = {each.mechanism: share(each.measured["min_ratio"]) for each in untested}
    floor = span(figures(untested, "min_ratio"), share)
    whose = f" to {_names(untested)}" * (len(untested) < len(findings))
    more = []
    if len(set(floors.values())) > 1:
        more.append(
            f"The floor was {joined(f'{each} for {name}' for name, each in floors.items())}."
        )
    lotteries = figures(untested, "lottery_ratio")
    if lotteries and min(figures(untested, "min_ratio")) < lotteries[0]:
        more.append("A floor below what a blind lottery gets is a weak test.")
    if any(each.measured["unmet_premises"] for each in untested):
        more.append("The paper's theorems on welfare need more copies or other settings.")
    yield Note(
        "A welfare guarantee",
        f"None applies{whose} here, so welfare was held to a floor of {floor} of the optimum.",
        " ".join(more),
    )


def _overflows(findings: Sequence[Finding]) -> Iterator[Note]:
    """The runs on this market are too few if they leave open a rate above γ."""
    few = [
        each
        for each in findings
        if each.verdict == Verdict.PASS
        and each.measured["overflow_rate_upper_95"] > each.measured["gamma"]
    ]
    if few:
        rate = percent(max(figures(few, "overflow_rate_upper_95")), up=True)
        unproved = [each for each in few if "overflow_bound" not in each.measured]
        yield Note(
            "Rare overflows",
            f"{span(figures(few, 'trials'))} runs are too few: at 95% confidence they show only a "
            f"rate below {rate}. "
            + (
                f"No proof bounds it for {_names(unproved)}."
                if unproved
                else "The claim rests on a proof, whose bound was recomputed."
            ),
        )


def _prices(findings: Sequence[Finding]) -> Iterator[Note]:
    promising = [each for each in findings if "rho_promised" in each.measured]
    sentences = []
    if promising:
        most = percent(max(figures(promising, "rho")), up=True)
        sentences.append(
            f"{_names(promising)} stopped early, which is allowed, with up to {most} of the "
            "bidders still wanting goods."
        )
    if others := [each for each in findings if each not in promising]:
        sentences.append(f"Nothing is promised for {_names(others)}.")
    if sentences:
        yield Note(
            title_of("equilibrium"),
            " ".join(sentences),
            "So it was not shown that bidders would choose their goods at the final prices.",
        )


def _lies(findings: Sequence[Finding]) -> Iterator[Note]:
    if not findings:
        return
    shown = [each for each in findings if each.measured["gain_lower"] > 0]
    gains = (f"{each.measured['gain']:.2g} under {each.mechanism}" for each in shown)
    yield Note(
        title_of("incentives"),
        "Truthfulness is not claimed, so gains were only measured. "
        + (f"The best lie found gained {joined(gains)}." if shown else "None was shown."),
        "Those are averages on small markets, where a good is worth 1 at most." if shown else "",
    )


def _not_run(findings: Sequence[Finding], proved: Collection[str]) -> Iterator[Note]:
    missing: list[str] = []
    for name, group in by_mechanism(findings).items():
        ran = {each.id for each in group}
        of_privacy = [*OF_PRIVACY, "release"] if name in proved else ["privacy-exact"]
        if name not in proved and "privacy" not in ran:  # For her code, the two are one search.
            of_privacy.insert(0, "privacy-joint")
        missing += [check for check in (*of_privacy, *_OF_ANY_MECHANISM) if check not in ran]
    if missing:
        yield Note("Checks not run", f"{joined(missing)}.", "--check asks for one by name.")


def _names(findings: Sequence[Finding]) -> str:
    return joined(each.mechanism for each in findings)
