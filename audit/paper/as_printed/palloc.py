"""PAlloc as printed in Section 4, and some readings of it."""

from privmatch.audit.builtin.auction.plain.palloc import PlainPAlloc
from privmatch.audit.paper.as_printed.auction import PrintedAuction
from privmatch.mechanism.markets.market import PublicFacts
from privmatch.mechanism.parameters import Parameters


class TidyPAlloc(PrintedAuction, PlainPAlloc):
    """The printed constants and halting target, with bidders who act as repaired."""

    @staticmethod
    def rounds(parameters: Parameters) -> float:
        return 10 / (parameters.alpha * parameters.rho)

    @staticmethod
    def halting_target(public: PublicFacts, parameters: Parameters) -> float:
        return parameters.rho * sum(public.supply)

    @classmethod
    def error_bound(cls, public: PublicFacts, parameters: Parameters) -> float:
        return super().error_bound(public, parameters) + 1


class StrictPAlloc(TidyPAlloc):
    """Outbid copies are dropped at their owner's next turn, and no cap limits a bundle."""

    def before_turn(self, i: int) -> None:
        self.drop_outbid(i)

    def before_report(self, i: int) -> None:
        pass

    def wanted(self, i: int) -> int | None:
        j = max(self.offered_to(i), key=lambda j: self.utility(i, j))
        return j if self.worth_bidding(self.utility(i, j)) else None


class PrintedPAlloc(StrictPAlloc):
    """As the pseudocode has it: she also bids when the larger bundle is only as good."""

    def worth_bidding(self, utility: float) -> bool:
        return utility >= 0


class SharedCountPAlloc(TidyPAlloc):
    """The printed d has no index for the bidder. Here each bid on a good overwrites its one d."""

    def take(self, i: int, j: int) -> None:
        super().take(i, j)
        self.held = [
            [(good, self.count(j) if good == j else d) for good, d in held] for held in self.held
        ]
