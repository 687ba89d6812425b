"""Outputs as libraries return them. Each gives away one bit, truly or by randomised response."""

import datetime
import itertools
import json
from collections import UserDict
from dataclasses import make_dataclass
from decimal import Decimal
from enum import IntEnum

import numpy as np
import pandas as pd
import pytest

from privmatch import InputError, Verdict, audit_privacy, replay_privacy
from privmatch.audit.privacy.sampled.entries import Entries
from privmatch.audit.privacy.sampled.layout import OutputLayout
from privmatch.audit.privacy.sampled.subject import Subject

PAIR = {"epsilon": 1, "pair": ([0], [1]), "runs": 2500}
Result = make_dataclass("Result", ["flag"])
Answer = IntEnum("Answer", "NO YES")
OUTPUTS = {
    "text": (lambda bit, x: "yes" if bit else "no", "output is '"),
    "formatted": (lambda bit, x: f"count: {x + 9 * bit:.3f}", "number 1 in output"),
    "none": (lambda bit, x: {"a": x} if bit else None, "output"),
    "tuple": (lambda bit, x: (x, "ab"[bit]), "output[1] is '"),
    "key": (lambda bit, x: {"a": x, "ab"[bit]: x}, "has the key 'b'"),
    "order": (lambda bit, x: dict.fromkeys(["ab", "ba"][bit], x), "keys in the order"),
    "length": (lambda bit, x: [x] * bit, "output has length"),
    "ragged": (lambda bit, x: [[x], [x] * (2 + bit)], "output[1] has length"),
    "set": (lambda bit, x: {"a", "ab"[bit]}, "output h"),
    "index": (lambda bit, x: pd.Series([x], index=["ab"[bit]]), "has the key"),
    "cell": (lambda bit, x: pd.DataFrame({"n": [x], "c": ["ab"[bit]]}), "output['c'][0] is"),
    "dataclass": (lambda bit, x: Result(Decimal(bit)), "output['flag']"),
    "date": (lambda bit, x: datetime.date(2020, 1, 1 + bit), "in output"),
    "decimals": (lambda bit, x: f"{x:.{1 + bit}f}", "has the form '#.#"),
    "noisy key": (lambda bit, x: {x + 9 * bit: 1}, "in key 0 of output"),
    "member": (lambda bit, x: {x + 9 * bit}, "in member 0 of output"),
    "name": (lambda bit, x: pd.Series([x], name="ab"[bit]), "has the name"),
    "period": (lambda bit, x: [x, pd.Period(f"2020-0{1 + bit}")], "in output[1]"),
    "nested": (lambda bit, x: (pd.Series([x], index=["ab"[bit]]),) * 2, "has the key"),
    "mapping": (lambda bit, x: UserDict({0: bit}), "output[0]"),
    "enum": (lambda bit, x: Answer(1 + bit), "output is"),
    "complex": (lambda bit, x: complex(x, bit), "output['imag']"),
}


@pytest.mark.parametrize("kind", OUTPUTS)
def test_a_leak_in_any_part_fails_in_words_and_noise_on_it_passes(kind):
    output, words = OUTPUTS[kind]

    def leaky(data, rng):
        return output(int(data[0]), rng.random())

    def sound(data, rng):
        return output(int(data[0]) ^ (rng.random() < 0.3), rng.random())

    found = audit_privacy(leaky, **PAIR)
    assert (found.verdict, words in found.measured["event"]) == (Verdict.FAIL, True)
    witness = json.loads(json.dumps(found.witness, allow_nan=False))
    assert replay_privacy(leaky, witness).measured["counts"] == found.measured["counts"]
    assert audit_privacy(sound, **PAIR).verdict == Verdict.PASS


@pytest.mark.parametrize(
    "batch",
    [
        lambda bits: [{"ab"[bit]: 1} for bit in bits],
        lambda bits: [[0] * (1 + bit) for bit in bits],
        lambda bits: [pd.Series([1], index=[bit]) for bit in bits],
        lambda bits: np.array(["a", "b"])[bits],
        lambda bits: ("ab"[bit] for bit in bits),
        lambda bits: {"bit": bits, "zero": 0 * bits},
        lambda bits: pd.DataFrame({"bit": bits, "text": "x"}),
        lambda bits: pd.Series(bits),
        lambda bits: pd.DataFrame(np.c_[bits, 0 * bits], columns=["n", "n"]),
    ],
)
@pytest.mark.parametrize(("lies", "verdict"), [(0.05, Verdict.FAIL), (0.3, Verdict.PASS)])
def test_batches(batch, lies, verdict):
    def noisy(data, rng, size):
        return batch(int(data[0]) ^ (rng.random(size) < lies))

    assert audit_privacy(noisy, **PAIR).verdict == verdict


