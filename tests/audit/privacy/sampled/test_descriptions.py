import numpy as np
import pytest

from privmatch.audit.privacy.sampled.events import Event
from privmatch.audit.privacy.sampled.outputs import MISSING, ObserverView
from privmatch.audit.privacy.sampled.scorers.linear import WeightedSum
from privmatch.audit.privacy.sampled.scorers.rules import Condition, Rules
from privmatch.audit.privacy.sampled.scorers.table import FrequencyTable

OUTPUTS = np.array([[0, 0], [1, np.nan], [2, 5], [4, 5]])
TABLE = FrequencyTable(np.array([[1, MISSING], [2, 5]]), np.array([1.0, -1.0]))
RANGES = Rules({(Condition(0, None, 0.5),): 1, (Condition(0, None, 3),): -1})
ATOM = Rules({(Condition(0, np.nextafter(2, 0), 2),): 1})


@pytest.mark.parametrize(
    ("event", "words", "hits"),
    [
        (Event(TABLE, 0.5, True), "the output is [1, nan]", 1),
        (Event(TABLE, -0.5, True), "the output is not [2, 5]", 3),
        (
            Event(WeightedSum(np.array([-1, 0.5])), -1.25, True),
            "output[0] − 0.5·output[1] < 1.25",
            3,
        ),
        (Event(RANGES, -0.5, True), "output[0] ≤ 0.5 or output[0] > 3", 2),
        (Event(RANGES, -0.5, False), "0.5 < output[0] ≤ 3", 2),
        (Event(ATOM, 0.5, True), "output[0] = 2", 1),
        (Event(Rules({(Condition(1, None, MISSING),): 2}), 1, False), "output[1] is not NaN", 3),
        (Event(Rules({(Condition(2, None, 7),): 2}), 1, False), "the sum > 7", 1),
    ],
)
def test_the_words_say_what_is_counted(event, words, hits):
    view = ObserverView((2,))
    assert (event.describe(view), event.hits(view.see(OUTPUTS))) == (words, hits)
