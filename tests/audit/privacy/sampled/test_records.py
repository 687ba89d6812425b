import json
import math
from collections import Counter

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from benchmarks import leaks
from privmatch import InputError, Verdict, audit_privacy, replay_privacy
from privmatch.audit.privacy.inputs.records.candidates import record_pairs
from privmatch.audit.privacy.inputs.records.domain import Domain
from privmatch.audit.privacy.inputs.records.pair import RecordPair

COLUMNS = {"age": {"min": 18, "max": 100, "integer": True}, "city": ["a", "b", "c"]}
ENDS = st.floats(-1e9, 1e9).map(lambda end: round(end, 7))
RANGES = st.sets(ENDS, min_size=2, max_size=2).map(lambda e: {"min": min(e), "max": max(e)})
LABELS = st.lists(st.text(max_size=3) | st.integers(0, 3) | st.none(), min_size=1, max_size=4)


@settings(max_examples=25)
@given(st.dictionaries(st.text(max_size=2), RANGES | LABELS, min_size=1, max_size=3), st.booleans())
def test_pairs_are_neighbours_inside_the_domain_and_survive_json(columns, adding):
    domain = Domain.of(None, columns, dirty=False)
    for pair in record_pairs(domain, adding, None, np.random.default_rng(0))[::5]:
        data, neighbour = map(Counter, pair.records)
        assert ((data - neighbour).total(), (neighbour - data).total()) == (1 - adding, 1)
        stored = json.loads(json.dumps(pair.to_json(), allow_nan=False))
        # This refuses a record outside the domain.
        assert RecordPair.given(*stored.values(), domain, "").records == tuple(
            map(list, pair.records)
        )


def test_the_first_pairs_hold_empty_tiny_and_larger_sets_and_every_lone_label():
    pairs = record_pairs(Domain.of(None, COLUMNS, False), True, None, np.random.default_rng(0))
    assert {0, 1, 2, 99} <= {len(pair.data) for pair in pairs[:64]}
    cities = [Counter(city for _, city in pair.records[1]) for pair in pairs[:64]]
    lone = {city for each in cities for city, n in each.items() if n == 1 < each.total()}
    assert lone == {"a", "b", "c"}


def test_dirty_adds_what_lies_outside_and_only_in_the_changed_record():
    domain = Domain.of(None, COLUMNS, dirty=True)
    pairs = record_pairs(domain, False, None, np.random.default_rng(0))
    ages, cities = zip(*(pair.records[1][-1] for pair in pairs), strict=True)
    assert {math.inf, -math.inf, 182, -64} <= set(ages)
    assert any(age != age for age in ages)
    assert {None, "unlisted"} <= set(cities)
    assert all(18 <= age <= 100 for pair in pairs for age, _ in pair.records[0])


def test_the_function_gets_a_frame_of_plain_columns_even_when_it_is_empty():
    seen = []

    def look(data, rng, size):
        seen.append((len(data), *data.columns, data["age"].dtype.kind, data["city"].dtype.name))
        return rng.random(size)

    audit_privacy(look, epsilon=1, search="add-remove", columns=COLUMNS, runs=20_000)
    assert min(seen)[0] == 0
    ((*names, age, city),) = {each[1:] for each in seen}
    assert (names, age, city == "category") == (["age", "city"], "i", False)


def test_shape_fixes_the_size_for_a_function_that_refuses_an_empty_set():
    options = {"epsilon": 1, "search": "add-remove", "bounds": (0, 100), "runs": 20_000}
    found = audit_privacy(leaks.checked_sum, **options)
    assert (found.verdict, found.measured["pair"]["data"]) == (Verdict.FAIL, [])
    assert "--shape" in found.summary
    found = audit_privacy(leaks.checked_sum, shape=5, **options)
    assert (found.verdict, found.measured["relation"]) == ("pass", "one record is added or removed")
    assert found.measured["domain"].endswith("with 5 to 6 records, each a number from 0 to 100")
    assert found.measured["domain"] in found.summary


def test_a_leak_in_one_label_of_many_is_found():
    labels = [f"ward {number}" for number in range(40)]

    def noisy(data, rng, size):
        return 30 * (data["ward"] == "ward 27").sum() + rng.laplace(size=size)

    found = audit_privacy(noisy, epsilon=1, search="replace", columns={"ward": labels})
    assert found.verdict == Verdict.FAIL
    assert "ward 27" in json.dumps(found.measured["pair"])


def test_a_witness_is_a_pair_file_and_frames_are_a_pair(tmp_path):
    def oldest(data, rng, size):
        return data["age"].sum() + rng.laplace(size=size)

    options = {"epsilon": 1, "runs": 5000}
    found = audit_privacy(oldest, search="replace", columns=COLUMNS, dirty=True, **options)
    (file := tmp_path / "witness.json").write_text(json.dumps(found.witness, allow_nan=False))
    frames = tuple(pd.DataFrame({"age": [age], "city": ["a"]}) for age in (20, 90))
    assert replay_privacy(oldest, file).verdict == Verdict.FAIL
    assert audit_privacy(oldest, pair=file, **options).measured["pair"] == found.measured["pair"]
    assert audit_privacy(oldest, pair=frames, columns=COLUMNS, **options).verdict == Verdict.FAIL


