import json
from contextlib import suppress
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from privmatch.mechanism.errors import InputError
from privmatch.mechanism.files.bundles.read import lone_bidder, read_bundle_market

EXAMPLE = Path(__file__).parents[3] / "examples" / "courses.json"
COMPLEMENTS = {
    "kind": "table",
    "bundles": [
        {"goods": ["a"], "value": 0},
        {"goods": ["b"], "value": 0},
        {"goods": ["a", "b"], "value": 1},
    ],
}


def test_the_example_reads_whole():
    market = read_bundle_market(EXAMPLE).market
    assert (market.public.bidders, market.public.supply) == (4700, (2400, 1800, 1800, 1500))
    values = [valuation.value((0, 1, 2)) for valuation in market.valuations]
    assert values == pytest.approx([0.6, 0.9, 0.9, 0.9, 0.8, 0.65, 0.85])
    assert read_bundle_market(EXAMPLE, 7).market.public.supply == (7,) * 4


def test_a_lone_bidder_has_the_valuation_that_the_market_gives_her():
    market = read_bundle_market(EXAMPLE).market
    for entry, valuation in zip(
        json.loads(EXAMPLE.read_text())["bidders"], market.valuations, strict=True
    ):
        assert lone_bidder(json.dumps(entry["valuation"]), market.public).valuations == (valuation,)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"version": 2}, r"\$\.version"),
        ({"bundlesize": 2}, "bundlesize"),
        ({"goods": [{"name": "a", "supply": -1}]}, r"goods\[0\]\.supply"),
        ({"goods": [{"name": "a"}, {"name": "b"}]}, "--supply"),
        ({"bidders": [{"valuation": {"kind": "additive", "values": {"c": 1}}}]}, "unknown good"),
        ({"bidders": [{"valuation": COMPLEMENTS}]}, "'a' and 'b' are complements"),
        ({"bidders": [{"valuation": COMPLEMENTS, "count": 10**12}]}, r"bidders\[0\]\.count"),
    ],
)
def test_a_bad_file_gets_one_line_with_its_place(tmp_path, change, message):
    goods = [{"name": name, "supply": 1} for name in "ab"]
    path = tmp_path / "market.json"
    path.write_text(
        json.dumps({"version": 1, "goods": goods, "bundle_size": 2, "bidders": []} | change)
    )
    with pytest.raises(InputError, match=message) as refused:
        read_bundle_market(path)
    assert str(refused.value).startswith(str(path))
    assert "\n" not in str(refused.value)


@settings(max_examples=300)
@given(
    at=st.integers(0, EXAMPLE.stat().st_size),
    cut=st.integers(0, 6),
    put=st.sampled_from(["", "0", "-1", "9e99", "NaN", '"', "[]", "{}", "null", "\\ud800", "\0"]),
)
def test_a_damaged_file_is_a_market_or_an_input_error(tmp_path_factory, at, cut, put):
    text, path = EXAMPLE.read_text(), tmp_path_factory.getbasetemp() / "damaged.json"
    path.write_text(text[:at] + put + text[at + cut :])
    with suppress(InputError):
        assert len(read_bundle_market(path).market.public.goods) == 4
