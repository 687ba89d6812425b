"""The compiled scanner gives just what `csv` and `float` give."""

from decimal import Decimal

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from privmatch.mechanism.errors import InputError
from privmatch.mechanism.files.tables import body, scanning

NUMBERS = [
    "",
    "",
    "0",
    "1",
    "0.5",
    ".5",
    "5.",
    "-0",
    "1e-2",
    "1E+0",
    '"0,5"',
    '"1"',
    "1.250",
    " 2 ",
    "NA",
    "TRUE",
]
FAULTS = ["-", ".", "1e", "1 1", '"', '"1"x', "x", "\u00a0", "1,5", '""', "1e999"]
IDS = ["{}", " p  {} ", '"a,;\n""{}"', "é{}", 'x"{}', "\t{}", "7", "7.0", "a@x", "A@x", ""]


@pytest.fixture(scope="module")
def both(read):
    """The reading or the error without the scanner, the same with it, and whether it was used."""

    def outcome(*arguments, **options):
        try:
            reading = read(*arguments, **options)
        except InputError as error:
            return str(error)
        return reading.description, reading.market.bidder_names, reading.market.rows.tobytes()

    def both(*arguments, **options):
        plain, parsed, calls = outcome(*arguments, **options), body._parsed, []
        with pytest.MonkeyPatch.context() as patch:
            patch.setattr(body, "SCANNED_BYTES", 0)
            patch.setattr(scanning, "PIECE_BYTES", 12)
            patch.setattr(body, "_parsed", lambda *given: calls.append(1) or parsed(*given))
            return plain, outcome(*arguments, **options), not calls

    return both


@settings(max_examples=300)
@given(
    st.lists(
        st.tuples(
            st.sampled_from(IDS),
            st.lists(st.sampled_from(NUMBERS * 8 + FAULTS), min_size=1, max_size=3),
        ),
        max_size=6,
    ),
    st.sampled_from(",;\t"),
    st.sampled_from(["\n", "\r\n", "\n\n"]),
    st.sampled_from(
        [{}, {"ignore_row": 2}, {"ignore_column": "A"}, {"decimal": "comma"}, {"scale": (0, 2000)}]
    ),
    st.booleans(),
)
def test_any_table(both, rows, mark, end, options, closed):
    lines = [
        ["id", "A", "B"],
        *([name.format(at), *cells] for at, (name, cells) in enumerate(rows)),
    ]
    plain, scanned, _ = both(
        end.join(map(mark.join, lines)) + end * closed, **{"scale": (0, 5)} | options
    )
    assert scanned == plain


def test_an_ordinary_export_is_scanned_whole(both):
    table = 'Title\n\nid,A,Note,B\n"x, ""y""\nz",Yes,"a\nb",\n\n,,,\n é ,"0,5",,1\nw,1\nv,0,,No'
    plain, scanned, used = both(table, words="Yes=1,No=0")
    assert (scanned, scanned[1], used) == (plain, ['x, "y" z', "é", "w", "v"], True)


def test_every_number_is_rounded_as_float_rounds_it(both):
    values = np.random.default_rng(0).random(3000) ** 4
    cells = [form % value for form in ("%r", "%.18e", "%.6f", "%.25f") for value in values.tolist()]
    halfway = [(Decimal(value) + Decimal(np.nextafter(value, 1))) / 2 for value in values]
    cells += [f"{value:.{digits}e}" for value in halfway for digits in (16, 17, 18)]
    plain, scanned, used = both(
        "id,A\n" + "".join(f"p{at},{cell}\n" for at, cell in enumerate(cells))
    )
    assert (scanned, used) == (plain, True)
