"""The claim that a user's options, or a witness's fields, state."""

from collections.abc import Mapping

from privmatch.audit.privacy.claims.claim import Claim
from privmatch.audit.privacy.claims.concentrated import ConcentratedClaim
from privmatch.audit.privacy.claims.epsilon import EpsilonClaim
from privmatch.audit.privacy.claims.gaussian import GaussianClaim
from privmatch.mechanism.errors import InputError

KINDS: dict[str, type[Claim]] = {
    "epsilon": EpsilonClaim,
    "mu": GaussianClaim,
    "zcdp": ConcentratedClaim,
}


def stated_claim(values: Mapping[str, float | None], delta: float, confidence: float) -> Claim:
    """`values` has a number under one of the names in `KINDS`."""
    given = {name: value for name in KINDS if (value := values.get(name)) is not None}
    if not given:
        raise InputError(
            "--epsilon is missing; give the ε that the mechanism claims, or else --mu or --zcdp"
        )
    if len(given) > 1:
        raise InputError(f"--{' and --'.join(given)} are different claims; audit one at a time")
    ((name, value),) = given.items()
    return KINDS[name](value, confidence, delta)
