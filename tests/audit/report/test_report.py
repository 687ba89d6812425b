import json
import re
from html.parser import HTMLParser
from xml.etree import ElementTree

import numpy as np
import pytest
from markdown_it import MarkdownIt

from privmatch.audit.findings import Chart, Finding, Series, Table, Verdict
from privmatch.audit.report.files import save_report
from privmatch.audit.report.junit import render_junit
from privmatch.audit.report.report import Report
from privmatch.audit.report.terminal import print_summary, print_table

HOSTILE = (
    "<script>x</script> $\\frac{$ a|b [l](http://e) **b** [red]r[/red] \x1b[2J\x00\n# _é漢_ ]]>"
)
AS_TEXT = HOSTILE.replace("\x1b", "\\x1b").replace("\x00", "\\x00").replace("\n", "\\n")


class Page(HTMLParser):
    def __init__(self, html):
        super().__init__()
        self.tags, self.links, self.texts = set(), [], []
        self.feed(html)

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)
        self.links += [value for name, value in attributes if name in ("src", "href")]

    def handle_data(self, data):
        self.texts.append(data)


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
    return Report(HOSTILE, [finding], 7, HOSTILE, {"name": HOSTILE, "read": HOSTILE})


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
    assert html.count("<table>") == 2
    assert page.texts.count(AS_TEXT) >= 5
    assert [(saved / link).is_file() for link in page.links] == [True]


def test_figures_keep_names_as_text(saved):
    (figure,) = (saved / "figures").iterdir()
    texts = set(ElementTree.parse(figure).getroot().itertext())
    assert {"$5 $6", "_level", AS_TEXT} <= texts


def test_junit_keeps_names_as_text(saved):
    assert ElementTree.parse(saved / "junit.xml").find(".//failure").get("message") == AS_TEXT


def test_the_terminal_keeps_names_as_text(hostile, capsys):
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


def test_a_long_report_leads_with_what_did_not_pass(tmp_path):
    findings = [Finding(f"check-{n}", Verdict.PASS, f"Fine {n}.") for n in range(20)]
    save_report(Report("Long", [*findings, Finding("last", Verdict.FAIL, "Broken.")], 0), tmp_path)
    for name in ("report.html", "report.md"):
        page = (tmp_path / name).read_text("utf-8")
        assert page.index("✗ last") < page.rindex("Fine 0.")
        assert page.index("Broken.") < page.rindex("Fine 0.") < page.rindex("Broken.")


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
