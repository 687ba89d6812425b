"""The exact optimum of a shortlist, from any prices: the Hungarian method, from both sides.

Bidders and goods are nodes. Each has room for some more pairs, and a *dual* of 0 or more: a good's
price, or the surplus that a bidder asks of a good. A pair is taken only if its value covers its
two duals, and left only if it does not exceed them. That is optimal once every node with room has
a dual of 0. `_fill` brings that about for one node, and undoes it for no other.
"""

from typing import NamedTuple

import numpy as np

from privmatch.lp.matching.many_goods.heap import push, replace_least
from privmatch.lp.matching.many_goods.shortlist import ROUNDING, Shortlist
from privmatch.mechanism.arrays import Bools, Floats, Ints
from privmatch.mechanism.compiled import compiled, uncounted


class _Graph(NamedTuple):
    """Bidders come first. Node v has the arcs from ``starts[v]`` on; a pair has one each way."""

    bidders: int
    starts: Ints
    heads: Ints
    values: Floats
    taken: Bools
    twins: Ints
    duals: Floats
    room: Ints


class _Workspace(NamedTuple):
    distances: Floats
    arcs_in: Ints
    reached: Ints
    settled: Ints
    keys: Floats
    waiting: Ints


@compiled
def settle(pairs: Shortlist, supply: Ints, size: int, prices: Floats) -> None:
    """Change `prices`, and which `pairs` are taken, until they prove each other optimal."""
    graph = _graph(pairs, supply, size, prices)
    nodes, arcs = len(graph.duals), len(graph.heads)
    space = _Workspace(
        np.full(nodes, np.inf),
        np.empty(nodes, dtype=np.int64),
        np.empty(nodes, dtype=np.int64),
        np.empty(nodes, dtype=np.int64),
        np.empty(arcs + 1),
        np.empty(arcs + 1, dtype=np.int64),
    )
    for node in range(nodes):
        while graph.room[node] and graph.duals[node] > 0:
            _fill(graph, space, node)
    for good in range(len(prices)):
        prices[good] = graph.duals[graph.bidders + good]
    for pair in range(len(pairs.taken)):
        pairs.taken[pair] = graph.taken[pair]


@compiled
def _graph(pairs: Shortlist, supply: Ints, size: int, prices: Floats) -> _Graph:
    """Each bidder asks for the best surplus that she has left, and gives up whatever is worse."""
    bidders, count = len(pairs.starts) - 1, len(pairs.goods)
    nodes = bidders + len(supply)
    starts, duals = np.zeros(nodes + 1, dtype=np.int64), np.zeros(nodes)
    room, next_arc = np.full(nodes, size), np.zeros(len(supply), dtype=np.int64)
    heads, twins = np.empty(2 * count, dtype=np.int64), np.empty(2 * count, dtype=np.int64)
    values, taken = np.empty(2 * count), np.empty(2 * count, dtype=np.bool_)
    for good in pairs.goods:
        starts[bidders + good + 1] += 1
    starts[bidders] = count
    for good in range(len(supply)):
        node = bidders + good
        duals[node], room[node], next_arc[good] = prices[good], supply[good], starts[node]
        starts[node + 1] += starts[node]
    for bidder in range(bidders):
        starts[bidder] = pairs.starts[bidder]
        for pair in range(pairs.starts[bidder], pairs.starts[bidder + 1]):
            surplus = pairs.values[pair] - prices[pairs.goods[pair]]
            if not pairs.taken[pair] and surplus > ROUNDING / 4 * pairs.values[pair]:
                duals[bidder] = max(duals[bidder], surplus)
        for pair in range(pairs.starts[bidder], pairs.starts[bidder + 1]):
            good, value = pairs.goods[pair], pairs.values[pair]
            kept = pairs.taken[pair] and duals[bidder] + prices[good] - value <= ROUNDING * value
            twin = next_arc[good]
            next_arc[good] += 1
            heads[pair], heads[twin], twins[pair], twins[twin] = bidders + good, bidder, twin, pair
            values[pair], values[twin], taken[pair], taken[twin] = value, value, kept, kept
            room[bidder] -= kept
            room[bidders + good] -= kept
    return _Graph(bidders, starts, heads, values, taken, twins, duals, room)


@uncounted
def _fill(graph: _Graph, space: _Workspace, source: int) -> None:
    """Give `source` one more pair, or else lower its dual to 0, by Dijkstra's shortest path.

    The path leaves the source's side by pairs that are left, and returns by pairs that are taken.
    It ends at a node of the other side that has room, or at one of this side whose dual runs out.
    """
    bidders, starts, heads, values, taken, twins, duals, room = graph
    distances, arcs_in, reached, settled, keys, waiting = space
    side = source < bidders
    end, length, tie = source, duals[source], 0.0
    distances[source], reached[0], settled[0] = 0.0, source, source
    reached_count, settled_count, scanned, queued = 1, 1, 0, 0
    while True:
        if scanned == settled_count:
            if not queued or keys[0] >= length:
                break
            key, node = keys[0], waiting[0]
            queued -= 1
            replace_least(keys, waiting, 0, queued, keys[queued], waiting[queued])
            if key > distances[node]:
                continue
            settled[settled_count] = node
            settled_count += 1
        node = settled[scanned]
        here, same_side = distances[node], (node < bidders) == side
        if here >= length - tie:
            length = min(length, here)
            break
        scanned += 1
        for arc in range(starts[node], starts[node + 1]):
            if taken[arc] == same_side:
                continue
            head = heads[arc]
            slack = duals[node] + duals[head] - values[arc]
            slack = slack if same_side else -slack
            there = here + slack if slack > ROUNDING / 8 * values[arc] else here
            if there < length and there < distances[head]:
                if distances[head] == np.inf:
                    reached[reached_count] = head
                    reached_count += 1
                distances[head], arcs_in[head] = there, arc
                if same_side and room[head]:
                    end, length, tie = head, there, ROUNDING / 8 * values[arc]
                    continue
                if not same_side and there + duals[head] < length:
                    end, length, tie = head, there + duals[head], ROUNDING / 8 * values[arc]
                if there == here:  # Ties skip the heap, and so are searched breadth first.
                    settled[settled_count] = head
                    settled_count += 1
                else:
                    push(keys, waiting, 0, queued, there, head)
                    queued += 1
    for at in range(scanned):
        node = settled[at]
        change = length - distances[node]
        duals[node] = max(duals[node] + (-change if (node < bidders) == side else change), 0.0)
    for at in range(reached_count):
        distances[reached[at]] = np.inf
    room[source] -= 1
    if (end < bidders) == side:
        room[end] += 1
        duals[end] = 0.0
    else:
        room[end] -= 1
    while end != source:
        arc = arcs_in[end]
        taken[arc] = taken[twins[arc]] = not taken[arc]
        end = heads[twins[arc]]
