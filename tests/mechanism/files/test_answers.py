"""Ranks, costs, words, blanks, conflicts and choices."""

import io

import numpy as np
import pytest

from privmatch.mechanism.errors import InputError
from privmatch.mechanism.files.answers import parse_words

GOODS = "good,capacity\nA,1\nB,1\nC,1\nD,1\n"
RANKED = (list("ABCD"), ["x", "y"], [[0.75, 1, 0, 0.5], [1, 0, 0, 0]])


@pytest.mark.parametrize(
    ("contents", "options"),
    [
        ("id,A,B,C,D\nx,2,1,,3\ny,1,,,\n", {}),
        ("id,A,B,C,D\nx,2nd,First choice,,#3\ny,1 (best),NA,,\n", {}),
        ("id,A,B,C,D\nx,2,Top,0,3\ny,1.0,0,0,0\n", {"words": "top=1,0=blank"}),
        ("good,x,y\nA,2,1\nB,1,\nC,,\nD,3,\n", {"transpose": True}),
        ("student,course,rank,score\nx,B,1,7\nx,A,2,7\ny,A,1,7\nx,D,3,7\n", {}),
        ("id,1st choice,2nd choice,3rd choice\nx,B,a,D\ny,A,,\n", {"form": "choices"}),
        ("id,Choice 3,Year,Choice 1,Choice 2\nx,D,1,B,A\ny,A,2,A,-\n", {"form": "choices"}),
        (
            "Timestamp,Name,Order [2nd],Order [1st],Order [3rd]\n1/5/26,x,A,B,D\n1/5/26,y,,A,\n",
            {"form": "choices"},
        ),
        ("x,B,A,D\ny,A\nz,A\n", {"form": "choices", "ignore_row": 3}),
        ("name,Order,Year\nx,B;A;D;,Year 7\ny,A,Year 8\n", {"form": "choices"}),
        ('name,Order\nx,"B, A, D"\ny,A\n', {"form": "choices"}),
        ("id,1st,2nd,3rd,1st,2nd\nx,B,A,D,,\ny,,,,A,\n", {"form": "choices"}),
        ("id,2nd,Top,Last\nx,A,B,D\ny,,A,\n", {"form": "choices", "value_column": ["3", "2", "4"]}),
        (
            "id,one,two,three\nx,B,A,D\ny,A,No more,\n",
            {"form": "choices", "words": "no more=blank"},
        ),
    ],
)
def test_spellings_of_one_ranking(seen, contents, options):
    assert seen(contents, GOODS, ranks=True, **options) == RANKED


def test_an_array_of_ranks(seen, read):
    stream = io.BytesIO()
    np.save(stream, [[2, 1], [1, np.nan], [np.nan, np.nan], [3, np.nan]])
    assert seen(stream.getvalue(), ranks=True, transpose=True)[2] == RANKED[2]
    np.save(stream := io.BytesIO(), [[1, 2, 3], [3, 1, 2]])
    assert "--ranks" in read(stream.getvalue(), scale=(1, 3)).doubts[0]


def test_a_blank_is_the_worst_cost_and_not_the_least(seen):
    assert seen("id,A,B,C\nx,0,3,\n", scale=(4, 0))[2] == [[1, 0.25, 0]]


@pytest.mark.parametrize(
    ("contents", "options"),
    [
        ("id,A,B,C,D\nx,2,,conflict,n/a\n", {}),
        ("id,A,B,C,D,COI\nx,2,,1,,C\n", {"conflict_column": "COI"}),
        ("id,A,B,C,D\nx,Love it,NA,-100,\n", {"words": {"love it": 2, "-100": "conflict"}}),
        ("id,good,bid,flag\nx,A,2,no\nx,B,,0\nx,C,2,x\n", {"conflict_column": "flag"}),
        ("id,good,bid\nx,A,2\nx,C,2\nx,C,Conflict\n", {}),
    ],
)
def test_no_answer_has_the_stated_value_and_a_conflict_has_none(read, contents, options):
    market = read(contents, GOODS, scale=(-2, 2), blank=0, **options).market
    assert (market.rows.tolist(), market.conflicts.tolist()) == ([[1, 0.5, 0, 0.5]], [[0, 2]])


