"""The peer for the optimum: OR-Tools' min-cost flow, on costs rounded to six decimals.

``python -m benchmarks.min_cost_flow VALUES.npy SUPPLY`` prints the welfare. OR-Tools and highspy
each bundle their own HiGHS and cannot share a process, so this module imports nothing of ours.
"""

import sys

import numpy as np

COST_UNITS = 10**6


def flow_welfare(values: np.ndarray, counts: np.ndarray, supply: np.ndarray | int) -> float:
    """Identical bidders share a node, and a value of 0 gets no arc. `values` may be sparse."""
    from ortools.graph.python.min_cost_flow import SimpleMinCostFlow

    rows, goods = values.shape
    sink = rows + goods
    if isinstance(values, np.ndarray):
        row, good = np.nonzero(values)
        worth = values[row, good]
    else:
        (row, good), worth = values.tocoo().coords, values.data
    flow = SimpleMinCostFlow()
    add_arcs = flow.add_arcs_with_capacity_and_unit_cost
    bids = add_arcs(row, rows + good, counts[row], -np.rint(worth * COST_UNITS).astype(np.int64))
    capacities = np.append(counts, np.broadcast_to(supply, goods))
    add_arcs(np.arange(sink), np.full(sink, sink), capacities, np.zeros(sink, dtype=np.int64))
    flow.set_nodes_supplies(np.append(np.arange(rows), sink), np.append(counts, -counts.sum()))
    if flow.solve() != flow.OPTIMAL:
        raise RuntimeError("OR-Tools found no optimum")
    return float(flow.flows(bids) @ worth)


if __name__ == "__main__":
    table = np.load(sys.argv[1])
    print(flow_welfare(table, np.ones(len(table), dtype=np.int64), int(sys.argv[2])))
