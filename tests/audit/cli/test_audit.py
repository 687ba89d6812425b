import json
import subprocess
import sys
from xml.etree import ElementTree

import pytest

from privmatch.audit import job
from privmatch.audit.cli import app

MARKET = ["correlated:3000x3", "--jobs", 1]
ON_THE_MARKET = ["feasibility", "welfare", "equilibrium", "billboard"]


def only(*checks):
    return [word for check in checks for word in ("--check", check)]


def by_id(done):
    return {(check["id"], check["mechanism"]): check for check in json.loads(done.out)["checks"]}


def test_an_audit_writes_every_report_and_repeats(privmatch, tmp_path):
    checks = only(*ON_THE_MARKET, "privacy", "privacy-exact", "lower-bound")
    command = ["audit", *MARKET, "--mechanism", "pmatch", "--epsilon", 100, *checks, "--json"]
    command += ["--runs", 1000, "--seed", 7, "--out", tmp_path]
    done = privmatch(*command)
    report = json.loads(done.out)
    assert (done.status, done.err) == (0, "")
    assert report == json.loads((tmp_path / "report.json").read_text())
    assert (report["schema"], report["seed"], len(report["input"]["sha256"])) == (1, 7, 64)
    assert report["command"].startswith("privmatch audit correlated:3000x3")
    assert ElementTree.parse(tmp_path / "junit.xml").getroot().get("tests") == "7"
    page = (tmp_path / "report.html").read_text("utf-8")
    for figure in ("Welfare against the optimum", "Load against supply", "Prices over", "claimed"):
        assert any(figure in image.split('"')[0] for image in page.split('<img alt="')[1:])
    assert privmatch(*command).out == done.out


def test_without_a_mechanism_all_that_apply_are_compared(privmatch):
    command = ["audit", *MARKET, "--epsilon", 300, *only("welfare"), "--trials", 2, "--json"]
    assert len(by_id(privmatch(*command))) == 5
    bundles = by_id(privmatch(*command, "--bundle-size", 2))
    assert list(bundles) == [("welfare", "palloc"), ("welfare", "raffle")]
    assert list(by_id(privmatch(*command, "--truthful"))) == [("welfare", "raffle")]


def test_a_floor_that_was_set_without_raffle_does_not_bind_it_unless_it_is_named(
    privmatch, tmp_path
):
    command = [
        "audit",
        "correlated:3000x6",
        "--supply",
        500,
        *only("welfare"),
        "--strict",
        "--json",
    ]
    assert privmatch(*command, "--min-ratio", 0.9).status == 0
    assert privmatch(*command, "--min-ratio", 0.9, "--mechanism", "raffle").status == 1
    report = json.loads(privmatch(*command).out)
    for checks in (report["checks"], report["checks"][:-1]):
        (tmp_path / "report.json").write_text(json.dumps(report | {"checks": checks}))
        done = privmatch(*command, "--baseline", tmp_path / "report.json")
        assert [name for _, name in by_id(done)] == [check["mechanism"] for check in checks]


def test_a_finding_does_not_depend_on_the_workers_or_on_what_else_runs(privmatch, monkeypatch):
    monkeypatch.setattr("privmatch.audit.workers.PATIENCE_SECONDS", 0)
    command = ["audit", "uniform:3000x3", "--trials", 4, "--json", *only("welfare", "noise")]
    alone = by_id(privmatch(*command, "--mechanism", "posted", "--jobs", 1))
    among = by_id(privmatch(*command, *only("feasibility"), "--jobs", 2))
    assert len(alone) == 2
    assert alone.items() <= among.items()


@pytest.mark.parametrize("rounds", [[], ["--rounds", 20]], ids=str)
@pytest.mark.parametrize("calibration", ["tight", "paper"])
def test_an_empty_allocation_is_never_a_pass(privmatch, calibration, rounds):
    command = ["audit", *MARKET, "--mechanism", "pmatch", "--calibration", calibration, "--json"]
    command += [*rounds, *only(*ON_THE_MARKET, "lower-bound", "power")]
    done = privmatch(*command)
    assert (done.status, json.loads(done.out)["verdict"]) == (0, "not-applicable")
    found = by_id(done)
    assert {found[check, "pmatch"]["verdict"] for check in ON_THE_MARKET} == {"not-applicable"}
    assert found["welfare", "pmatch"]["measured"]["epsilon_needed"] > 1
    assert found["power", None]["verdict"] == "not-applicable"
    assert privmatch(*command, "--strict").status == 1
    assert privmatch(*command, "--min-ratio", 0.1).status == 1


