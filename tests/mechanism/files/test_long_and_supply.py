import math

import pytest

from privmatch.mechanism.errors import InputError
from privmatch.mechanism.files.read import read_market

SUPPLY = "good,capacity\nRoom 10,3\nRoom 2,1\nRoom 7,0\n"
ROOMS = ["Room 2", "Room 7", "Room 10"]
WIDE = "Café,Big Art,7\n1,0,0.5\n"


@pytest.mark.parametrize(
    "contents",
    [
        "bidder,good,value\nx,Room 2,1\ny,room10,0.5\nx,Room 10,0.25\nz,,\n",
        "x,Room 2,1\ny,Room 10,0.5\nx,Room 10,0.25\nz,Room 7,\n",
        "Bids\n\nScore;Item;Note;Name\n1;Room 2;late;x\n0,5;Room 10;;y\n0,25;Room 10;;x\n;;;z\n",
        "wer,was,wieviel\nx,Room 2,1\nx,Room 10,0.25\ny,Room 10,0.5\nz,Room 7,0\n",
    ],
)
def test_long_table_takes_its_goods_from_the_supply_file(seen, contents):
    assert seen(contents, SUPPLY) == (ROOMS, ["x", "y", "z"], [[1, 0, 0.25], [0, 0, 0.5], [0] * 3])


def test_order_of_the_supply_file_does_not_change_a_long_market(read):
    for supply in (SUPPLY, "Room 7,0\nRoom 10,3\nRoom 2,1\n"):
        market = read("bidder,good,value\n", supply).market
        assert (list(market.goods), market.supply.tolist()) == (ROOMS, [1, 0, 3])


def test_long_table_refuses_a_plain_supply(refusal):
    assert "would not be private" in refusal("bidder,good,value\nx,A,1\n", 5)


def test_three_columns_of_numbers_may_be_long(seen, refusal):
    table, supply = "1,1,5\n1,2,3\n2,1,4\n2,2,1\n", "1,1\n2,1\n"
    assert "--form long or --form wide" in refusal(table, scale=(1, 5))
    assert seen(table, supply, scale=(1, 5), form="long")[2] == [[1, 0.5], [0.75, 0]]
    assert len(seen(table, scale=(1, 5), form="wide")[2]) == 4


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ("x,Room 3,1\n", "line 2, column 2: unknown good 'Room 3'"),
        ("x,,1\n", "line 2, column 2: unknown good ''"),
        ("7,Room 2,1\n7.0,ROOM 2,0\n", "line 3: duplicate bid"),
        ("x,Room 2,1\n,Room 7,1\n", "line 3, column 1: the bidder has no id"),
        ("x,Room 2,2\n", "line 2, column 3: 2 is outside"),
        ("x,Room 2,1\ny,Room 2", "line 3: the row ends after 2 of 3"),
    ],
)
def test_long_faults(refusal, rows, message):
    assert message in refusal("bidder,good,value\n" + rows, SUPPLY)


def test_ranks_are_not_taken_for_values(refusal):
    assert "a low rank is good" in refusal("student,course,rank\nx,Room 2,1\n", SUPPLY)


@pytest.mark.parametrize(
    "supply",
    [
        "good,capacity\nCafé,1200\nBig Art,0\n7,3\n",
        "7.0 , 3.0\n big  art,0\nCAFÉ,1.2e3\n",
        'Places\n\nSeats,Note,Course\n"1,200",x,Café\n0,,Big Art\n3,,07\n',
        "Kurs;Plätze\nCafé;1 200\nBig Art;0,0\n7;3\nTotal;1203\n".encode("cp1252"),
    ],
)
def test_supply_is_matched_by_name(read, supply):
    assert read(WIDE, supply).market.supply.tolist() == [1200, 0, 3]


def test_exact_names_come_before_loose_ones(read):
    assert read("a,A\n1,0\n", "A,2\na,1\n").market.supply.tolist() == [1, 2]


@pytest.mark.parametrize("supply", ["good,capacity\n2,6\n1,5\n", "0,5\n1,6\n"])
def test_unnamed_goods_are_matched_by_number(read, supply):
    assert read("0.5,1\n", supply).market.supply.tolist() == [5, 6]


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ("Café,-1\n", "line 2, column 2: -1 is not a supply"),
        ("Café,1.5\n", "line 2, column 2: 1.5 is not a supply"),
        ("Café,\n", "line 2, column 2: a blank"),
        ("Café,inf\n", "line 2, column 2: 'inf'"),
        ("Café,1e20\n", "over the limit"),
        ("Café,1\nTea,1\n", "line 3: unknown good 'Tea'"),
        ("Café,1\nCAFÉ,1\n", "line 3: duplicate good 'CAFÉ'"),
        ("Café,1\n", "no capacity for 'Big Art', '7'"),
        (",1\n", "line 2, column 1: the good has no name"),
        ("", "no goods are listed"),
    ],
)
def test_supply_faults(refusal, rows, message):
    assert message in refusal(WIDE, "good,capacity\n" + rows)


def test_a_point_in_a_capacity_may_group_thousands(read, refusal):
    assert "--decimal" in refusal("A,B\n", "A;2.000\nB;1\n")
    assert read("A,B\n", "A;2.000\nB;1\n", decimal="comma").market.supply.tolist() == [2000, 1]


@pytest.mark.parametrize("supply", [None, -1, 2.5, math.nan, math.inf, 10**20])
def test_senseless_supply(tmp_path, supply):
    (tmp_path / "market.csv").write_text("0.5,1\n")
    with pytest.raises(InputError, match="--supply"):
        read_market(tmp_path / "market.csv", supply)
