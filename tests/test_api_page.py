"""The API page is current, and its docstrings list every argument and field."""

import inspect
import re
from enum import Enum
from operator import attrgetter

import pytest

import privmatch
from docs import make_api_page
from docs.make_api_page import PAGE, Entry, page, public_entries

GROUPS = public_entries()
ENTRIES = [entry for group in GROUPS.values() for entry in group]
each_entry = pytest.mark.parametrize("entry", ENTRIES, ids=attrgetter("name"))

FUNCTION = '''
def scale(values: list[float], /, *, by: float = 2, **options: int) -> list[float]:
    """Scale some values.

    Args:
        values: The numbers.
        by: The factor.
        **options: The rest.

    Returns:
        The products.
    """
'''
DATACLASS = '''
@dataclass(kw_only=True)
class Seat:
    """A seat.

    Attributes:
        row: Its row.
    """

    row: int = 1
    _taken: bool = False
'''


def test_the_page_is_current():
    assert PAGE.read_text("utf-8") == page(GROUPS), "run `make api`"


def test_every_public_name_is_on_the_page_once():
    headings = re.findall(r"^### `(\w+)`$", PAGE.read_text("utf-8"), re.MULTILINE)
    assert sorted(headings) == sorted(privmatch.__all__)


def test_a_public_name_in_no_group_is_refused(monkeypatch):
    monkeypatch.setitem(make_api_page.GROUPS, "Errors", "InputError")
    with pytest.raises(ValueError, match="SolverError"):
        public_entries()


@each_entry
def test_the_docstring_is_complete(entry):
    assert entry.faults() == []


@each_entry
def test_the_source_text_has_the_arguments_that_python_sees(entry):
    """Reading the text alone would miss an inherited field, or a decorator's arguments."""
    found = attrgetter(entry.name)(privmatch)
    if inspect.isclass(found) and issubclass(found, Enum):
        names = list(found.__members__)
    elif found is privmatch.Valuation or (inspect.isclass(found) and issubclass(found, Exception)):
        names = []
    else:
        names = [name for name in inspect.signature(found).parameters if name != "self"]
    public = [name for name in names if not name.startswith("_")]
    assert [name.lstrip("*") for name in entry.parameter_names] == public


def test_a_complete_docstring_has_no_fault_and_shows_its_signature():
    function, seat = Entry("scale", FUNCTION), Entry("Seat", DATACLASS)
    assert function.faults() == seat.faults() == []
    assert FUNCTION.splitlines()[1].removeprefix("def ").removesuffix(":") in function.markdown()
    assert "Seat(*, row: int = 1)" in seat.markdown()


@pytest.mark.parametrize(
    ("old", "new", "fault"),
    [
        ("by: float = 2", "by: float = 2, shift: float = 0", "does not describe shift"),
        ("by: The factor.", "by:", "does not describe by"),
        ("*, by: float = 2, ", "", "lists by, which does not exist"),
        ("Returns:\n        The products.", "", "does not say what it returns"),
        ("The products.", "The products.\n\n    Beware.", "has text that would not reach"),
    ],
)
def test_an_incomplete_docstring_is_noticed(old, new, fault):
    (found,) = Entry("scale", FUNCTION.replace(old, new)).faults()
    assert found.startswith(f"scale {fault}")


def test_an_unlisted_field_and_a_missing_docstring_are_noticed():
    assert Entry("Seat", f"{DATACLASS}    aisle: bool").faults() == ["Seat does not describe aisle"]
    assert Entry("bare", "def bare(): pass").faults() == ["bare has no docstring"]
