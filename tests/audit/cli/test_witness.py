"""`privmatch witness`. The stored files are of schema 1, and every later release must open them."""

import json
from pathlib import Path

import pytest

STORED = Path(__file__).resolve().parents[2] / "stored" / "witnesses-v1"


def finding(result):
    (found,) = json.loads(result.out)["checks"]
    return found


def edited(tmp_path, name, **changes):
    file = tmp_path / "edited.json"
    file.write_text(json.dumps(json.loads((STORED / f"{name}.json").read_text()) | changes))
    return file


@pytest.mark.parametrize(
    "fault", ["short-tree", "true-optimum", "shared-threshold", "bundle-as-one-good"]
)
def test_a_stored_witness_fails_its_fault_and_passes_the_shipping_code(privmatch, fault):
    file = STORED / f"{fault}.json"
    faulty, sound = privmatch("witness", file, "--fault", fault), privmatch("witness", file)
    assert (faulty.status, sound.status) == (1, 0)


def test_the_loss_is_worked_out_and_not_read(privmatch, tmp_path):
    file = edited(tmp_path, "short-tree", loss="7")
    for fault, loss in (([], 1), (["--fault", "short-tree"], 2)):
        found = finding(privmatch("witness", file, "--json", *fault))
        assert found["measured"]["epsilon_witnessed"] == loss


def test_the_witness_that_an_audit_saves_replays(privmatch, tmp_path):
    fault = ("--fault", "scaled-by-maximum", "--json")
    audit = privmatch(
        "audit", "uniform:50x2", "--check", "privacy-exact", *fault, "--out", tmp_path
    )
    (file,) = (tmp_path / "witnesses").iterdir()
    replay = privmatch("witness", file, *fault)
    assert (audit.status, replay.status) == (1, 1)
    assert finding(replay)["summary"] == finding(audit)["summary"]


def test_a_witness_from_the_users_market_needs_that_market(privmatch):
    file, market = STORED / "own-market.json", STORED / "market.csv"
    found = finding(privmatch("witness", file, market, "--supply", 3, "--json"))
    assert (found["verdict"], found["measured"]["market"]) == ("pass", "the audited market")
    for wrong in ([], [market, "--supply", 2], ["uniform:4x2", "--supply", 3]):
        result = privmatch("witness", file, *wrong)
        assert result.status == 2
        assert "give that market" in result.err


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_witness_saved_again_on_windows_opens(privmatch, tmp_path, encoding):
    text = json.dumps(json.loads((STORED / "short-tree.json").read_text()), indent=1)
    (tmp_path / "w.json").write_text(text, encoding, newline="\r\n")
    assert privmatch("witness", tmp_path / "w.json", "--fault", "short-tree").status == 1


@pytest.mark.parametrize(
    ("changes", "complaint"),
    [
        ({"schema": 2}, "upgrade"),
        ({"kind": "privacy"}, "--mechanism FILE.py:NAME"),
        ({"kind": None}, "not a witness"),
        ({"mechanism": "other"}, "mechanism other"),
        ({"position": 2}, "position"),
        ({"position": 0.5}, "position"),
        ({"order": [0, 0]}, "order"),
        ({"replacement": [1]}, "one entry for each good"),
        ({"replacement": [2, 0]}, "outside"),
        ({"parameters": {"epsilon": -1}}, "epsilon"),
        ({"parameters": {"rounds": 10**7}}, "too long"),
        ({"changes": {"capacity": [1, 1], "gap": 1}}, "gap"),
        ({"changes": {"capacity": [1.5, 1]}}, "capacity"),
        ({"noise": {"bids": {"shape": [10**6, 10**6], "entries": []}}}, "too long"),
        ({"noise": {"bids": {"shape": [], "entries": []}}}, "shape"),
        ({"noise": {"bids": {"shape": [2, 2], "entries": [[-1, 0, 5]]}}}, "cannot be replayed"),
        # These two would make sound code seem to leak.
        ({"changes": {"capacity": [1, 1], "noise_scale": 0.1}}, "noise_scale"),
        ({"calibrated_for": {"bidders": 1, "supply": [1, 1]}}, "cannot borrow"),
    ],
)
def test_a_damaged_witness_gets_one_line(privmatch, tmp_path, changes, complaint):
    result = privmatch("witness", edited(tmp_path, "short-tree", **changes))
    assert (result.status, result.err.count("\n")) == (2, 1)
    assert "edited.json" in result.err
    assert complaint in result.err


