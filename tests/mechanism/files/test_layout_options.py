"""The layout as the user states it, survey exports, and the doubts that are left."""

import warnings

import pytest

from privmatch import Layout, read_market

GOODS = "good,capacity\nA,1\nB,1\n"
MARKET = (["A", "B"], ["x", "y"], [[1, 0.5], [0, 0.25]])
MICROSOFT = "ID,Start time,Completion time,Email,Name,Last modified time,Rate.A,Rate.B\n"
QUALTRICS = [
    [
        "StartDate",
        "Progress",
        "ResponseId",
        "RecipientEmail",
        "DistributionChannel",
        "UserLanguage",
        "Q1_1",
        "Q1_2",
    ],
    [
        "Start Date",
        "Progress",
        "Response ID",
        "Recipient Email",
        "Channel",
        "Language",
        "Rate - A",
        "Rate - B",
    ],
    ["2026-01-05", 100, "x", "a@example.org", "email", "EN", 1, 0.5],
]


@pytest.mark.parametrize(
    ("contents", "options"),
    [
        (
            "A,who,Year,B\n1,x,4,0.5\n0,y,3,0.25\n",
            {"bidder_column": "who", "ignore_column": "year"},
        ),
        ("id,A,q1,B,q2\nx,1,7,0.5,7\ny,0,7,0.25,7\n", {"ignore_column": "q*"}),
        ("id,Rate [A],Ease [A],Rate [B]\nx,1,0,0.5\ny,0,0,0.25\n", {"value_column": "Rate*"}),
        ("id,A,B\n1,2,3\nid,A,B\nx,1,0.5\ny,0,0.25\n", {"header_row": 3}),
        ("id,A,B\n,(am),(pm)\nx,0,0\nx,1,0.5\ny,0,0.25\nTotal,1,1\n", {"ignore_row": [2, 3, 6]}),
        (
            "seats,room,x,y\n1,A,1,0\n1,B,0.5,0.25\n",
            {"transpose": True, "good_column": "room", "ignore_column": "seats"},
        ),
        (
            "1,A,x,9\n0.5,B,x,9\n0.25,B,y,9\n",
            {"bidder_column": "3", "good_column": "2", "value_column": "1"},
        ),
        ('"A" "B"\n"x" 1 0.5\n"y" NA 0.25\n', {}),
        ("A,B,id\nYes,0.5,x\nNo,0.25,y\n", {"words": "Yes=1,No=0"}),
        ("head,tail,weight\nA,x,1\nB,x,0.5\nB,y,0.25\n", {"good_column": "head"}),
        ("bidder,good,value\nA,x,1\nB,x,0.5\nB,y,0.25\n", {"transpose": True}),
        ("userId,movieId,rating,timestamp\nx,A,1,96498\nx,B,0.5,96498\ny,B,0.25,96499\n", {}),
        ("student,name,course,rating\nx,N,A,1\nx,N,B,0.5\ny,N,B,0.25\n", {}),
        ("student,id,course,rating\nx,1,A,1\nx,2,B,0.5\ny,3,B,0.25\n", {}),
        (
            "Timestamp,Name,Why?,Rate [A],Rate [B]\n1/5/26,x,Fun,1,0.5\n1/5/26,y,,0,0.25\n",
            {},
        ),
        (MICROSOFT + "x,1/5/26,1/5/26,anonymous,,,1,0.5\ny,1/5/26,1/5/26,anonymous,,,0,0.25\n", {}),
    ],
)
def test_layouts_of_one_market(read, seen, contents, options):
    assert seen(contents, GOODS, **options) == MARKET
    assert read(contents, GOODS, **options).doubts == ()


def test_a_sheet_has_letters_and_a_qualtrics_sheet_two_headers(seen, read, workbook):
    data = workbook(Bids=[["A", "B", "C"], [1, "x", 0.5]], Other=[["k", "l"], [1, "x"]])
    assert seen(data, sheet="Bids", bidder_column="B")[:2] == (["A", "C"], ["x"])
    assert seen(data, sheet="Other", bidder_column="B")[:2] == (["k"], ["x"])
    second = ["2026-01-05", 50, "y", "", "preview", "EN", 0, 0.25]
    assert seen(data := workbook(Sheet0=[*QUALTRICS, second])) == MARKET
    assert "--ignore-row for each of 4" in read(data).doubts[0]


def test_options_that_cannot_be_followed_are_refused(refusal):
    assert "is for a supply file" in refusal("A,B\n1,1\n", capacity_column="2")
    assert "column 2 is empty" in refusal("1,,0\n0,,1\n", bidder_column="2")
    assert "--value-column bid" in refusal("id,good,bid,score\nx,A,1,1\n", GOODS)


