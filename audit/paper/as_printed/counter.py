"""The binary counter as printed in Appendix A."""

import math

from privmatch.audit.builtin.auction.plain.counter import PlainCounter


def printed_scale(horizon: int, epsilon: float) -> float:
    """log T/ε. Base 2 is the reading that adds the most noise."""
    return math.log2(horizon) / epsilon


class PrintedCounter(PlainCounter):
    """It publishes each noisy total as it is, though the text calls the count monotone."""

    def publish(self, noisy_total: int) -> None:
        self.count = noisy_total


class MisindexedCounter(PrintedCounter):
    """The pseudocode to the letter. It cannot count, so the printed auctions do without it."""

    def store(self, level: int, node: int) -> None:
        """Index j is left over from the loop that cleared the lower levels, or is 0."""
        j = max(level - 1, 0)
        self.noisy_sums[j] = self.sums[j] + node - self.sums[level]
