import json
from contextlib import suppress
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from privmatch.audit.builtin.lookup import BILLBOARDS, MECHANISMS
from privmatch.mechanism.errors import InputError
from privmatch.mechanism.markets.market import Market
from privmatch.mechanism.release.billboard_file import billboard_json, read_billboard

STORED = Path(__file__).parents[2] / "stored" / "billboards-v1"
each_mechanism = pytest.mark.parametrize("name", MECHANISMS)


def decode(name, billboard):
    """Everyone's goods, as the stored billboard gives them and as they were allocated."""
    kept = json.loads((STORED / f"{name}.bidders.json").read_text())
    market = Market.of(kept["values"], 1, bundle_size=len(kept["allocation"][0]))
    goods = MECHANISMS[name].decode(
        billboard, np.array(kept["positions"]), market, **kept.get("draws", {})
    )
    return goods.tolist(), kept["allocation"]


@each_mechanism
def test_a_stored_billboard_still_decodes_to_its_allocation(name):
    stored = read_billboard(STORED / f"{name}.json", BILLBOARDS)
    decoded, allocated = decode(name, stored.billboard)
    assert decoded == allocated
    assert {good for row in allocated for good in row} == {-1, 0, 1, 2}
    assert json.loads(billboard_json(stored)) == json.loads((STORED / f"{name}.json").read_text())


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"version": 2}, "upgrade"),
        ({"format": "other"}, "not a billboard"),
        ({"kind": "lottery"}, "lottery"),
        ({"scale": [1, 1]}, "scale"),
    ],
)
def test_another_kind_of_file_is_refused(tmp_path, change, message):
    document = json.loads((STORED / "posted.json").read_text())
    (tmp_path / "billboard.json").write_text(json.dumps(document | change))
    with pytest.raises(InputError, match=message):
        read_billboard(tmp_path / "billboard.json", BILLBOARDS)


def entries(node):
    """Each place in a JSON document, though only the first few of a list."""
    for key in node if isinstance(node, dict) else range(min(len(node), 3)):
        yield node, key
        if isinstance(node[key], dict | list):
            yield from entries(node[key])


@each_mechanism
@settings(max_examples=150)
@given(
    place=st.integers(0, 999),
    value=st.sampled_from([None, -1, 0, 7, 10**9, 2**63, 1e308, "x", [], [1], {}]),
)
def test_a_damaged_billboard_decodes_or_is_refused(tmp_path_factory, name, place, value):
    document = json.loads((STORED / f"{name}.json").read_text())
    places = list(entries(document))
    node, key = places[place % len(places)]
    node[key] = value
    path = tmp_path_factory.getbasetemp() / "damaged-billboard.json"
    path.write_text(json.dumps(document))
    with suppress(InputError):
        decoded, allocated = decode(name, read_billboard(path, BILLBOARDS).billboard)
        assert len(decoded) == len(allocated)
        assert -1 <= np.min(decoded) <= np.max(decoded) <= 2


@pytest.mark.parametrize("name", ["posted", "raffle"])
def test_a_good_that_was_not_offered_cannot_have_been_open(tmp_path, name):
    document = json.loads((STORED / f"{name}.json").read_text())
    document["billboard"]["calibration"]["capacity"][0] = 0
    (tmp_path / "billboard.json").write_text(json.dumps(document))
    with pytest.raises(InputError, match="closing_turns"):
        read_billboard(tmp_path / "billboard.json", BILLBOARDS)