@pytest.mark.parametrize(("scale", "verdict"), [(1, Verdict.PASS), (0.1, Verdict.FAIL)])
def test_records_under_joint_privacy(scale, verdict):
    def buyers(data, rng, size):
        return data > data.sum() - len(data) / 2 + rng.laplace(scale=scale, size=(size, 1))

    options = {"search": "replace", "bounds": (0, 1), "joint": True, "runs": 30_000}
    assert audit_privacy(buyers, epsilon=1, **options).verdict == verdict


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({}, "either --bounds"),
        ({"bounds": (0, 1), "columns": COLUMNS}, "either --bounds"),
        ({"bounds": (1, 0)}, "lower bound first"),
        ({"bounds": (0, math.inf)}, "finite"),
        ({"bounds": "0:1"}, "two numbers"),
        ({"bounds": (0, 1), "shape": (2, 2)}, "number of records"),
        ({"bounds": (0, 1), "search": "one", "shape": 2}, "has no records"),
        ({"bounds": (0, 1), "search": "add-remove", "joint": True}, "--joint"),
        ({"bounds": (0, 1), "search": None, "pair": ([0], [2])}, r'"neighbour"\[0\].*--dirty'),
        ({"columns": {}}, "does not name the columns"),
        ({"columns": {"a": {"min": 0, "mx": 1}}}, "column 'a'"),
        ({"columns": {"a": {"min": "0", "max": 1}}}, "column 'a'.*not a bound"),
        ({"columns": {"a": {"min": 0.5, "max": 1, "integer": True}}}, "fraction"),
        ({"columns": {"a": (0, 100)}}, '"min": LO'),
        ({"columns": {"a": []}}, "no label"),
        ({"columns": {"a": [[1]]}}, "not a label"),
        ({"columns": {"a": ["x"]}}, "no two data sets differ"),
        ({"columns": "absent.json"}, "absent.json"),
    ],
)
def test_a_bad_domain_is_named(options, message):
    with pytest.raises(InputError, match=message):
        audit_privacy(leaks.ages_sum_right, **{"epsilon": 1, "search": "replace"} | options)


@pytest.mark.parametrize("labels", [[1, 2, None], [1, 2.5], [True, False], ["a", None], [1, 2]])
@pytest.mark.parametrize("dirty", [False, True])
def test_one_record_does_not_change_how_another_looks(labels, dirty):
    domain = Domain.of(None, {"label": labels, "age": COLUMNS["age"]}, dirty)
    first = (labels[0], 20)
    others = [(label, 20) for label in labels] + [(None, math.nan)] * dirty
    frames = [domain.argument([first, *rest]) for rest in ([], *zip(others))]
    assert len({repr(frame.to_dict("records")[0]) for frame in frames}) == 1


@pytest.mark.parametrize("search", ["replace", "add-remove"])
@pytest.mark.parametrize(("threshold", "verdict"), [(5, Verdict.FAIL), (14, Verdict.PASS)])
def test_a_threshold_too_low_for_its_delta_is_found_beside_tight_pairs(search, threshold, verdict):
    def groups(data, rng, size):
        counts = np.array([(data < 50).sum(), (data >= 50).sum()])
        noisy = counts + rng.laplace(size=(size, 2))
        return np.where((counts > 0) & (noisy > threshold), noisy, np.nan)

    claim = {"epsilon": 2 if search == "replace" else 1, "delta": 1e-5}
    assert audit_privacy(groups, search=search, bounds=(0, 100), **claim).verdict == verdict


@pytest.mark.parametrize(
    "shows", [lambda data: len(data) >= 12, lambda data: len(data) >= 40, lambda data: 65 in data]
)
def test_a_gross_leak_at_one_size_or_one_value_is_found(shows):
    def noisy(data, rng, size):
        return 20 * shows(data) + rng.laplace(size=size)

    assert audit_privacy(noisy, epsilon=1, search="add-remove", bounds=(0, 100)).verdict == "fail"


@pytest.mark.parametrize("seed", range(4))
def test_a_pair_that_just_uses_its_delta_does_not_hide_a_leak_on_others(seed):
    def noisy(data, rng, size):
        if len(data) != 3:
            return data.sum() + rng.laplace(scale=1 / 1.6, size=size)
        return data.sum() + np.where(rng.random(size) < 0.01, 100, rng.laplace(size=size))

    options = {"search": "replace", "bounds": (0, 1), "seed": seed}
    assert audit_privacy(noisy, epsilon=1, delta=0.01, **options).verdict == Verdict.FAIL
