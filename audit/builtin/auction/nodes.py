"""The counter's tree, worked out afresh: the audit takes no count of nodes from the mechanism.

The node released at time t sums the bits of the last 2ˡ times, where 2ˡ is the largest power of two
that divides t. It is row t − 1 of its noise stream.
"""

import numpy as np

from privmatch.audit.privacy.exact.shipped.streams import Rows
from privmatch.mechanism.arrays import Ints


def covering(times: Ints, horizon: int) -> Ints:
    """A row for each level: the time of the node that holds each of `times`, or 0 if none does."""
    widths = 1 << np.arange(horizon.bit_length())[:, None]
    blocks = -(-times // widths)
    return np.where((blocks % 2 == 1) & (blocks * widths <= horizon), blocks * widths, 0)


def rows_reached(times: Ints, horizon: int) -> Ints:
    """The rows of the nodes that hold any of `times`."""
    ends = np.unique(covering(times, horizon))
    return ends[ends > 0] - 1


def node_sums(times: Ints, bits: Ints, horizon: int) -> Rows:
    """What a row of `bits` at each of the ascending `times` adds to the nodes."""
    ends = rows_reached(times, horizon) + 1
    totals = np.concatenate([np.zeros((1, bits.shape[1]), np.int64), bits.cumsum(axis=0)])
    after, before = (times.searchsorted(edge, "right") for edge in (ends, ends & (ends - 1)))
    return Rows(ends - 1, totals[after] - totals[before])
