"""Find a mechanism's family."""

from privmatch.audit.builtin.auction.family import AuctionFamily
from privmatch.audit.builtin.posted.family import PostedFamily
from privmatch.audit.findings import Finding, Verdict
from privmatch.audit.privacy.family import Family
from privmatch.mechanism.auction.auction import Auction
from privmatch.mechanism.interface import AnyMechanism
from privmatch.mechanism.posted.posted import Posted


def family_of(mechanism: AnyMechanism) -> Family | None:
    if isinstance(mechanism, Auction):
        return AuctionFamily(mechanism)
    if isinstance(mechanism, Posted):
        return PostedFamily(mechanism)
    return None


def unknown_family(check: str, mechanism: AnyMechanism) -> Finding:
    summary = (
        f"This check does not know what {mechanism.name} releases; audit it as a function, "
        "with `privmatch privacy`."
    )
    return Finding(check, Verdict.NOT_APPLICABLE, summary, mechanism=mechanism.name)
