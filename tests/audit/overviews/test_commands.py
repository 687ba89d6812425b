"""What each command's report opens with."""

import json
import shlex
import shutil
import subprocess
import sys
from pathlib import Path
from xml.etree import ElementTree

import pytest

from privmatch.audit import job
from privmatch.audit.findings import Finding, Table, Verdict
from privmatch.audit.report.labels import label_of
from privmatch.audit.report.topics import TOPICS, topic_of
from privmatch.audit.selection import ALL_CHECKS
from tests.report_page import Page

ROOT = Path(__file__).parents[3]
REFERENCE = json.loads((ROOT / "reports/reference/report.json").read_text("utf-8"))
POSTED = "audit correlated:3000x3 --mechanism posted --jobs 1"
TOTAL_AGE = "privacy examples/mechanisms.py:total_age --search replace --bounds 0:100 --jobs 1"


@pytest.fixture
def run(privmatch, tmp_path, monkeypatch):
    """Run a command, and return all its outputs. Every figure in them must have a label."""
    monkeypatch.chdir(tmp_path)
    shutil.copytree(ROOT / "examples", "examples")

    def run(command, out="report", most_status=1):
        done = privmatch(*shlex.split(command.removeprefix("privmatch ")), "--out", out)
        assert done.status <= most_status, done.err
        done.page = Page(Path(out, "report.html").read_text("utf-8"))
        done.markdown = Path(out, "report.md").read_text("utf-8")
        done.json = json.loads(Path(out, "report.json").read_text("utf-8"))
        done.texts = [done.out, done.page.visible, done.markdown.replace("\\", "")]
        assert unlabelled(done.json) == []
        assert {link[1:] for link in done.page.links if link[0] == "#"} <= set(done.page.ids)
        return done

    return run


def unlabelled(report):
    return [
        (check["id"], key)
        for check in report["checks"]
        for key in check["measured"]
        if label_of(topic_of(check["id"]).check, key) is None
    ]


def says(done, *phrases):
    return all(phrase in text for phrase in phrases for text in done.texts)


def test_every_check_has_a_topic_and_a_figure_with_no_label_is_noticed():
    assert set(TOPICS) == set(ALL_CHECKS)
    assert {topic_of(check["id"]).check for check in REFERENCE["checks"]} == set(ALL_CHECKS)
    assert unlabelled({"checks": [{"id": "noise", "measured": {"new": 1}}]}) == [("noise", "new")]


def test_the_default_audit_is_short(run, monkeypatch):
    """The reference report's findings stand in for a minute of checks."""
    findings = [
        Finding(
            *(check["id"], Verdict(check["verdict"]), check["summary"], check["measured"]),
            check["mechanism"],
            [Table(**table) for table in check["tables"]],
        )
        for check in REFERENCE["checks"]
    ]
    monkeypatch.setattr(job._Audit, "findings", lambda self: findings)
    monkeypatch.setenv("COLUMNS", "100")
    done = run("audit --jobs 1")
    assert len(done.out.splitlines()) <= 45
    assert max(map(len, done.out.splitlines())) <= 100
    assert len(done.page.visible.split()) <= 1_200
    order = [
        done.json["date"],
        "Joint differential privacy at ε = 1",
        "differ in one bidder's values",
        "On small worst-case markets",
        "What was not tested",
        "Truthfulness is not claimed",
        "11 distinct errors break 12 of 25",
        "One more copy can go unsold",
        "All checks",
    ]
    assert sorted(order, key=done.page.visible.index) == order
    assert run("audit --jobs 1 --verbose").out.count("\npass ") == 76


def test_a_pass_says_what_it_left_out(run):
    done = run("audit correlated:3000x3 --check welfare --check equilibrium --trials 2 --jobs 1")
    assert done.json["verdict"] == "pass"
    assert says(done, "Privacy was not tested.", "palloc would allocate nothing here")
    assert says(done, "Nothing is promised for posted and raffle", "held to a floor of")
    assert says(done, "privacy, privacy-exact, privacy-joint, noise, release, feasibility")
    assert not says(run(f"{POSTED} --check privacy-exact"), "Privacy was not tested")
    assert says(run(f"{POSTED} --check noise"), "Privacy was not tested")


