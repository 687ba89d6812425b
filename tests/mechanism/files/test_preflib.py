import numpy as np
import pytest

from privmatch.mechanism.files.read import read_market

NAMES = "".join(f"# ALTERNATIVE NAME {number}: {name}\n" for number, name in enumerate("ABCD", 1))
HEADER = "# NUMBER ALTERNATIVES: 4\n# NUMBER VOTERS: 3\n" + NAMES
RANKED = [[0.75, 1, 0.75, 0.25], [0.75, 1, 0.75, 0.25], [0, 0, 1, 0]]
OLD = "4\n0,A \n1,B \n2,C \n3,D \n3,3,9\n"


@pytest.mark.parametrize(
    "contents",
    [
        HEADER + "2: 2,{1,3},4\n1: 3\n",
        HEADER + "# NEW KEY: x\n1: 2, {1, 3}, {4}\n0: 1\n1: 2,{3,1},4\n\n1: 3",
        (HEADER + "2: 2,{1,3},4\n1: 3\n").replace("\n", "\r").encode("utf-16"),
        OLD + "2,1,{0,2},3\n1,2\n",
        OLD + "2,1,{0,2},3,\n1,2,\n",
        OLD + "2,1,{0,2},3,\n1,2,",
        OLD + "2,1,1,{0,2},1,3\n1,2,2\n",
    ],
)
def test_rankings(seen, contents):
    assert seen(contents, name="market.TOI") == (list("ABCD"), None, RANKED)


def test_the_header_gives_the_kind_whatever_the_suffix(seen):
    contents = "# DATA TYPE: cat\n# NUMBER CATEGORIES: 3\n" + HEADER + "2: {},{1,2},3\n1: 4,{},{}\n"
    assert seen(contents, name="market.txt")[2] == [[0.5, 0.5, 0, 0]] * 2 + [[0, 0, 0, 1]]


def test_a_lone_category_is_worth_one(seen):
    contents = "# CATEGORY NAME 0: Yes\n" + HEADER + "3: {1,4}\n"
    assert seen(contents, name="market.cat")[2] == [[1, 0, 0, 1]] * 3


def test_names_become_distinct(seen):
    names = ["Ö: x", "Other", "Other", "Other (3)", ""]
    header = "".join(f"# ALTERNATIVE NAME {at}: {name}\n" for at, name in enumerate(names, 1))
    goods = seen(header, name="market.soi")[0]
    assert goods == ["Ö: x", "Other (2)", "Other (3) (3)", "Other (3) (4)", "5"]


@pytest.mark.parametrize("supply", ["d,4\nc,3\nb,2\na,1\n", "4,4\n3,3\n2,2\n1,1\n"])
def test_supply_by_name_or_by_number(read, supply):
    market = read(HEADER + "3: 1\n", supply, name="market.soi").market
    assert market.supply.tolist() == [1, 2, 3, 4]


@pytest.mark.parametrize(
    ("kind", "contents", "message"),
    [
        ("soi", HEADER + "2: 1,2\n", "line 7: the ballots end at 2 voters"),
        ("soi", HEADER, "the ballots end at 0 voters"),
        ("soi", OLD + "2,1\n", "line 7: the ballots end at 2 voters"),
        ("soi", OLD + "2,1\n1,2,", "line 8: '1,2,' is malformed or truncated"),
        ("soi", OLD[:12], "truncated"),
        ("toi", HEADER + "3: 1,{2,", "line 7: '3: 1,{2,' is malformed or truncated"),
        ("soi", HEADER + "3", "line 7: '3' is malformed or truncated"),
        ("soi", HEADER + "3:", "line 7: the last ballot is incomplete"),
        ("soc", HEADER + "3: 1,2,3", "line 7: the last ballot is incomplete"),
        ("cat", "# NUMBER CATEGORIES: 2\n" + HEADER + "3: 1", "last ballot is incomplete"),
        ("cat", "# NUMBER CATEGORIES: 2\n" + HEADER + "3: 1,2,3\n", "line 8: 3 categories"),
        ("soi", HEADER + "3: 5\n", "line 7: the header has no alternative 5"),
        ("soi", HEADER + "-3: 1\n", "line 7"),
        ("soi", HEADER + NAMES, "line 7: alternative 1 is named twice"),
        ("soi", "# DATA TYPE: wmd\n" + HEADER, "'wmd'"),
        ("soi", f"# NUMBER ALTERNATIVES: 2\n# NUMBER VOTERS: {10**12}\n", "line 2: 1,000,000,"),
        ("soi", f"# NUMBER ALTERNATIVES: 2\n{10**12}: 1\n", "line 2: 1,000,000,000,000 bidders"),
        ("soi", "# NUMBER ALTERNATIVES: 2\n" + f"{10**8}: 1\n" * 2, "200,000,000 bidders"),
        ("soi", f"# NUMBER ALTERNATIVES: {10**12}\n1: 1\n", "line 1: 1,000,000,000,000 goods"),
        ("soi", f"{10**12}\n1,A\n", "line 1: 1,000,000,000,000 goods"),
    ],
    ids=lambda value: value[-30:],
)
def test_faults(refusal, kind, contents, message):
    assert message in refusal(contents, name=f"market.{kind}")


def test_options_for_tables_are_refused(refusal):
    assert "drop --scale" in refusal(HEADER, name="market.soi", scale=(1, 5))
    assert "drop --sheet" in refusal(HEADER, name="market.soi", sheet="Bids")


@pytest.mark.parametrize(
    ("name", "bidders", "goods"),
    [
        ("00001-00000002.toc", 29_988, 9),
        ("00019-00000002.toi", 119_256, 11),
        ("00037-00000002.cat", 161, 442),
        ("00057-00000009.cat", 4_777_246, 13),
    ],
)
def test_real_sizes(real_data, name, bidders, goods):
    market = read_market(real_data / "preflib" / name, 1).market
    assert (market.bidders, len(market.goods)) == (bidders, goods)


@pytest.mark.parametrize("name", ["00009-00000001.soc", "00028-00000001.soi"])
def test_both_formats_hold_the_same_real_market(real_data, name):
    new, old = (
        read_market(real_data / "preflib" / at / name, 1).market for at in ("", "old_format")
    )
    assert new.goods == old.goods
    assert sorted(np.c_[new.rows, new.counts].tolist()) == sorted(
        np.c_[old.rows, old.counts].tolist()
    )