def test_choices_with_a_blank_rank_and_a_conflict(read):
    contents = "id,1st choice,avoid\nx,A,B;D\n"
    market = read(contents, GOODS, form="choices", blank=4, conflict_column="avoid").market
    assert (market.rows.tolist(), market.conflicts.tolist()) == (
        [[1, 0, 0.25, 0]],
        [[0, 1], [0, 3]],
    )


def test_ticked_boxes_are_not_quietly_ranked(read):
    ticks = "id,Which?\nx,A;C\ny,A;B;D\n"
    assert "--no-ranks" in read(ticks, GOODS, form="choices").doubts[0]
    assert read(ticks + "z,D;A\n", GOODS, form="choices").doubts == ()
    reading = read(ticks, GOODS, form="choices", ranks=False)
    assert (reading.market.rows.tolist(), reading.doubts) == ([[1, 0, 1, 0], [1, 1, 0, 1]], ())


def test_choices_whose_headings_give_no_order_are_in_doubt(read):
    assert "--value-column" in read("id,Current,Wanted\nx,A,B\n", GOODS, form="choices").doubts[0]
    assert read("id,New 1,New 2\nx,A,B\n", GOODS, form="choices").doubts == ()


def test_a_column_of_conflicts_is_never_passed_over(refusal):
    contents = "id,A,B,C,D,Conflicts\nx,1,1,1,1,E\n"
    assert "--conflict-column Conflicts" in refusal(contents, GOODS)
    assert "line 2, column 6 ('Conflicts'): unknown good 'E'" in refusal(
        contents, GOODS, conflict_column="6"
    )


def test_words_may_hold_commas_and_head_a_column(seen):
    assert parse_words("Yes, please=1, No=0,?=Blank") == {"Yes, please": 1, "No": 0, "?": "blank"}
    assert seen("id,Yes,No\nx,no,YES\n", words="Yes=1,No=0") == (["Yes", "No"], ["x"], [[0, 1]])
    assert seen("x,no,yes\ny,yes,\n", words="Yes=1,No=0")[2] == [[0, 1], [1, 0]]


@pytest.mark.parametrize("words", ["", "Yes", "Yes=", "Yes=high,No=0", "=1", "a=1,a=0"])
def test_senseless_words(words):
    with pytest.raises(InputError, match="--words"):
        parse_words(words)


@pytest.mark.parametrize(
    ("cell", "options", "message"),
    [
        ("0", {"ranks": True}, "--words=0=blank"),
        ("3", {"ranks": True}, "line 2, column 3 ('B'): 3 is not a rank from 1 to 2"),
        ("3 - Love it", {}, "--ranks if 1 is the best, or else give its value with --words"),
        ("n/a", {}, "--blank V"),
        ("#REF!", {"blank": 0}, "'#REF!' is not a finite number"),
        ("Maybe", {"words": "Yes=1"}, "--words Maybe=V"),
        ("1", {"words": "Yes=2"}, "in the scale 0:1"),
        ("1", {"words": "Yes=1,YES=0"}, "twice"),
        ("1", {"blank": -1}, "--blank is -1"),
    ],
)
def test_faults(refusal, cell, options, message):
    assert message in refusal(f"id,A,B\nx,1,{cell}\n", **options)


@pytest.mark.parametrize(
    ("contents", "supply", "message"),
    [
        ("id,1st choice\nx,A\n", 1, "would not be private"),
        ("id,1st choice\nx,E\n", GOODS, "line 2, column 2 ('1st choice'): unknown good 'E'"),
        ("id,1st choice,Choice 1\nx,A,B\n", GOODS, "are both choice 1"),
        ("id,Top choice,2nd choice\nx,A,B\n", GOODS, "--value-column 'Top choice'"),
        ("id,1st choice\nx,A\nx,B\n", GOODS, "line 3, column 1: duplicate id 'x', first in line 2"),
    ],
)
def test_faults_in_choices(refusal, contents, supply, message):
    assert message in refusal(contents, supply, form="choices")
