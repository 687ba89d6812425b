"""Any bytes give a market or an input error, and every spelling gives the same market."""

import csv
import io

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from privmatch.mechanism.errors import InputError

CELLS = ["", "", " ", "0", "1", "2", "3", "0.5", "0,5", "1.000", "-1", "nan", "1e999", '"', "# x"]
CELLS += ["A", "b", "id", "bidder", "good", "value", "capacity", "Total", "note", "\u200b", "²"]
TABLES = st.builds(
    lambda rows, mark: "\n".join(mark.join(row) for row in rows),
    st.lists(st.lists(st.sampled_from(CELLS), max_size=4), max_size=6),
    st.sampled_from(",,;\t "),
)
OPTIONS = st.fixed_dictionaries(
    {},
    optional={
        "form": st.sampled_from(["wide", "long", "choices"]),
        "header": st.booleans(),
        "id_column": st.booleans(),
        "decimal": st.sampled_from(["point", "comma"]),
        "scale": st.sampled_from([(1, 5), (-1, 5000), (3, 0)]),
    },
)
COLUMNS = st.sampled_from(["1", "2", "3", "4", "id", "A", "*"])
STATED = {
    **dict.fromkeys(["ranks", "transpose"], st.booleans()),
    **dict.fromkeys(["good_column", "conflict_column", "capacity_column"], COLUMNS),
    **dict.fromkeys(
        ["bidder_column", "value_column", "ignore_column"], st.lists(COLUMNS, max_size=2)
    ),
    "words": st.sampled_from(["A=1,b=conflict", "2=blank"]),
    "blank": st.just(1),
    "ignore_row": st.integers(1, 3),
    "header_row": st.integers(0, 2),
}
SOME_STATED = st.lists(st.sampled_from(list(STATED)), max_size=3).flatmap(
    lambda names: st.fixed_dictionaries({name: STATED[name] for name in names})
)
EDITS = st.lists(
    st.tuples(
        st.integers(0, 10**4),
        st.integers(0, 6),
        st.binary(max_size=2) | st.text('019,:{}#\n "(-', max_size=3).map(str.encode),
    ),
    min_size=1,
    max_size=3,
)


def market_or_error(read, *arguments, **options):
    try:
        reading = read(*arguments, **options)
    except InputError as error:
        line = str(error)
    else:
        line, market = "".join([reading.description, *reading.doubts]), reading.market
        assert np.all((market.rows >= 0) & (market.rows <= 1))
        assert len(set(market.goods)) == market.rows.shape[1] == len(market.supply)
    assert line.isprintable()


@settings(max_examples=1000)
@given(TABLES, st.sampled_from([1, "A,1\nb,2\n", "1,1\n2,1\n"]), OPTIONS, SOME_STATED)
def test_any_table(read, table, supply, options, stated):
    market_or_error(read, table, supply, **options, **stated)


@settings(max_examples=200)
@given(st.sampled_from(["A,b\n1,0\n", "bidder,good,value\nx,A,1\n", "1,0\n"]), TABLES)
def test_any_supply_file(read, table, supply):
    market_or_error(read, table, supply)


@pytest.fixture(scope="module")
def samples(workbook):
    array = io.BytesIO()
    np.save(array, np.eye(2))
    names = b"# NUMBER ALTERNATIVES: 2\n# NUMBER VOTERS: 3\n# ALTERNATIVE NAME 1: A\n"
    return {
        "csv": b"id,A,B\nx,0.5,1\ny,,0\n",
        "toi": names + b"2: {1,2}\n1: 2\n",
        "cat": b"# NUMBER CATEGORIES: 2\n" + names + b"3: {},{1,2}\n",
        "soc": b"2\n1,A\n2,B\n3,3,2\n2,1,2\n1,2,1\n",
        "npy": array.getvalue(),
        "xlsx": workbook(Bids=[["id", "A"], ["x", 1]]),
    }


@pytest.mark.parametrize("kind", ["csv", "toi", "cat", "soc", "npy", "xlsx"])
@given(edits=EDITS)
def test_any_damage(read, samples, kind, edits):
    data = samples[kind]
    for position, cut, inserted in edits:
        start = position % (len(data) + 1)
        data = data[:start] + inserted + data[start + cut :]
    market_or_error(read, data, name=f"market.{kind}")


@st.composite
def markets(draw):
    """Goods in order of name, bidders, and values in eighths."""
    names = st.text('abé;,"', min_size=1, max_size=4).map("g{}".format)
    goods = sorted(draw(st.sets(st.sampled_from(["Art", "Café", "Law, tax", "Zoo"]), min_size=1)))
    bidders = draw(st.lists(names, max_size=5, unique=True))
    row = st.lists(st.integers(0, 8), min_size=len(goods), max_size=len(goods))
    return goods, bidders, [[eighths / 8 for eighths in draw(row)] for _ in bidders]


@st.composite
def spelled(draw, rows):
    """The bytes of one of the ways to save `rows`."""
    mark = draw(st.sampled_from(",;\t"))
    point, zero = draw(st.sampled_from(".,")), draw(st.sampled_from(["0", ""]))
    pad = draw(st.sampled_from(["", " "]))
    before, after = ([""] * draw(st.integers(0, 2)) for _ in range(2))
    stream = io.StringIO()
    writer = csv.writer(
        stream,
        delimiter=mark,
        lineterminator=draw(st.sampled_from(["\n", "\r\n", "\r"])),
        quoting=draw(st.sampled_from([csv.QUOTE_MINIMAL, csv.QUOTE_ALL])),
    )
    writer.writerows(draw(st.sampled_from([[], [["Choices"]], [["Choices, 2024"], []]])))
    for row in rows:
        cells = [
            cell if isinstance(cell, str) else str(cell).replace(".", point) if cell else zero
            for cell in row
        ]
        writer.writerow([*before, *(pad + cell + pad for cell in cells), *after])
        writer.writerows(draw(st.sampled_from([[], [[]], [["", ""]]])))
    return stream.getvalue().encode(draw(st.sampled_from(["utf-8-sig", "utf-16", "cp1252"])))


@settings(max_examples=150)
@given(markets(), st.booleans(), st.data())
def test_every_spelling_gives_the_same_market(seen, market, long, data):
    goods, bidders, values = market
    rows = [["bidder", "good", "value"]] if long else [["bidder", *goods]]
    for bidder, row in zip(bidders, values, strict=True):
        rows += (
            [[bidder, *bid] for bid in zip(goods, row, strict=True)] if long else [[bidder, *row]]
        )
    seats = [["good", "capacity"], *([good, 3] for good in data.draw(st.permutations(goods)))]
    assert seen(data.draw(spelled(rows)), data.draw(spelled(seats))) == market