def test_a_number_is_a_place_unless_a_header_has_it(seen):
    stated = {"bidder_column": "1", "good_column": "2", "value_column": "3"}
    assert seen("2,1,3\n7,2,1\n", "1,1\n2,1\n", scale=(0, 4), **stated)[1:] == (
        ["2", "7"],
        [[0.75, 0], [0, 0.25]],
    )
    assert seen("id,1,2,3\nx,0,0.5,1\n", ignore_column="2")[0] == ["1", "3"]
    assert seen("id,1,2,3\nx,0,0.5,1\n", ignore_column="+2")[0] == ["2", "3"]


def test_a_good_is_found_within_its_question(seen):
    contents = "id,How much do you want Art?,Art.History\nx,1,0\n"
    assert seen(contents, "Art,1\nArt History,1\n")[0] == ["Art", "Art History"]


def test_a_column_outside_the_scale_is_not_answered_with_a_wider_one(refusal):
    contents = "id,Your number,A\nx,1001,5\ny,1002,3\n"
    assert "--bidder-column 'Your number'" in refusal(contents, scale=(1, 5))


def test_a_surveys_other_question_is_in_doubt(read, workbook):
    rows = [[*row, more] for row, more in zip(QUALTRICS, ["Q2", "Year", 1], strict=True)]
    assert "--ignore-column Year" in read(workbook(Sheet0=rows)).doubts[0]


def test_several_columns_make_one_id(seen, refusal):
    contents = "first,last,good,value\nF,L,A,1\nF,M,A,1\nF,L,B,1\n"
    assert seen(contents, GOODS, bidder_column=["first", "last"])[1:] == (
        ["F L", "F M"],
        [[1, 1], [1, 0]],
    )
    clash = "first,last,good,value\nF G,L,A,1\nF,G L,B,1\n"
    assert "other parts" in refusal(clash, GOODS, bidder_column=["first", "last"])


def test_a_supply_files_columns_can_be_stated(read, refusal):
    supply = "Title,Code,Least,Most\nArt,A,1,5\nLaw,B,1,6\n"
    assert "--capacity-column" in refusal("A,B\n1,1\n", supply)
    reading = read("A,B\n1,1\n", supply, supply_good_column="Code", capacity_column="Most")
    assert reading.market.supply.tolist() == [5, 6]
    assert "(columns 'Code', 'Most', columns 'Title', 'Least' skipped)" in reading.description


@pytest.mark.parametrize(
    "contents",
    [
        "Timestamp,Email Address,A,B\n1/5/26 9:00,a@x.org,1,0\n1/5/26 9:01,A@x.org,0,1\n",
        MICROSOFT + "1,1/5/26,1/5/26,a@x.org,N,,1,0\n2,1/5/26,1/5/26,a@x.org,N,,0,1\n",
        "Name,Student number,A,B\nRob,410233,1,0\nRobert,410233,0,1\n",
        "email,good,value\na@x.org,A,1\nA@x.org,A,0\n",
    ],
)
def test_a_repeated_submission_names_both_rows_and_either_can_be_dropped(read, refusal, contents):
    message = refusal(contents, GOODS)
    assert all(part in message for part in ("line 3", "line 2", "--ignore-row 2 or 3"))
    assert read(contents, GOODS, ignore_row=3).market.rows.tolist() == [[1, 0]]


def test_a_second_response_to_qualtrics_is_refused(refusal, workbook):
    again = [*QUALTRICS[2][:2], "y", *QUALTRICS[2][3:]]
    assert "is also in row 3" in refusal(workbook(Sheet0=[*QUALTRICS, again]))


