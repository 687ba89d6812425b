"""An allocator to try `privmatch audit --mechanism` on."""

import numpy as np


def take_turns(values, supply, rng):
    """In a random order, each bidder takes the best good that is left. That is not private."""
    goods = np.full(len(values), -1)
    for bidder in rng.permutation(len(values)):
        if supply.any():
            goods[bidder] = np.where(supply > 0, values[bidder], -1).argmax()
            supply[goods[bidder]] -= 1
    return goods
