"""Auctions that leak, for the false neighbours of the statements on privacy."""

from privmatch.audit.builtin.lookup import fault_named
from privmatch.mechanism.auction.auction import Auction
from privmatch.mechanism.auction.palloc import PAlloc


def auction_with(fault: str | None, sound: Auction) -> Auction:
    """The planted fault of that name, or else `sound`."""
    auction = fault_named(fault) if fault else sound
    assert isinstance(auction, Auction)
    return auction


class UndercountedPAlloc(PAlloc):
    """Its noise is for the printed sensitivity, one bit short."""

    def sensitivity(self, rounds: int) -> int:
        return super().sensitivity(rounds) - 1
