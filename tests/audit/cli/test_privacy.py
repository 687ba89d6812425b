import json
import re
import shlex
import subprocess
import sys
from pathlib import Path

import pytest

from privmatch.audit.cli import main

EXAMPLES = Path(__file__).resolve().parents[3] / "examples"
SEARCH = "--search one --shape 2 --runs 5000 --jobs 1"


@pytest.fixture
def privmatch(monkeypatch, capfd, tmp_path):
    monkeypatch.chdir(tmp_path)
    Path("mine.py").write_bytes((EXAMPLES / "mechanisms.py").read_bytes())

    def run(line):
        monkeypatch.setattr(sys, "argv", shlex.split(line))
        return main(), *capfd.readouterr()

    return run


def test_a_leak_exits_1_and_its_printed_command_replays(privmatch):
    command = f"privmatch privacy mine.py:noisy_histogram --epsilon 1 {SEARCH} --json --out report"
    status, out, _ = privmatch(command)
    (found,) = json.loads(out)["checks"]
    assert (status, found["id"], found["verdict"]) == (1, "privacy", "fail")
    status, out, _ = privmatch(found["reproduce"] + " --json")
    assert status == 1
    assert json.loads(out)["checks"][0]["measured"]["counts"] == found["measured"]["counts"]


def test_strict_fails_an_inconclusive_audit(privmatch):
    command = f"privmatch privacy mine.py:noisy_sum --epsilon 50 {SEARCH}"
    assert (privmatch(command)[0], privmatch(command + " --strict")[0]) == (0, 1)


def test_a_given_pair_under_joint_privacy(privmatch):
    Path("pair.json").write_text('{"data": [[1], [1]], "neighbour": [[0], [1]]}')
    command = "privmatch privacy mine.py:first_come_first_served --epsilon 1 --runs 1000 --joint"
    status, out, _ = privmatch(command + " --pair pair.json")
    assert status == 1
    assert "[[0], [1]]" in out


def test_prints_stay_out_of_the_json(tmp_path):
    (tmp_path / "beside.py").write_text("SCALE = 1")
    (tmp_path / "loud.py").write_text(
        "import os, beside\n"
        "print('loading')\n"
        "def noisy(data, rng, size):\n"
        "    print('python'); os.write(1, b'native')\n"
        "    return data.sum() + rng.laplace(scale=beside.SCALE, size=size)\n"
    )
    program = "from audit import cli, workers; workers.PATIENCE_SECONDS = 0; exit(cli.main())"
    options = f"--epsilon 1 {SEARCH} --jobs 2 --json".split()
    command = [sys.executable, "-c", program, "privacy", f"{tmp_path}/loud.py:noisy", *options]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    assert json.loads(done.stdout)["verdict"] == "pass"
    assert all(word in done.stderr for word in ("loading", "python", "native"))


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (f"absent.py:noisy_sum --epsilon 1 {SEARCH}", "absent.py: the file was not found"),
        (f"mine.py:absent --epsilon 1 {SEARCH}", "'absent' was not found"),
        (f"mine.py --epsilon 1 {SEARCH}", "FILE.py:NAME"),
        (f"broken.py:noisy --epsilon 1 {SEARCH}", "SyntaxError"),
        (f"mine.py:noisy_sum {SEARCH}", "--epsilon"),
        ("mine.py:noisy_sum --epsilon 1 --search one", "--shape"),
        ("mine.py:noisy_sum --epsilon 1 --search one --shape 2by2", "--shape"),
        ("mine.py:noisy_sum --epsilon 1 --pair broken.py", "broken.py, line 1, column 1"),
        ("mine.py:noisy_sum --epsilon 1 --pair half.json", 'half.json lacks "neighbour"'),
        ("mine.py:noisy_sum --mu 1 --search replace --bounds 0-100", "LO:HI"),
        ("mine.py:noisy_sum --mu 1 --search replace --columns half.json --seconds 0", "--seconds"),
        ("mine.py:noisy_sum --mu 1 --search replace --columns broken.py", "broken.py, line 1"),
        ("mine.py:noisy_sum --witness half.json --joint", "--witness"),
    ],
)
def test_bad_input_gets_one_line(privmatch, arguments, message):
    Path("broken.py").write_text("def (")
    Path("half.json").write_text('{"data": [1]}')
    status, out, error = privmatch(f"privmatch privacy {arguments}")
    assert (status, out, error.count("\n")) == (2, "", 1)
    assert message in error


def test_the_ci_job_passes(privmatch):
    job = (EXAMPLES / "privacy-ci.yml").read_text()
    command = job.split("run: >-")[1].split("- name")[0].replace("examples/mechanisms", "mine")
    assert privmatch(command + " --jobs 1")[0] == 0
    assert Path("privacy-report/junit.xml").is_file()


def test_records_from_the_command_line(privmatch):
    Path("columns.json").write_text('{"city": ["Lima", "<b>Oslo</b>"]}')
    command = "privmatch privacy mine.py:{} --search replace --jobs 1 --stop-early {}"
    status, out, _ = privmatch(command.format("noisy_sum", "--mu 1 --bounds -5:5 --seconds 600"))
    assert (status, "μ ≥" in out, "each a number from -5 to 5" in out) == (1, True, True)
    options = "--zcdp 1 --columns columns.json --dirty --out report"
    status, out, _ = privmatch(command.format("count_by_city", options))
    assert (status, "ρ ≥" in out, "<b>Oslo</b>" in out) == (1, True, True)
    assert "<b>Oslo" not in Path("report/report.html").read_text()
    assert privmatch("privmatch witness report/witnesses/privacy.json --jobs 1")[0] == 1


def test_an_exact_failure_prints_its_budget_and_both_commands_replay_it(privmatch):
    claim = "mine.py:gaussian_sum --exact --epsilon 1 --delta 1e-6"
    status, out, _ = privmatch(f"privmatch privacy {claim} {SEARCH} --out report")
    (found,) = json.loads(Path("report/report.json").read_text())["checks"]
    assert (status, found["id"]) == (1, "privacy-exact")
    assert re.search(rf"mine.py:{found['measured']['budget'][0]['line']}  .*  100%", out)
    witness = "report/witnesses/privacy-exact.json"
    for command in (found["reproduce"], f"privmatch witness {witness}"):
        status, out, _ = privmatch(f"{command} --json")
        assert (status, json.loads(out)["checks"][0]["summary"]) == (1, found["summary"])
    assert privmatch(f"privmatch privacy {claim} --witness {witness} --epsilon 1.3")[0] == 0


def test_a_sampled_witness_is_refused_with_exact(privmatch):
    Path("w.json").write_text('{"kind": "privacy"}')
    status, _, err = privmatch("privmatch privacy mine.py:noisy_sum --exact --witness w.json")
    assert (status, "give it as --pair" in err) == (2, True)
