"""PMatch and CountBids as printed in Section 3, and some readings of them."""

import math

from privmatch.audit.builtin.auction.plain.counter import PlainCounter
from privmatch.audit.builtin.auction.plain.pmatch import PlainCountBids, PlainPMatch
from privmatch.audit.paper.as_printed.auction import PrintedAuction, polylog
from privmatch.mechanism.markets.market import PublicFacts
from privmatch.mechanism.parameters import Parameters


class RebiddingPMatch(PrintedAuction, PlainPMatch):
    """As the prose and the proofs have it: an outbid bidder bids again."""

    @staticmethod
    def rounds(parameters: Parameters) -> float:
        return 8 / (parameters.alpha * parameters.rho)

    @staticmethod
    def halting_target(public: PublicFacts, parameters: Parameters) -> float:
        return parameters.rho * public.bidders


class PrintedPMatch(RebiddingPMatch):
    """As the pseudocode has it: CountUnsatisfied sets an outbid bidder to ⊥."""

    def report(self, i: int) -> bool:
        outbid = super().report(i)
        if outbid:
            self.left.add(i)
        return outbid


class MonotonePMatch(PrintedPMatch):
    """With counts that never fall. A price still rises by one level a step at most."""

    counter_type = PlainCounter


class LoadBalancingPMatch(PrintedPMatch):
    """One way to break ties "arbitrarily": toward the good that the fewest bidders hold."""

    def favourite(self, i: int) -> int | None:
        held = list(self.match.values())
        return max(self.goods, key=lambda j: (self.utility(i, j), -held.count(j)))


class PrintedCountBids(PrintedAuction, PlainCountBids):
    """Its threshold needs the market's true OPT, which goes in as `public_optimum`."""

    @staticmethod
    def rounds(parameters: Parameters) -> float:
        return 24 / parameters.alpha**2

    @staticmethod
    def halting_target(public: PublicFacts, parameters: Parameters) -> float:
        return parameters.alpha * (parameters.public_optimum or 0) / (2 * parameters.min_value)


def explicit_unsold_bound(
    public: PublicFacts, parameters: Parameters, factor: int = 16, steps: int = 6
) -> float:
    """β as the proof of Lemma 3.8 spells it out."""
    product = parameters.alpha * parameters.rho
    spread = factor * math.sqrt(2) / (product * parameters.epsilon)
    return spread * polylog(steps * public.bidders / product, public, parameters) + 1
