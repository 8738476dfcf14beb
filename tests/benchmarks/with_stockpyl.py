"""Run by the solver benchmark in stockpyl's own environment: problems in, times and plans out, as JSON."""

import json
import sys
import time

import numpy as np
from stockpyl.demand_source import DemandSource
from stockpyl.ssm_serial import optimize_base_stock_levels


def solved(means, holding, penalty):
    """With Poisson demand of 1 a period, a base-stock level is the planned time from that stage to delivery."""
    nodes = list(range(len(holding), 0, -1))  # Node 1 serves the customer.
    start = time.perf_counter()
    levels, _ = optimize_base_stock_levels(
        num_nodes=len(nodes),
        echelon_holding_cost=dict(zip(nodes, np.diff(holding, prepend=0), strict=True)),
        lead_time={node: int(mean) for node, (mean,) in zip(nodes, means, strict=True)},
        stockout_cost=penalty[-1],
        demand_source=DemandSource(type="P", mean=1),
    )
    seconds = time.perf_counter() - start
    return seconds, (-np.diff(np.minimum.accumulate([levels[node] for node in nodes]), append=0.0)).tolist()


if __name__ == "__main__":
    print(json.dumps([solved(*problem) for problem in json.load(sys.stdin)]))
