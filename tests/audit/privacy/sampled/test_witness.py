import json
from pathlib import Path

import pytest

from benchmarks import faulty_mechanisms
from benchmarks.faulty_mechanisms import FAULTY, laplace_sum
from privmatch.audit.findings import Verdict
from privmatch.audit.privacy.auditor import audit_privacy, replay_privacy
from privmatch.audit.privacy.inputs.pair_file import read_pair
from privmatch.mechanism.errors import InputError

STORED = Path(__file__).parents[3] / "stored" / "privacy-witnesses-v1"
PAIR = '{\r\n"data": [0, 1.5],\r\n"neighbour": [1, 1.5], "note": "é"}'


def needs_a_member(data, rng):
    return rng.laplace(scale=1 / int(data.sum()))


@pytest.mark.parametrize(
    ("name", "event"),
    [
        ("empty_bins_left_out", "output[0] is NaN"),
        ("noise_shared_between_entries", "the entries' total distance from their mean ≤ 0"),
        (
            "last_copy_by_the_true_load",
            "the output is none of [1, 0, 0] (without row 0), [0, 0, 0] (without row 0)",
        ),
        ("leak_in_the_parity", "1.66667 < the entries' total distance from their mean ≤ 2.66667"),
        ("floating_point_laplace", "+1.24 if -2.39433 < output ≤ 0.873426"),
        ("sensitivity_of_one_entry_for_all", "[4] + 3 smaller terms < -1.43329"),
        ("needs_a_member", "the mechanism raises an exception"),
    ],
)
def test_a_witness_from_the_first_release_still_shows_its_leak(name, event):
    # Never write these files again: they stand for the witnesses that users have kept.
    function = getattr(faulty_mechanisms, name, needs_a_member)
    finding = replay_privacy(function, STORED / f"{name}.json")
    assert finding.verdict == Verdict.FAIL
    assert event in finding.measured["event"]


@pytest.mark.parametrize("case", FAULTY[3::3], ids=lambda case: case.name)
def test_a_witness_replays_to_the_same_counts(case):
    finding = case.audit(runs=8000, seed=5)
    replayed = replay_privacy(case.function, json.loads(json.dumps(finding.witness)))
    for key in ("counts", "epsilon_lower", "event", "pair"):
        assert replayed.measured[key] == finding.measured[key]


def test_a_witness_stops_failing_once_the_mechanism_is_mended():
    def short(data, rng):
        return data.sum() + rng.laplace(scale=0.3)

    finding = audit_privacy(short, epsilon=1, pair=([0], [1]), runs=3000)
    assert finding.verdict == Verdict.FAIL
    assert replay_privacy(laplace_sum, finding.witness).verdict == Verdict.PASS


RAISES = {"kind": "raises", "likelier_on": "data", "share": 0.5}
SUM = {**RAISES, "kind": "sum", "cut": 0, "above": True, "weights": [1, 0, 0, 0], "padded": False}
CURVE = {"cuts": [0], "expected": [[0.5, 0.5]] * 2, "share": 0.5}
WITH_CURVE = {"events": [SUM], "coin": 0.5}


@pytest.mark.parametrize(
    ("damage", "message"),
    [
        ({"schema": 2}, "schema 2"),
        ({"kind": "other"}, "not a witness"),
        ({"coin": 2}, "coin"),
        ({"joint": "false"}, "joint"),
        ({"seed": 1.5}, "seed"),
        ({"epsilon": -1}, "epsilon"),
        ({"events": []}, "events"),
        ({"output_shape": [10**9]}, "limit"),
        ({"output_shape": [2], "joint": True}, "each row"),
        ({"events": [RAISES] * 3}, "more than 1"),
        ({"events": [RAISES, SUM]}, "mixes"),
        ({"events": [SUM], "early_share": 0.3, "betting_share": 0.3}, "more than 1"),
        ({"stop_early": True}, "needs an early_share"),
        ({"mu": 1}, "different claims"),
        ({"entries": {"facts": [], "numbers": []}}, "does not fit the entries"),
        ({"records": {"bounds": [5, 6], "columns": None, "dirty": False}}, "from 5 to 6"),
        (WITH_CURVE | {"curve": CURVE, "coin": 0.3}, "a coin of 0.5"),
        (WITH_CURVE | {"curve": CURVE | {"cuts": [0, 1]}}, "do not fit its bins"),
        (WITH_CURVE | {"curve": CURVE | {"expected": [[1, 1]] * 2}}, "do not add up to 1"),
        (WITH_CURVE | {"curve": CURVE | {"share": 0.6}}, "more than 1"),
        ({"events": [{**SUM, "above": "no"}]}, "above"),
        ({"events": [{**SUM, "cut": float("nan")}]}, "damaged"),
        ({"events": [{**SUM, "weights": [1] * 20}]}, "damaged"),
        ({"events": [{**SUM, "kind": "table", "outputs": [[0] * 4], "scores": []}]}, "one score"),
    ],
)
def test_a_damaged_witness_is_refused(damage, message):
    witness = json.loads((STORED / "empty_bins_left_out.json").read_text())
    with pytest.raises(InputError, match=f"the witness .*{message}"):
        replay_privacy(laplace_sum, witness | damage)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "cp1252"])
def test_a_pair_file_reads_the_same_however_it_was_saved(tmp_path, encoding):
    (path := tmp_path / "pair.json").write_bytes(PAIR.encode(encoding))
    assert read_pair(path).to_json() == {"data": [0, 1.5], "neighbour": [1, 1.5]}


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("[[0], [1]]", "not a JSON object"),
        ('{"data": [0], "neighbor": [1]}', 'lacks "neighbour"'),
        ('{"data": [0], "data": [5], "neighbour": [1]}', "given twice"),
        ('{"data": [0], "neighbour": [1],}', "line 1, column"),
        ('{"data": [[0, "1"]], "neighbour": [1]}', r'"data"\[0\]\[1\] is .1.;'),
        ('{"data": [0], "neighbour": [1, NaN]}', r'"neighbour"\[1\] is nan'),
        ('{"data": null, "neighbour": [1]}', '"data" is None'),
    ],
)
def test_a_bad_pair_file_is_refused_with_the_cause(tmp_path, text, message):
    (path := tmp_path / "pair.json").write_text(text)
    with pytest.raises(InputError, match=message):
        read_pair(path)


def test_a_replay_with_too_few_runs_is_no_pass():
    def half(data, rng):
        return data.sum() + rng.laplace(scale=0.5)

    witness = audit_privacy(half, epsilon=1, pair=([0], [1]), runs=5000).witness
    assert replay_privacy(half, witness, runs=100).verdict == Verdict.INCONCLUSIVE