def test_a_failure_has_its_cause_and_a_command_that_repeats_it_alone(run):
    checks = "--check privacy-exact --check privacy --check feasibility --runs 20000 --seed 3"
    done = run(f"audit uniform:300x3 --supply 7 --fault halved-noise --epsilon 0.5 {checks}")
    failed = [check for check in done.json["checks"] if check["verdict"] == "fail"]
    assert [check["id"] for check in failed] == ["privacy", "privacy-exact"]
    assert says(done, "The privacy claim is false for pmatch.")
    assert list(done.json["audited_code"]) == ["mechanism/", "audit/builtin/"]
    bodies = [each.text for each in ElementTree.parse("report/junit.xml").iter("failure")]
    for check, body in zip(failed, bodies, strict=True):
        assert says(done, check["summary"], check["reproduce"])
        assert check["summary"] in body
        assert check["reproduce"] in body
        assert run(check["reproduce"], "again").json["checks"] == [check]
    assert run(done.out.rpartition("To replay: ")[2], "replayed").status == 1
    visible = done.page.visible
    assert visible.index("Sampled ε") < visible.index("Failures") < visible.index("What was not")


def test_the_command_names_only_the_allocator_that_failed(run):
    Path("own.py").write_text(
        "def first_only(values, supply, rng): return [0] + [-1] * (len(values) - 1)\n"
        "class Greedy:\n"
        "    def __call__(self, values, supply, rng): return values.argmax(axis=1)\n"
    )
    both = "--mechanism own.py:first_only --mechanism own.py:Greedy"
    done = run(f"audit uniform:40x2 {both} --check feasibility --check billboard --jobs 1")
    (failed,) = [check for check in done.json["checks"] if check["verdict"] == "fail"]
    assert run(failed["reproduce"], "again").json["checks"] == [failed]
    assert says(done, "No proof bounds it for first_only", "by which a bidder could work out")


def test_what_changed_since_the_baseline(run):
    run(f"{POSTED} --check welfare --check billboard", "before")
    against = f"{POSTED} --check welfare --baseline before/report.json"
    same = run(against)
    assert says(same, "no verdict changed", "No figure", "also had billboard", "are the same")
    worse = run(f"{against} --epsilon 0.2")
    assert says(worse, "1 verdict changed")
    assert "| Verdict of welfare (posted) | pass | fail |" in worse.markdown
    assert "| Share of optimum of posted | 0.9" in worse.markdown
    assert run(worse.json["checks"][0]["reproduce"]).json["checks"] == worse.json["checks"]

    stored = json.loads(Path("before/report.json").read_text())
    stored["audited_code"] = {"mechanism/": "0" * 64}
    stored["checks"] += [{"id": "x"}, {"id": "privacy", "verdict": "pass", "measured": None}]
    Path("before/report.json").write_text(json.dumps(stored))
    assert says(run(against), "The audited code has changed.")


@pytest.mark.parametrize(
    ("options", "phrases"),
    [
        ("--epsilon 1", ["2.72 times", "one record is replaced", "% too small", "--dirty adds"]),
        ("--epsilon 0.3", ["The privacy claim is false.", "Further leaks"]),
        ("--epsilon 1 --delta 1e-6 --runs 600000", ["δ = 1e-06", "too small to test by sampling"]),
        ("--mu 2", ["Gaussian differential privacy at μ = 2", "Sampled μ"]),
        ("--zcdp 2", ["Zero-concentrated differential privacy at ρ = 2", "Sampled ρ"]),
        ("--epsilon 30", ["could not decide", "cannot test the claimed 30"]),
        ("--epsilon 1 --exact --runs 3000", ["Witnessed ε", "trusts each sampler"]),
    ],
)
def test_a_functions_report(run, options, phrases):
    done = run(f"{TOTAL_AGE} --runs 40000 {options}")
    assert says(done, *phrases)
    assert says(run(done.json["checks"][0]["reproduce"] + " --jobs 1"), "Privacy claim")


def test_an_allocations_report(run):
    Path("market.csv").write_text("id,a,b\nx,1,0.5\ny,1,0\nz,0.25,0\n")
    Path("given.csv").write_text("bidder,good\nx,a\nz,b\n")
    done = run("verify market.csv given.csv --supply 1")
    assert says(done, "Privacy was not tested.", "0.667", "bidder 'y' took good 'a'", "--alpha")
    assert "likes" in done.out
    assert "likes" not in done.markdown  # That line quotes a bidder's answers.
    assert says(
        run("verify market.csv given.csv --supply 1 --alpha 0.1"), "regret α of 0.1 at most"
    )


