import json
import re
import shutil
import subprocess
from xml.etree import ElementTree

import numpy as np
import pytest
from markdown_it import MarkdownIt

from privmatch.audit.findings import Chart, Finding, Series, Table, Verdict
from privmatch.audit.report.files import save_report
from privmatch.audit.report.junit import render_junit
from privmatch.audit.report.overview import Note, Overview, ResultCell, ResultRow, Results, Section
from privmatch.audit.report.pages import render_markdown
from privmatch.audit.report.plain_text import table_lines
from privmatch.audit.report.report import Report
from privmatch.audit.report.terminal import print_summary, print_table
from privmatch.audit.report.text import percent, printable, shell_line
from tests.report_page import Page

HOSTILE = (
    "<script>x</script> $\\frac{$ a|b [l](http://e) **b** [red]r[/red] \x1b[2J\x00\n# _é漢_ ]]>"
)
AS_TEXT = HOSTILE.replace("\x1b", "\\x1b").replace("\x00", "\\x00").replace("\n", "\\n")


def report_of(*verdicts, **fields):
    return Report("t", [Finding(f"c{i}", v, "s") for i, v in enumerate(verdicts)], 7, **fields)


@pytest.fixture(scope="module")
def hostile():
    series = [Series(HOSTILE, [1, 2], style="bars"), Series("_level", [2, 3], style="dashed")]
    finding = Finding(
        "welfare",
        Verdict.FAIL,
        HOSTILE,
        {"ratio": float("nan"), "loss": np.inf, "count": np.int64(3), "name": HOSTILE},
        "pmatch",
        tables=[Table(HOSTILE, [HOSTILE], [[HOSTILE]])],
        charts=[Chart(HOSTILE, HOSTILE, "y", series, [HOSTILE, "$5 $6"], caption=HOSTILE)],
        witness={"name": HOSTILE},
        reproduce=HOSTILE,
    )
    note, table = Note(HOSTILE, HOSTILE, HOSTILE), finding.tables[0]
    row = ResultRow(ResultCell(HOSTILE), Verdict.FAIL, [ResultCell(HOSTILE, ("welfare", "pmatch"))])
    results = Results(HOSTILE, {HOSTILE: [HOSTILE]}, [row], [note])
    section = Section(HOSTILE, [table], [table], HOSTILE)
    overview = Overview([note], results, [HOSTILE], section, [note], section)
    source = {"name": HOSTILE, "read": HOSTILE, "warnings": HOSTILE}
    return Report(HOSTILE, [finding], 7, HOSTILE, source, overview, {HOSTILE: HOSTILE})


@pytest.fixture(scope="module")
def saved(hostile, tmp_path_factory):
    folder = tmp_path_factory.mktemp("report")
    save_report(hostile, folder)
    return folder


def test_html_keeps_names_as_text_and_needs_no_other_file(saved):
    page = Page((saved / "report.html").read_text("utf-8"))
    assert "script" not in page.tags
    assert page.texts.count(AS_TEXT) >= 8
    assert all(link.startswith(("data:", "#")) for link in page.links)
    assert "not private" in "".join(page.texts)


def test_markdown_keeps_names_as_text(saved):
    html = MarkdownIt().enable("table").render((saved / "report.md").read_text("utf-8"))
    page = Page(html)
    assert not page.tags & {"script", "a", "em"}
    assert html.count("<table>") == 4
    assert page.texts.count(AS_TEXT) >= 5
    assert f"{AS_TEXT}\n" in page.texts  # The command, in a block of code.
    assert page.links == []  # A pull request's summary has no files beside it.


def test_figures_keep_names_as_text(saved):
    (figure,) = (saved / "figures").iterdir()
    texts = set(ElementTree.parse(figure).getroot().itertext())
    assert {"$5 $6", "_level", AS_TEXT} <= texts


def test_junit_keeps_names_as_text(saved):
    failure = ElementTree.parse(saved / "junit.xml").find(".//failure")
    assert failure.get("message") == AS_TEXT
    assert failure.text.startswith(f"{AS_TEXT}\n")
    assert failure.text.endswith(f"To reproduce: {AS_TEXT}")


def test_the_terminal_keeps_names_as_text(hostile, capsys, monkeypatch):
    monkeypatch.setenv("COLUMNS", "1000")
    print_summary(hostile)
    print_table(hostile.findings[0].tables[0])
    printed = capsys.readouterr().out
    assert printed.count(AS_TEXT) >= 6
    assert not re.search("[\x00\x1b]", printed)


def test_json_is_strict_and_witnesses_are_saved(saved):
    document = json.loads((saved / "report.json").read_text(), parse_constant=pytest.fail)
    assert (document["schema"], document["verdict"], document["seed"]) == (1, "fail", 7)
    measured = document["checks"][0]["measured"]
    assert measured == {"ratio": None, "loss": "inf", "count": 3, "name": HOSTILE}
    witness = json.loads((saved / "witnesses" / "welfare-pmatch.json").read_text())
    assert witness == {"name": HOSTILE}


def test_the_same_report_gives_the_same_bytes(hostile, saved, tmp_path):
    save_report(hostile, tmp_path)
    assert (tmp_path / "report.html").read_bytes() == (saved / "report.html").read_bytes()


@pytest.mark.parametrize(("strict", "failures", "skipped"), [(False, 1, 2), (True, 2, 1)])
def test_junit_never_passes_an_undecided_check(tmp_path, strict, failures, skipped):
    save_report(report_of(*Verdict), tmp_path, strict=strict)
    suite = ElementTree.parse(tmp_path / "junit.xml").find("testsuite")
    found = [int(suite.get(key)) for key in ("tests", "errors", "failures", "skipped")]
    assert found == [5, 1, failures, skipped]


