"""What differs from the report that was given as `--baseline`."""

from collections.abc import Iterator, Mapping, Sequence

from privmatch.audit.findings import Finding, Table
from privmatch.audit.market.earlier_report import EarlierReport
from privmatch.audit.overviews.mechanism_rows import mechanism_results
from privmatch.audit.overviews.words import joined
from privmatch.audit.report.overview import Section
from privmatch.audit.report.text import label
from privmatch.mechanism.files.names import counted


def changes_since(
    earlier: EarlierReport, findings: Sequence[Finding], audited_code: Mapping[str, str]
) -> Section:
    before, now = ({label(each): each for each in side} for side in (earlier.findings, findings))
    common = [name for name in now if name in before]
    rows = [
        (f"Verdict of {name}", str(before[name].verdict), str(now[name].verdict))
        for name in common
        if before[name].verdict != now[name].verdict
    ]
    count = counted(len(rows), "verdict") if rows else "no verdict"
    sentences = [f"Of the {counted(len(common), 'check')} that both reports have, {count} changed."]
    # A cell can draw on several checks, so only the shared ones go into it.
    old, new = (dict(_cells([side[name] for name in common])) for side in (before, now))
    moved = [(name, old[name], text) for name, text in new.items() if old.get(name, text) != text]
    if moved:
        sentences.append("Figures can move by chance; only welfare is tested against the baseline.")
    else:
        sentences.append("No figure in the table changed.")
    if dropped := [name for name in before if name not in now]:
        which = joined(dropped) if len(dropped) <= 5 else f"{len(dropped)} checks"
        sentences.append(f"The baseline also had {which}, not run here.")
    if added := len(now) - len(common):
        sentences.append(f"This report adds {counted(added, 'check')}.")
    if earlier.audited_code and audited_code:
        sentences.append(_code(earlier.audited_code, audited_code))
    table = Table("", ("What changed", "Baseline", "Now"), rows + moved)
    return Section(" ".join(sentences), [table] * bool(table.rows))


def _code(before: Mapping[str, str], now: Mapping[str, str]) -> str:
    if any(before.get(name, each) != each for name, each in now.items()):
        return "The audited code has changed."
    if set(now.values()) <= set(before.values()):
        return "The hashes of the audited code are the same."
    return "Some of the audited code was not in the baseline."


def _cells(findings: Sequence[Finding]) -> Iterator[tuple[str, str]]:
    results = mechanism_results(findings, epsilon=None)
    for row in results.rows:
        for heading, cell in zip(results.headings, row.cells, strict=True):
            yield f"{heading} of {row.name.text}", cell.text