def test_regret_is_marked_only_if_it_is_the_fault_and_is_defined_for_bundles(run):
    Path("market.csv").write_text("id,a,b,c\nx,1,0.5,0\n")
    Path("given.csv").write_text("bidder,good\nx,a\n")
    Path("unsold.csv").write_text("good,price\na,0\nb,0.5\nc,0\n")
    Path("dear.csv").write_text("good,price\na,0.9\nb,0\nc,0\n")
    verify = "verify market.csv given.csv --supply 1"
    unsold, dear = (run(f"{verify} --prices {each}.csv") for each in ("unsold", "dear"))
    assert (unsold.status, dear.status) == (1, 1)
    assert says(unsold, "of its copies unsold")
    assert "✗" not in unsold.out
    assert "0.4 ✗" in dear.out
    assert says(run(f"{verify} --min-ratio 0.9996"), "at least 0.9996 of the optimum")
    assert says(run(f"{verify} --bundle-size 2"), "would gain by changing one good")
    assert says(run(f"{verify} --bundle-size 2 --prices dear.csv"), "for each good that she holds")


def test_a_pass_names_the_inputs_that_were_refused_or_never_tried(run):
    Path("fussy.py").write_text(
        "def total(data, rng, size):\n"
        "    assert len(data) <= 2\n"
        "    return data.sum() + rng.laplace(size=size)\n"
    )
    search = "privacy fussy.py:total --epsilon 1 --search replace --bounds 0:1 --jobs 1"
    for options in ("--exact --runs 3000", "--runs 30000"):
        done = run(f"{search} {options}")
        (check,) = done.json["checks"]
        assert check["verdict"] == "pass"
        assert says(done, f"exception on both inputs of {check['measured']['pairs_refused']} pairs")
    again = run("privacy fussy.py:total --witness report/witnesses/privacy.json", "again")
    assert says(again, "Only the saved case was tried")
    (undecided,) = run(f"{TOTAL_AGE} --epsilon 1 --runs 100").json["checks"]
    assert undecided["verdict"] == "inconclusive"
    assert run(undecided["reproduce"], "again").json["checks"][0]["verdict"] == "inconclusive"


def test_namesakes_get_a_row_each_and_their_own_baseline(run):
    Path("all.py").write_text("def posted(values, supply, rng): return values.argmax(axis=1)")
    both = f"{POSTED} --mechanism all.py:posted --check feasibility --check welfare"
    done = run(both, "before")
    rows = {line.split()[0]: line for line in done.out.splitlines() if " of 20" in line[-12:]}
    assert rows["posted"].endswith(" 0 of 20")
    assert rows["all.py:posted"].endswith("20 of 20 ✗")
    (failed,) = [check for check in done.json["checks"] if check["verdict"] == "fail"]
    assert failed in run(failed["reproduce"], "again").json["checks"]
    assert says(run(f"{both} --baseline before/report.json"), "no verdict changed", "No figure")
    alone = run(f"{POSTED} --check welfare --baseline before/report.json")
    assert says(alone, "The hashes of the audited code are the same.")


def test_a_baseline_that_the_report_replaces_is_kept(run):
    run(f"{POSTED} --check welfare")
    worse = run(f"{POSTED} --check welfare --epsilon 0.2 --baseline report/report.json")
    assert run(worse.json["checks"][0]["reproduce"], "again").status == worse.status == 1


def test_a_check_that_crashed_is_not_said_to_have_tried_anything(run, monkeypatch):
    for check in ("check_exact", "check_statements"):
        monkeypatch.setattr(job, check, lambda *given, **named: 1 / 0)
    done = run("audit uniform:30x2 --check privacy-exact --check theorems --jobs 1", most_status=3)
    assert says(done, "crashed, so the audit is incomplete", "statements were not run")
    assert "only on some markets" not in done.out


def test_a_refuted_statement_does_not_hide_behind_its_pass(run):
    done = run("theorems lem-3.8 lem-A.3 --quick --jobs 1")
    assert done.json["verdict"] == "pass"
    assert says(done, "As printed, 1 of 2 were refuted.", "23 more were not asked for")


def test_a_closed_pipe_does_not_cost_the_files(tmp_path):
    command = [sys.executable, "-m", "privmatch", *POSTED.split(), "--check", "welfare"]
    with subprocess.Popen(
        [*command, "--out", tmp_path], stdout=subprocess.PIPE, cwd=ROOT
    ) as started:
        started.stdout.close()
    assert (tmp_path / "report.html").is_file()