def test_a_failure_exits_with_1_and_says_how_to_reproduce_it(privmatch):
    done = privmatch("audit", *MARKET, "--mechanism", "posted", *only("welfare"), "--min-ratio", 1)
    assert done.status == 1
    assert "To reproduce: privmatch audit correlated:3000x3" in done.out


def test_a_crashing_check_is_an_error_and_spares_the_others(privmatch, monkeypatch):
    monkeypatch.setattr(job, "check_lower_bound", lambda: 1 / 0)
    checks = only("welfare", "lower-bound")
    done = privmatch("audit", *MARKET, "--mechanism", "posted", *checks, "--json")
    assert done.status == 3
    assert [check["verdict"] for check in by_id(done).values()] == ["pass", "error"]


def test_our_own_error_exits_with_3_and_no_traceback(privmatch, monkeypatch):
    monkeypatch.delenv("PRIVMATCH_TRACEBACK", raising=False)
    monkeypatch.setattr(app, "build_app", lambda: 1 / 0)
    done = privmatch("audit")
    assert (done.status, done.err.count("\n")) == (3, 1)


@pytest.mark.parametrize(
    ("command", "named"),
    [
        ("audit missing.csv --supply 1", "missing.csv"),
        ("audit uniform:9x2 --epsilon 0", "--epsilon"),
        ("audit uniform:9x2 --epsilon nan", "--epsilon"),
        ("audit uniform:9x2 --epsilon many", "--epsilon"),
        ("audit uniform:9x2 --gamma 1", "--gamma"),
        ("audit uniform:9x2 --rounds 0", "--rounds"),
        ("audit uniform:9x2 --trials 0", "--trials"),
        ("audit uniform:9x2 --jobs 0", "--jobs"),
        ("audit uniform:9x2 --seed -1", "--seed"),
        ("audit uniform:9x2 --min-ratio 2", "--min-ratio"),
        ("audit uniform:9x2 --supply -1", "--supply"),
        ("audit uniform:9x2 --supply 1.5", "--supply"),
        ("audit uniform:9x2 --bundle-size 3", "--bundle-size"),
        ("audit uniform:9x2 --bundle-size 2 --mechanism pmatch", "palloc"),
        ("audit uniform:9x2 --mechanism vickrey", "--mechanism"),
        ("audit uniform:9x2 --check speed", "--check"),
        ("audit uniform:9x2 --calibration loose", "--calibration"),
        ("audit uniform:9x2 --calibration paper --alpha 1e-9", "--alpha"),
        ("audit uniform:99999x2 --rounds 9999999 --epsilon 1e12", "counter steps"),
        ("audit uniform:1000000000000x2", "bidders"),
        ("audit wavy:9x2", "wavy"),
        ("audit --colour", "--colour"),
        ("optimum", "MARKET"),
        ("theorems thm-9.9", "thm-9.9"),
        ("bounds --spy-value 1/0", "--spy-value"),
        ("bounds --supply 0", "--supply"),
        ("bounds --epsilon 1000", "--epsilon"),
    ],
)
def test_bad_input_gets_one_line_and_status_2(privmatch, command, named):
    done = privmatch(*command.split())
    assert (done.status, done.out, done.err.count("\n")) == (2, "", 1)
    assert named in done.err


@pytest.mark.parametrize("market", ["uniform:0x2", "uniform:5x2 --supply 0", "plentiful:5x1"])
def test_degenerate_markets_are_audited(privmatch, market, tmp_path):
    command = ["audit", *market.split(), *only(*ON_THE_MARKET), "--jobs", 1, "--out", tmp_path]
    done = privmatch(*command, "--json")
    assert done.status == 0
    assert (json.loads(done.out)["verdict"] == "not-applicable") == market.startswith("uniform")


def test_the_optimum_as_json(privmatch, tmp_path):
    (tmp_path / "market.csv").write_text("id,a,b\nx,1,0.5\ny,1,0\nz,0.25,0\n")
    found = json.loads(privmatch("optimum", tmp_path / "market.csv", "--supply", 1, "--json").out)
    assert (found["optimum"], found["bidders"], found["goods"]) == (1.5, 3, 2)
    assert found["gap"] == pytest.approx(0, abs=1e-9)
    assert len(found["prices"]) == 2


def test_help_imports_nothing_slow():
    script = """
import sys
from privmatch.audit.cli.app import COMMANDS, main
for words in [[], *([command.__name__] for command in COMMANDS)]:
    sys.argv = ["privmatch", *words, "--help"]
    assert main() == 0
sys.exit(sorted({"numba", "scipy", "matplotlib"} & sys.modules.keys()) or 0)
"""
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert (done.returncode, done.stderr) == (0, "")
