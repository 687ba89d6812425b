"""Judge a promise that may be broken with probability γ."""

from scipy.special import bdtrc

from privmatch.audit.findings import Verdict

_SUSPICIOUS = 0.05


def frequency_verdict(broken: int, trials: int, gamma: float, error_rate: float) -> Verdict:
    """An exact binomial test, which fails a sound mechanism with probability `error_rate` at most.

    Breaks too many to be comfortable, but too few to fail it, are inconclusive.
    """
    if not trials:
        return Verdict.NOT_APPLICABLE
    chance = float(bdtrc(broken - 1, trials, gamma)) if broken else 1.0
    if chance <= error_rate:
        return Verdict.FAIL
    return Verdict.INCONCLUSIVE if chance <= _SUSPICIOUS else Verdict.PASS
