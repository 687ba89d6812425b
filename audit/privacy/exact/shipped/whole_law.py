"""Add to `privacy-exact` the worst ratio in the whole law of a mechanism, on tiny markets.

The replay works a ratio out from the proof's description of the code. This owes nothing to that
description, so the two check each other.
"""

import math
from collections.abc import Sequence
from dataclasses import replace

from privmatch.audit.findings import Finding, Table, Verdict
from privmatch.audit.privacy.family import ExactLaw

_ROUNDING = 1e-11
"""Far more than the error in the log of a ratio of two sums of probabilities."""


def with_exact_laws(found: Finding, laws: Sequence[ExactLaw], claim: float) -> Finding:
    """Fails unless each worst ratio equals the proof's formula, and is within the `claim`."""
    wrong = [
        law
        for law in laws
        if not math.isclose(law.epsilon, law.formula, rel_tol=0, abs_tol=_ROUNDING)
        or law.epsilon > claim + _ROUNDING
    ]
    worst = max(wrong or laws, key=lambda law: law.epsilon)
    sentence = (
        f"Over all the noise that tiny markets can get ({sum(law.runs for law in laws):,} runs), "
        f"the worst ratio is ε = {worst.epsilon:.6g}"
    )
    if wrong:
        sentence += f" ({worst.markets}), where the proof's formula gives {worst.formula:.6g} "
        sentence += f"and the claim is {claim:g}."
    else:
        sentence += ", which equals the proof's formula."
    columns = ("Markets", "Runs", "Worst loss", "The formula")
    found = replace(found, tables=[*found.tables, Table("The exact law", columns, laws)])
    measured = {"exact_laws": [law._asdict() for law in laws]}
    return found.joined(Verdict.FAIL if wrong else Verdict.PASS, sentence, measured)