@pytest.mark.parametrize(
    ("contents", "supply", "option", "answer"),
    [
        ("id,A,B,C\nx,1,2,3\ny,2,,1\n", 1, "--ranks", {"ranks": False}),
        ("id,good,preference\nx,A,2\nx,B,1\ny,A,1\n", GOODS, "--ranks", {"ranks": False}),
        ("id,Rank [A],Rank [B]\nx,5,5\n", 1, "--ranks", {"ranks": False}),
        ("worker,task,cost\nx,A,5\n", GOODS, "--scale=5:1", {"ranks": False}),
        ("id,Choice 1,Choice 2\nx,5,3\n", 1, "--form choices", {"form": "wide"}),
        (
            "id,Art,Law,Quota\nx,5,3,1\n",
            1,
            "--ignore-column Quota",
            {"value_column": ["2", "3", "4"]},
        ),
        ("id,Art,Conflicts\nx,5,3\n", 1, "--ignore-column Conflicts", {"ignore_column": "3"}),
        ("paper,r1,r2\nx,5,3\n", 1, "--transpose", {"transpose": False}),
        ("id,name,A\n1,N,5\n2,N,4\n", 1, "--ignore-row 2 or 3", {"bidder_column": "id"}),
        (
            "id,name,good,value\n1,N,A,5\n2,N,B,4\n",
            GOODS,
            "--bidder-column name",
            {"bidder_column": "id"},
        ),
        (
            "Zeit,Nom,A,B\n1/5/26,N,5,1\n2/5/26,M,4,1\n3/5/26,N,3,3\n",
            GOODS,
            "--ignore-row 2 or 4",
            {"bidder_column": "Zeit"},
        ),
        (
            "id,Var1,good,value\n1,a,A,5\n2,a,B,4\n",
            GOODS,
            "--bidder-column Var1",
            {"bidder_column": "Var1"},
        ),
        (
            "id,A,B,C\nx,5,3,1\ny,4,4,2\nSchnitt,4.5,3.5,1.5\n",
            1,
            "--ignore-row 4",
            {"ignore_row": 4},
        ),
        ("course,A,B\nstudent,,\nx,5,3\n", GOODS, "--ignore-row 2", {"ignore_row": 2}),
        ("id,A,B\nx,5,3\nPlaces,4,4\n", GOODS, "--ignore-row 3", {"ignore_row": 3}),
        (
            "id,good,bid,c\nx,A,5,nein\n",
            GOODS,
            "every row is a conflict",
            {"conflict_column": None},
        ),
    ],
)
def test_a_doubt_names_its_option_and_an_answer_ends_it(read, contents, supply, option, answer):
    stated = {"conflict_column": "c"} if "conflict_column" in answer else {}
    (doubt,) = read(contents, supply, scale=(1, 5), **stated).doubts
    assert option in doubt
    assert read(contents, supply, scale=(1, 5), **answer).doubts == ()


@pytest.mark.parametrize(
    "contents",
    [
        "id,Yes,No,Maybe\nx,5,3,3\n",
        "id,Art,Law,Physics\nx,1,2,3\ny,5,5,1\nz,4,2,3\n",
        "id,First Choice Hotel,Frank's\nx,5,3\n",
        "student id,name,A\n1,N,5\n2,N,4\n",
    ],
)
def test_sound_files_raise_no_doubt(read, contents):
    assert read(contents, scale=(1, 5)).doubts == ()


def test_a_program_gets_each_doubt_as_a_warning(tmp_path):
    (path := tmp_path / "ranks.csv").write_text("id,A,B,C\nx,1,2,3\n")
    with pytest.warns(UserWarning, match="--ranks"):
        read_market(path, 1, scale=(1, 3))
    with warnings.catch_warnings(action="error"):
        read_market(path, 1, layout=Layout(ranks=True))


def test_a_question_stays_in_the_name_where_a_release_kept_it(seen):
    assert seen("id,Rate [A],Rate [B]\nx,1,0\n")[0] == ["Rate [A]", "Rate [B]"]
    assert seen("id,Rate [A],Rate [B]\nx,1,2\n", ranks=True)[0] == ["A", "B"]


def test_the_reading_line_names_every_column(read):
    line = read("id,Timestamp,A,Year,B\nx,1/5/26,0,4,1\n", ignore_column="Year").description
    assert "id column 'id'" in line
    assert "columns 'Timestamp', 'Year' skipped, value columns 'A', 'B'" in line
    assert "'x' likes 'B' best (worth 1) and 'A' least (0)" in line


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"form": "long"}, "give --good-column and --value-column"),
        ({"bidder_column": "who"}, "'who' is not a column; give one of 'id', 'a', 'b', 'c'"),
        ({"bidder_column": "a", "ignore_column": "2"}, "two options name column 'a'"),
        ({"good_column": "*"}, "fits columns"),
        ({"good_column": "a", "value_column": ["b", "c"]}, "a long table has one"),
        ({"good_column": "a", "form": "wide"}, "drop --good-column"),
        ({"ignore_column": "*"}, "leaves no column"),
        ({"ignore_row": 9}, "no row starts there"),
        ({"ignore_row": [1, 2]}, "leaves no row"),
        ({"header_row": 9}, "--header-row is 9"),
        ({"header_row": 1, "header": False}, "give it alone"),
        ({"bidder_column": "id", "id_column": False}, "drop --no-id-column"),
        ({"form": "choices", "transpose": True}, "drop --transpose"),
        ({"conflict_column": "c", "transpose": True}, "drop --conflict-column"),
    ],
)
def test_faults_in_the_options(refusal, options, message):
    error = refusal("id,a,b,c\nx,1,1,1\n", GOODS, **options)
    assert message in error
    assert "--form wide if" not in error or options.get("form") != "long"


@pytest.mark.parametrize("option", [{"words": "a=1"}, {"bidder_column": "1"}, {"ranks": True}])
def test_preflib_refuses_what_it_would_ignore(refusal, option):
    message = refusal("# NUMBER ALTERNATIVES: 1\n1: 1\n", name="market.soi", **option)
    assert f"drop --{next(iter(option)).replace('_', '-')}" in message
