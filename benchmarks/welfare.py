"""Audit welfare with `--baseline` on a panel of markets: python -m benchmarks.welfare

A fault in pricing or in the division of ε costs welfare on some markets and none on others, so one
baseline is not enough. `--rewrite` makes the stored reports anew, after a loss that is meant.
"""

import argparse
import re
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np

from benchmarks.shares import awkward_markets
from privmatch import Market, Parameters, Selection, generate_market, run_audit
from privmatch.audit.builtin.registry import PROFILES
from privmatch.audit.report.json_report import render_json

FOLDER = Path(__file__).resolve().parents[1] / "reports" / "baselines"
POSTED, RAFFLE = ["posted"], ["raffle"]
AUCTIONS = [name for name in PROFILES if name not in POSTED + RAFFLE]
BUILT_IN = [
    # Kind, bidders, goods, supply, ε, mechanisms.
    ("correlated", 4_000, 10, 100, 1, POSTED),
    ("correlated", 4_000, 10, 400, 1, POSTED),
    ("correlated", 15_000, 5, 3_000, 1, POSTED),
    ("correlated", 2_000, 8, 250, 100, POSTED),
    ("correlated", 6_000, 12, 500, 10, POSTED),
    ("plentiful", 4_000, 12, 500, 10, POSTED),
    ("identical", 6_000, 12, 500, 10, POSTED),
    ("correlated", 3_000, 4, 400, 1_000, AUCTIONS),
    ("correlated", 3_000, 4, 750, 150, AUCTIONS),
    ("scarce", 40_000, 4, 1_000, 30, POSTED + AUCTIONS),
    ("correlated", 20_000, 10, 10, 1, RAFFLE),
    ("correlated", 10_000, 5, 100, 1, RAFFLE),
    ("uniform", 1_000, 40, 25, 3, RAFFLE),
    ("correlated", 10_000, 4, 2_000, 1, RAFFLE),
]


def random_market(rng, mechanism):
    """Its kind of values, size and scarcity are all drawn. So is ε, within what serves it."""
    bidders, goods = int(10 ** rng.uniform(3, 4)), int(rng.choice([2, 3, 6, 12]))
    shared = rng.random()
    values = shared * rng.random(goods) + (1 - shared) * rng.random((bidders, goods))
    ranks = (values.argsort(axis=1).argsort(axis=1) + 1) / goods
    forms = {"plain": values, "ranked": ranks, "approved": values > 0.55, "skewed": values**4}
    form = str(rng.choice([*forms]))
    seats = bidders / goods * rng.choice([0.2, 0.5, 1, 1.5])
    supply = np.ceil(seats * rng.choice([1, 1, 0.5, 1.5], goods))
    size = int(rng.integers(1, 3)) if mechanism == "palloc" else 1
    low, high = {"posted": (2, 4), "raffle": (2, 3.3)}.get(mechanism, (4.3, 6))
    epsilon = float(f"{10 ** rng.uniform(low, high) / seats:.2g}")
    name = f"{form} {bidders}x{goods}, about {seats:.0f} copies, ε = {epsilon:g}"
    return name, Market.of(forms[form], supply, bundle_size=size), Parameters(epsilon=epsilon)


def panel():
    """The name, the market, ε and the mechanisms."""
    for kind, bidders, goods, supply, epsilon, mechanisms in BUILT_IN:
        market = generate_market(kind, bidders, goods, supply=supply)
        yield f"{kind} {bidders}x{goods} supply {supply}", market, epsilon, mechanisms
    for name, market in awkward_markets().items():
        yield name, market, 1, POSTED
    rng = np.random.default_rng(0)
    for mechanisms in [POSTED] * 16 + [AUCTIONS] * 6:
        name, market, parameters = random_market(rng, mechanisms[0])
        yield name.split(", ε")[0], market, parameters.epsilon, mechanisms
    bundles = replace(generate_market("correlated", 1_500, 5, supply=500), bundle_size=3)
    yield "bundles", bundles, 5_000, ["palloc"]
    yield "raffled bundles", replace(bundles, supply=bundles.supply // 5), 3, RAFFLE


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rewrite", action="store_true")
    parser.add_argument("--mechanism", action="append", choices=PROFILES)
    options = parser.parse_args()
    if options.rewrite and options.mechanism:
        parser.error("--rewrite makes every report; drop --mechanism")
    for name, market, epsilon, mechanisms in panel():
        chosen = [each for each in mechanisms if each in (options.mechanism or PROFILES)]
        if not chosen:
            continue
        path = FOLDER / f"{re.sub(r'[^a-z0-9]+', '-', name.lower()).strip('-')}.json"
        selection = Selection(checks=["welfare"], baseline=None if options.rewrite else path)
        report = run_audit(market, chosen, Parameters(epsilon=epsilon), selection)
        if options.rewrite:
            FOLDER.mkdir(exist_ok=True)
            path.write_text(render_json(report), encoding="utf-8")
        for finding in report.findings:
            print(f"{finding.verdict}: {finding.mechanism} on {name}, ε = {epsilon}")
            if finding.verdict != "pass":
                sys.exit(finding.summary)


if __name__ == "__main__":
    main()