@pytest.mark.parametrize("text", ["", "[]", '{"kind": "privacy-exact"', None])
def test_a_file_that_is_no_witness_gets_one_line(privmatch, tmp_path, text):
    if text is not None:
        (tmp_path / "w.json").write_text(text)
    result = privmatch("witness", tmp_path / "w.json")
    assert (result.status, result.err.count("\n")) == (2, 1)


def test_a_fault_of_another_mechanism_is_refused(privmatch):
    result = privmatch("witness", STORED / "short-tree.json", "--fault", "shared-threshold")
    assert result.status == 2
    assert "mechanism pmatch" in result.err


def test_a_statements_witness_replays_with_the_same_figures(privmatch, tmp_path):
    privmatch("theorems", "thm-3.4", "--quick", "--seed", 5, "--out", tmp_path, "--jobs", 1)
    moved = (tmp_path / "witnesses" / "thm-3.4.json").rename(tmp_path / "any.json")
    found = finding(privmatch("witness", moved, "--json"))
    assert (found["id"], found["verdict"]) == ("thm-3.4", "pass")
    assert found["measured"]["identical"] == found["measured"]["saved"] == 2


@pytest.mark.parametrize("name", ["def-3.1.json", "renamed.json"])
def test_a_stored_statement_witness_with_no_kind_replays(privmatch, tmp_path, name):
    (tmp_path / name).write_bytes((STORED / "def-3.1.json").read_bytes())
    found = finding(privmatch("witness", tmp_path / name, "--json"))
    assert (found["id"], found["verdict"], found["measured"]["identical"]) == ("def-3.1", "pass", 1)


@pytest.mark.parametrize(
    "cases",
    [
        {"counterexamples": [{"printed_form": "another", "printed": {}}]},
        {"violation": {"margin": -1}},
    ],
)
def test_a_saved_case_that_is_not_reached_is_no_pass(privmatch, tmp_path, cases):
    (file := tmp_path / "def-3.1.json").write_text(json.dumps(cases))
    assert finding(privmatch("witness", file, "--json"))["verdict"] == "inconclusive"


def test_a_broken_statement_fails_on_replay(privmatch, monkeypatch):
    place = "privmatch.audit.paper.theorems.statements.definitions._welfare"
    monkeypatch.setattr(
        place, lambda market, held: float(-(held >= 0).sum() + 3 * (held < 0).all())
    )
    assert privmatch("witness", STORED / "def-3.1.json").status == 1


def test_a_functions_witness_replays_whether_or_not_it_names_the_function(privmatch, tmp_path):
    target = f"{STORED.parents[2] / 'examples' / 'mechanisms.py'}:noisy_histogram"
    search = ["--epsilon", 1, "--search", "one", "--shape", 2, "--runs", 5000, "--jobs", 1]
    first = finding(privmatch("privacy", target, *search, "--out", tmp_path, "--json"))
    file, report = tmp_path / "witnesses" / "privacy.json", tmp_path / "report.json"
    assert (
        finding(privmatch("witness", file, "--json"))["measured"]["counts"]
        == first["measured"]["counts"]
    )

    old = json.loads(report.read_text())  # As version 0.1 wrote them.
    del old["checks"][0]["witness"]["audited"]
    report.write_text(json.dumps(old))
    file.write_text(json.dumps(old["checks"][0]["witness"]))
    assert privmatch("witness", file).status == 1
    report.unlink()
    assert "add --mechanism" in privmatch("witness", file).err
    assert privmatch("witness", file, "--mechanism", target).status == 1


@pytest.mark.parametrize(
    ("name", "twin"),
    [
        ("threshold_off_by_one", "leaks.py:threshold_exact"),
        ("sum_lets_nan_through", "leaks.py:sum_drops_nan"),
        ("overflow_evicted", "allocators.py:noisy_prices"),
    ],
)
def test_a_stored_replay_fails_the_code_that_it_names_and_passes_its_twin(privmatch, name, twin):
    file = STORED.with_name("replay-witnesses-v1") / f"{name}.json"
    assert finding(privmatch("witness", file, "--json"))["verdict"] == "fail"
    mended = privmatch(
        "witness", file, "--json", "--mechanism", STORED.parents[2] / "benchmarks" / twin
    )
    assert (finding(mended)["id"], finding(mended)["verdict"]) == ("privacy-exact", "pass")