@pytest.mark.parametrize(
    ("verdicts", "vacuous", "verdict", "statuses"),
    [
        (["pass", "not-applicable"], False, "pass", (0, 0)),
        (["pass", "not-applicable"], True, "not-applicable", (0, 1)),
        ([], False, "not-applicable", (0, 1)),
        (["pass", "inconclusive"], False, "inconclusive", (0, 1)),
        (["pass", "error"], False, "error", (3, 3)),
        (["error", "fail"], True, "fail", (1, 1)),
    ],
)
def test_the_overall_verdict_and_exit_status(verdicts, vacuous, verdict, statuses):
    report = report_of(*map(Verdict, verdicts), vacuous=vacuous)
    assert report.verdict == verdict
    assert (report.exit_status(strict=False), report.exit_status(strict=True)) == statuses


@pytest.mark.parametrize("verdict", [Verdict.FAIL, Verdict.ERROR, Verdict.INCONCLUSIVE])
def test_passes_fold_away_and_nothing_worse_does(tmp_path, capsys, verdict):
    findings = [Finding(f"check-{n}", Verdict.PASS, f"Fine-{n}.") for n in range(20)]
    findings.append(Finding("last", verdict, "Broken.", reproduce="run-again"))
    report = Report("Long", findings, 0, overview=Overview(results=Results("Name", {}, [])))
    save_report(report, tmp_path)
    print_summary(report)
    page = Page((tmp_path / "report.html").read_text("utf-8"))
    for text in (page.visible, (tmp_path / "report.md").read_text(), capsys.readouterr().out):
        assert "Broken." in text
        assert "run-again" in text
        assert "Fine-0." not in text
    assert "Fine-0." in page.texts
    print_summary(report, verbose=True)
    assert "Fine-0." in capsys.readouterr().out


def test_markdown_fits_a_comment_and_still_names_every_failure():
    findings = [Finding(f"check-{n}", Verdict.FAIL, "Long. " * 2_000) for n in range(50)]
    text = render_markdown(Report("Many", findings, 0))
    assert len(text.encode()) < 65_536
    assert all(finding.id in text for finding in findings)
    assert "Long." in text


def test_evidence_has_labels_and_units(tmp_path):
    measured = {"reserve": 43, "trials": 1, "overflow_rate_upper_95": 0.139, "not_known": [1, 2]}
    save_report(Report("t", [Finding("feasibility", Verdict.PASS, "s", measured)], 0), tmp_path)
    texts = Page((tmp_path / "report.html").read_text("utf-8")).texts
    assert {"43 copies of each good", "1 run", "13.9%", "Not known", "1; 2"} <= set(texts)
    assert not measured.keys() & set(texts)


@pytest.mark.parametrize(
    ("share", "text"),
    [
        (0.95, "95%"),
        (0.9896, "98.9%"),
        (0.999, "99.9%"),
        (0.9999655172, "99.9965%"),
        (1 - 1e-9, "99.9999999%"),
    ],
)
def test_a_confidence_is_never_rounded_up(share, text):
    assert percent(share) == text


def test_a_limit_on_a_rate_is_never_rounded_down():
    assert [percent(each, up=True) for each in (0.13911, 0.25, 1)] == ["14%", "25%", "100%"]


@pytest.mark.skipif(not shutil.which("bash"), reason="bash is not installed")
def test_a_command_as_it_is_shown_gives_the_shell_the_same_words():
    words = ["plain", "it's $HOME", "Your\xa0note", "a\tb'\\n", "é\u200bf"]
    shown = printable(shell_line(["printf", "%s|", *words]))
    assert subprocess.check_output(["bash", "-c", shown]).decode() == "|".join([*words, ""])


def test_a_table_that_is_too_wide_becomes_paragraphs_and_no_cell_is_broken():
    table = Table("", ["Line of code", "Share"], [["a/very/long/path.py:12", "40%"]])
    assert list(table_lines(table, 40))[::2] == [
        "Line of code            Share",
        "a/very/long/path.py:12  40%",
    ]
    narrow = ["- Line of code:", "    a/very/long/path.py:12", "  Share: 40%"]
    assert list(table_lines(table, 20)) == narrow


def test_a_column_of_sentences_wraps_and_a_log_takes_a_wider_table():
    table = Table("", ["Name", "Meaning"], [["a", " ".join(["four"] * 22)]])
    assert len(list(table_lines(table))) == 3
    lines = list(table_lines(table, 60))
    assert lines[0].split() == ["Name", "Meaning"]
    assert max(map(len, lines)) <= 60
    assert " ".join(lines[2:]).split() == ["a", *["four"] * 22]


@pytest.mark.parametrize("strict", [False, True])
@pytest.mark.parametrize("vacuous", [False, True])
@pytest.mark.parametrize("verdicts", [[], *([each] for each in Verdict)])
def test_junit_is_red_exactly_when_the_command_is(verdicts, vacuous, strict):
    findings = [Finding("welfare", verdict, "A summary.") for verdict in verdicts]
    report = Report("An audit", findings, 0, vacuous=vacuous)
    document = ElementTree.fromstring(render_junit(report, strict))
    red = document.findall(".//failure") + document.findall(".//error")
    assert bool(red) == bool(report.exit_status(strict))
    assert int(document.get("failures")) + int(document.get("errors")) == len(red)