@pytest.mark.parametrize("stop_early", [False, True])
@pytest.mark.parametrize("rare", [{"a": 0, "b": 0}, [0, 0]], ids=["key", "length"])
def test_what_the_first_runs_never_gave_still_counts(rare, stop_early):
    def noisy(data, rng):
        usual = {"a": rng.random()} if isinstance(rare, dict) else [rng.random()]
        return rare if rng.random() < 0.01 * data[0] else usual

    found = audit_privacy(noisy, **PAIR | {"runs": 60_000}, stop_early=stop_early)
    assert found.verdict == Verdict.FAIL
    assert found.measured["runs"] <= 60_000


def test_a_length_that_varies_by_chance_is_no_leak():
    found = audit_privacy(lambda data, rng: [0] * rng.geometric(0.9), **PAIR)
    assert (found.verdict, found.measured["runs"]) == (Verdict.PASS, PAIR["runs"])


@pytest.mark.parametrize("constant", [[], {}, "text"])
def test_a_constant_is_no_pass(constant):
    assert audit_privacy(lambda data, rng: constant, **PAIR).verdict == Verdict.INCONCLUSIVE


def test_an_output_that_the_function_reuses_is_read_at_once():
    shared = {}

    def reusing(data, rng):
        shared["x"] = data[0] + rng.laplace()
        return shared

    assert audit_privacy(reusing, **PAIR) == audit_privacy(lambda *a: dict(reusing(*a)), **PAIR)


def test_joint_privacy_hides_her_own_text_and_not_another_s():
    options = {**PAIR, "pair": ([0, 1], [1, 1]), "joint": True}

    def named(data, rng, whose):
        return [f"{rng.choice(['x', 'y'])}{'ab'[int(value)]}" for value in data[whose]]

    assert audit_privacy(lambda *a: named(*a, [0, 1]), **options).verdict == Verdict.PASS
    assert audit_privacy(lambda *a: named(*a, [1, 0]), **options).verdict == Verdict.FAIL


def test_a_witness_for_another_shape_is_refused():
    witness = audit_privacy(lambda data, rng: data[0], **PAIR).witness
    with pytest.raises(InputError, match="no longer returns"):
        replay_privacy(lambda data, rng: {"a": data[0]}, witness)


@pytest.mark.parametrize("shape", [None, (), (2,)])
def test_a_run_is_read_the_same_whatever_else_its_batch_holds(shape):
    outputs = [None, 1.0, "1.5", "error", [None, 2], [1, "2"], np.nan, Answer.YES]
    outputs += [np.ma.array([1, 2], mask=[1, 0]), (pd.Series([1]), 2)]
    layout = OutputLayout.of([Entries.of(each, "") for each in outputs], [])

    def rows(batch):
        subject = Subject(
            lambda *_, size: batch, "", True, shape, layout if shape is None else None
        )
        return subject.draw(np.zeros(1), None, len(batch)).rows

    for output, other in itertools.product(outputs, repeat=2):
        np.testing.assert_array_equal(rows([output, other, other])[0], rows([output] * 3)[0])


def test_a_hidden_entry_that_does_not_fit_leaves_the_others_as_they_are():
    options = {**PAIR, "pair": ([0, 0], [1, 0]), "joint": True, "stop_early": True}

    def mended(data, rng, size):
        return [[1 if data[0] else "none", None if u < 0.5 else 1] for u in rng.random(size)]

    witness = audit_privacy(lambda data, rng: [0, data[0]], **options).witness
    assert replay_privacy(mended, witness).verdict == Verdict.PASS
    assert audit_privacy(mended, **options | {"runs": 6000}).verdict == Verdict.PASS


@pytest.mark.parametrize("stop_early", [False, True])
def test_a_batch_padded_to_its_longest_run_is_refused(stop_early):
    def padded(data, rng, size):
        lengths = rng.geometric(0.5, size)
        return np.where(np.arange(lengths.max()) < lengths[:, None], 1, np.nan)

    with pytest.raises(InputError, match="changing shape"):
        audit_privacy(padded, stop_early=stop_early, **PAIR)


def test_a_masked_entry_stays_hidden_inside_a_tuple():
    def masked(data, rng):
        return (np.ma.array([data[0], rng.random()], mask=[1, 0]),) * 2

    assert audit_privacy(masked, **PAIR).verdict == Verdict.PASS


def test_joint_privacy_sees_a_table_s_columns_and_not_the_type_that_her_entry_forces():
    options = {**PAIR, "pair": ([0, 0], [1, 0]), "joint": True}

    def dates(data, rng):
        day = pd.Timestamp(2020, 1, rng.integers(1, 9))
        return pd.Series(["none" if data[0] else day, day])

    def named(data, rng):
        return pd.DataFrame({"ab"[int(data[0])]: rng.random(2)})

    assert [audit_privacy(each, **options).verdict for each in (dates, named)] == ["pass", "fail"]


def test_inputs_that_are_bare_numbers():
    found = audit_privacy(lambda data, rng: {"x": float(data)}, **PAIR | {"pair": (0, 1)})
    assert found.verdict == Verdict.FAIL
