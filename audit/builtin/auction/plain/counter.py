"""The binary counter, line by line as in Appendix A, with the repairs marked."""


class PlainCounter:
    def __init__(self, horizon: int) -> None:
        levels = max(horizon, 1).bit_length()
        self.time = 0
        self.sums = [0] * levels  # a
        self.noisy_sums = [0] * levels  # â
        self.count = 0

    def feed(self, bit: int, noise: int) -> int:
        """Take one bit, update `count`, and return the noisy node that is released."""
        self.time += 1
        digits = [self.time >> j & 1 for j in range(len(self.sums))]
        i = digits.index(1)
        self.sums[i] = sum(self.sums[:i]) + bit
        for j in range(i):
            self.sums[j] = self.noisy_sums[j] = 0
        node = self.sums[i] + noise
        self.store(i, node)
        self.publish(
            sum(node for node, digit in zip(self.noisy_sums, digits, strict=True) if digit)
        )
        return node

    def store(self, level: int, node: int) -> None:
        self.noisy_sums[level] = node  # Repair: at index i, not j.

    def publish(self, noisy_total: int) -> None:
        self.count = max(self.count, noisy_total)  # Repair: the running maximum.
