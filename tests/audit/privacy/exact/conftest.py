import pytest

from privmatch import audit_privacy


@pytest.fixture
def exact():
    """A short replay. By default the claim is ε = 1, and one of three counts moves by 1."""

    def audit(function, **options):
        claim = {} if options.keys() & {"epsilon", "mu", "zcdp"} else {"epsilon": 1}
        inputs = {} if options.keys() & {"search", "pair"} else {"search": "one", "shape": 3}
        return audit_privacy(function, exact=True, **{"runs": 900, **claim, **inputs, **options})

    return audit
