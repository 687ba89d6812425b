import pytest

PLAIN = "student,Café,Art\nZoë,0.5,1\nBob,,0.25\n"
VALUES = [[0.5, 1], [0, 0.25]]


@pytest.mark.parametrize(
    "contents",
    [
        PLAIN,
        *(PLAIN.encode(name) for name in ("utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252")),
        PLAIN.replace("\n", "\r"),
        PLAIN.replace("\n", "\r\r\n"),
        PLAIN.replace("é", "e\u0301"),
        PLAIN.replace(",", " , "),
        PLAIN.replace(",", "\t"),
        PLAIN.replace(",", ";").replace(".", ","),
        PLAIN.replace("\n", ",,\n,,,\n  \n"),
        PLAIN.rstrip(),
        "sep=|\n" + PLAIN.replace(",", "|"),
        "Choices\n" + PLAIN,
        "Choices, spring 2024\n\n" + PLAIN.replace(",", ";"),
        "# Source: a form\nYear,2024\n" + PLAIN,
        "Who,Electives,\n" + PLAIN,
        f"```csv\n{PLAIN}```\n",
        ",student,,Café,Art\n,Zoë,,0.5,1\n,Bob,,,0.25\n",
        ",student,Café,Art\n0,Zoë,0.5,1\n1,Bob,,0.25\n",
        "Café,Art,student,Remarks\n5e-1,1.0,Zoë,late\n,.25,Bob,\n",
        'student,Café,Art\n"Zoë" ,"0,5",TRUE\nBob,,"0,25",,\n',
    ],
)
def test_spellings_of_one_market(seen, contents):
    assert seen(contents) == (["Café", "Art"], ["Zoë", "Bob"], VALUES)


@pytest.mark.parametrize(
    ("contents", "goods", "bidders"),
    [
        ("0.5,1\n,0.25\n", ["1", "2"], None),
        ("Choices\n0.5,,1,\n0,,0.25\n", ["1", "2"], None),
        ("x,0.5,1\ny,,0.25\n", ["1", "2"], ["x", "y"]),
        ("A,B\n0.5,1\n,0.25\n", ["A", "B"], None),
        ("# A B\n5.0e-01 1\n0  0.25\n", ["A", "B"], None),
        ("1,2\n0.5,1\n,0.25\n", ["1", "2"], None),
        ("id,A,B\n0,0.5,1\n1,,0.25\n", ["A", "B"], ["0", "1"]),
        ("PanelID,A,B\n70,0.5,1\n12,,0.25\n", ["A", "B"], ["70", "12"]),
        (",A,B\n0,0.5,1\n1,,0.25\n", ["A", "B"], ["0", "1"]),
        ("Pupil / Topic,1,2\n1.0,0.5,1\n2.0,,0.25\n", ["1", "2"], ["1.0", "2.0"]),
        ("id,name,A,B\n1,x,0.5,1\n2,y,,0.25\n", ["A", "B"], ["1", "2"]),
    ],
)
def test_plain_layouts_need_no_option(seen, contents, goods, bidders):
    assert seen(contents) == (goods, bidders, VALUES)


@pytest.mark.parametrize(
    ("contents", "option", "with_it", "without"),
    [
        ("1,2,3\n3,2,1\n", "header", (1, 3), (2, 3)),
        ("1,3,4\n2,5,1\n3,1,1\n", "id_column", (3, 2), (3, 3)),
        ("Matrikel,Art\n3,5\n1,5\n4,1\n5,2\n2,2\n", "id_column", (5, 1), (5, 2)),
        ("No,Yes\n1.5,2\n2.5,3\n", "id_column", (2, 1), (2, 2)),
    ],
)
def test_ambiguity_names_the_option_that_settles_it(
    read, refusal, contents, option, with_it, without
):
    flag = option.replace("_", "-")
    assert f"give --{flag} or --no-{flag}" in refusal(contents, scale=(1, 5))
    for answer, shape in ((True, with_it), (False, without)):
        market = read(contents, scale=(1, 5), **{option: answer}).market
        assert (market.bidders, len(market.goods)) == shape


def test_supply_file_settles_the_first_column(seen, refusal):
    table = "Matrikel,Art\n17,0.5\n12,1\n"
    assert "--id-column" in refusal(table)
    assert seen(table, "good,capacity\nart,1\n") == (["Art"], ["17", "12"], [[0.5], [1]])


@pytest.mark.parametrize(
    ("contents", "message"),
    [
        ("id,A\nx,1\ny,NaN\n", "line 3, column 2 ('A'): 'NaN' is not a finite"),
        ("id,A\nx,-inf\n", "line 2, column 2 ('A'): '-inf'"),
        ("id,A\nx,1e999\n", "'1e999' is not a finite"),
        ("id,A\nx,0_1\n", "'0_1' is not a finite"),
        ("id,A\nx,\x1b[2J\n", "line 2, column 2"),
        ('id,A\n"x\ny",1\n\nz,1.5\n', "line 5, column 2 ('A'): 1.5 is outside the scale 0:1"),
        ("x,n/a,1\ny,0,1\n", "line 1, column 2: 'n/a'"),
        ("x,oops,1\ny,0,1\n", "'oops' stands among numbers"),
        ("0.5,oops\n0,1\n", "'oops' stands among numbers"),
        ("oops,0.5\n0,1\n1,1\n", "line 1, column 1: 'oops'"),
        ("x,0,7,1\ny,0,1,1\n", "line 1, column 3: 7 is outside"),
        ("id,A\n7,1\n8,1\n7.0,0\n", "line 4, column 1: duplicate id '7.0', first in line 2"),
        ("id,A\nx,1\n,0\n", "line 3, column 1: the bidder has no id"),
        ("id,A,A\nx,1,1\n", "line 1, column 3: 'A' also heads column 2"),
        ("id,A,,B\nx,1,1,1\n", "line 2, column 3: a value in a column that has no heading"),
        ("id,A\nx,0,5\n", "line 2, column 3: '5' lies beyond"),
        ("id,A,B\nx,1,1\ny,0.", "line 3: the row ends after 2 of 3 cells"),
        ("id,A,B\nx,1,1\ny,0\n", "line 3: the row ends after 2 of 3 cells"),
        ("0.1 0.2\n0.3\n0.4 0.5\n", "line 2: the row ends after 1 of 2 cells"),
        ('id,A\nx,1\n"y,1\nz,1\n', "line 3: a cell never ends"),
        ("id,A\nx,0.5\nTotal,0.5\n", "line 3: 'Total' looks like a summary"),
        ("id,A,Sum\nx,0.5,0.5\n", "column 3: 'Sum' looks like a summary"),
        ("id,A\nx,1\n\nFrom the registry,\n", "line 4: 'From the registry' may be a footnote"),
        ("x,,\ny,1,0\n", "line 1: 'x' may be a title"),
        ("A\n0,5\n0,25\n", "--decimal comma or --delimiter comma"),
        ("Not found\n", "is all that the file holds"),
        ('{"values": [[1, 0]]}', "JSON"),
        (" \n,,\n", "the file is empty"),
    ],
)
def test_faults_name_their_place(refusal, contents, message):
    assert message in refusal(contents)


def test_blanks_with_an_id_are_a_bidder_and_with_a_heading_a_good(read, seen):
    table = "id,A,B\nx,,\n,,\ny,5,\n"
    assert seen(table, scale=(1, 5)) == (["A", "B"], ["x", "y"], [[0, 0], [1, 0]])
    assert read(table, scale=(1, 5)).description == (
        "wide table, comma-separated, utf-8: 2 bidders, 2 goods, scale 1:5, id column 'id', "
        "header in line 1, value columns 'A', 'B', 1 empty row skipped, 1 bidder with only blanks "
        "(first: line 2). Bidder 'y' likes 'A' best (worth 1) and 'B' least (0); if low is good, "
        "give --scale 5:1"
    )


def test_short_rows_are_filled_and_reported(read, seen):
    table = "id,A,B\nx,1\ny,0,1\nz,0.5\n"
    assert seen(table)[2] == [[1, 0], [0, 1], [0.5, 0]]
    assert "2 short rows filled with blanks (first: line 2)" in read(table).description


def test_supply_file_keeps_an_empty_column_without_a_header(read, seen):
    assert "1 empty column skipped" in read("1,,0.5\n").description
    assert seen("1,,0.5\n", "1,1\n2,1\n3,1\n")[2] == [[1, 0, 0.5]]


@pytest.mark.parametrize(
    ("contents", "expected"),
    [
        ("id,A,B\n", (["A", "B"], [], [])),
        ("A\n0.5\n", (["A"], None, [[0.5]])),
        (",A\n0,0.5\n1,1\n", (["A"], ["0", "1"], [[0.5], [1]])),
        (",A\nx,\ny,1\n", (["A"], ["x", "y"], [[0], [1]])),
        ("0,0\n0,0\n", (["1", "2"], None, [[0, 0], [0, 0]])),
    ],
)
def test_degenerate_markets(seen, contents, expected):
    assert seen(contents, 0) == expected


def test_thousands_or_decimals(seen, refusal):
    table, wide = "id;A\nx;1.250\n", (0, 5000)
    assert "--decimal" in refusal(table, scale=wide)
    assert seen(table, scale=wide, decimal="comma")[2] == [[0.25]]
    assert seen(table, scale=wide, decimal="point")[2] == [[0.00025]]
    assert seen(table + "y;0,0\n", scale=wide)[2] == [[0.25], [0]]
    assert seen(table, scale=(0, 5))[2] == [[0.25]]


def test_rows_far_below_the_sample_are_read_and_checked(seen, refusal):
    table = "id,A,B\n" + "".join(f"{row},{row % 2},0.5\n" for row in range(9000))
    assert seen(table)[2] == [[row % 2, 0.5] for row in range(9000)]
    assert "line 9002, column 3" in refusal(table + "last,1,x\n")


def test_a_small_file_cannot_claim_a_huge_table(refusal):
    header = ",".join(f"g{good}" for good in range(20_000))
    assert "over the limit" in refusal(header + "\n" + "1\n" * 30_000)
