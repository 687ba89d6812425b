"""How many mechanical mutants of the mechanisms and the release path the audit catches.

    python -m benchmarks.mutants --draw 1

Mutants are in a fixed, arbitrary order, and draw d is the d-th hundred. Each is audited in a copy
of the source, and then by `benchmarks.welfare`, as in our CI.
`mutant_labels.toml` says which survivors are harmless, and why.
"""

import argparse
import json
import os
import resource
import shutil
import subprocess
import sys
import tomllib
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory

from benchmarks.held_out_welfare import largest_loss
from benchmarks.mutation import mutants_of
from privmatch.audit.selection import USUAL_CHECKS

ROOT = Path(__file__).resolve().parents[1]
DRAW = 100
SECONDS = 150
"""An audit of sound code takes about ten."""
BYTES = 8 * 2**30
"""For each audit, since a mutant may ask for any amount."""
AUCTIONS = ["pmatch", "pmatch-multiplicative", "palloc"]
AUDITS = {
    "posted": ["correlated:20000x10"],
    "raffle": ["correlated:20000x10", "--supply=30"],
    **dict.fromkeys(AUCTIONS, ("correlated:150000x3", "--epsilon=4", "--trials=3")),
}
MUTATED = {
    "mechanism/posted/*.py": ["posted"],
    "mechanism/raffle/*.py": ["raffle"],
    "mechanism/sale/*.py": ["posted", "raffle"],
    "mechanism/auction/multiplicative.py": ["pmatch-multiplicative"],
    "mechanism/auction/palloc.py": ["palloc"],
    "mechanism/auction/bundle_demand.py": ["palloc"],
    "mechanism/auction/*.py": AUCTIONS,
    "mechanism/release/*.py": ["posted", "palloc", "raffle"],
    "mechanism/noise.py": ["posted", "palloc", "raffle"],
    "mechanism/interface.py": ["posted", "palloc", "raffle"],
    "audit/cli/match.py": ["posted", "palloc", "raffle"],
}
"""Files, and the mechanisms that are audited for each. The first pattern that fits counts."""
CHECKS = [f"--check={check}" for check in USUAL_CHECKS if check not in ("power", "lower-bound")]
"""Those two do not judge the audited mechanism."""
BASELINE = "welfare with --baseline"
CAUGHT = ("fail", "crash", "hang")


def all_mutants():
    files = {path for pattern in MUTATED for path in ROOT.glob(pattern)}
    found = [each for path in files for each in mutants_of(ROOT, path.relative_to(ROOT).as_posix())]
    return sorted(found, key=lambda mutant: mutant.id)


def python(tree, *arguments):
    """Run a module of that copy. Kernels are cached by their contents, so the copies share them."""
    return subprocess.run(
        [sys.executable, "-m", *arguments],
        cwd=tree,
        env=os.environ | {"PYTHONPATH": str(tree), "OMP_NUM_THREADS": "1"},
        capture_output=True,
        text=True,
        timeout=SECONDS,
    )


def audited(tree, mechanisms):
    """The worst that happens in any audit of `tree`, and the checks that say so."""
    worst = "pass", []
    for mechanism in mechanisms:
        options = [*AUDITS[mechanism], *CHECKS, f"--mechanism={mechanism}", "--jobs=1", "--json"]
        done = python(tree, "privmatch", "audit", *options)
        if done.returncode and not done.stdout:
            return "crash", []
        report = json.loads(done.stdout)
        verdict = report["verdict"]
        checks = [check["id"] for check in report["checks"] if check["verdict"] == verdict]
        if done.returncode:
            return "fail" if verdict == "fail" else "crash", checks
        worst = worst if verdict == "pass" else (verdict, checks)
    done = python(tree, "benchmarks.welfare", *(f"--mechanism={each}" for each in mechanisms))
    if not done.returncode:
        return worst
    verdict = done.stdout.splitlines()[-1].split(":")[0] if done.stdout else "error"
    return {"pass": "crash", "error": "crash"}.get(verdict, verdict), [BASELINE]


def copy_source(source, tree):
    for name in ("mechanism", "lp", "audit", "privmatch", "benchmarks", "reports/baselines"):
        links = shutil.ignore_patterns("mechanism", "lp", "audit") if name == "privmatch" else None
        shutil.copytree(source / name, tree / name, ignore=links)
    return tree


def outcome(work, sound_welfare, mutant):
    """What the audit said, its checks, and any harm that shows on markets that no audit used."""
    tree = copy_source(work / "sound", work / mutant.id)
    (tree / mutant.file).write_text(mutant.source, encoding="utf-8")
    mechanisms = next(v for k, v in MUTATED.items() if Path(mutant.file).match(k))
    try:
        result, checks = audited(tree, mechanisms)
    except subprocess.TimeoutExpired:
        result, checks = "hang", []
    weigh = result not in CAUGHT or (result, checks) == ("fail", [BASELINE])
    harm = held_out_harm(tree, mechanisms, sound_welfare) if weigh else None
    shutil.rmtree(tree)
    return result, checks, harm


def held_out_harm(tree, mechanisms, sound_welfare):
    try:
        weighed = python(tree, "benchmarks.held_out_welfare", *mechanisms)
    except subprocess.TimeoutExpired:
        return "hangs on a held-out market"
    if weighed.returncode:
        return "crashes on a held-out market"
    loss = largest_loss(sound_welfare, json.loads(weighed.stdout))
    return loss and f"loses {loss[0]:.1%} with {loss[1]}"


def classed(mutant, result, checks, harm, labels):
    """Its class, and the reason. Measured harm outranks any label."""
    if result in CAUGHT:
        slight = (result, checks) == ("fail", [BASELINE]) and not harm
        return "slight" if slight else result, ", ".join(checks)
    if harm:
        return "harmful", harm
    kind = next((each for each in labels if mutant.id in labels[each]), "unlabelled")
    return kind, labels.get(kind, {}).get(mutant.id, "")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--draw", type=int, default=0)
    parser.add_argument("--only", nargs="+", metavar="ID", help="These mutants, of any draw.")
    parser.add_argument("--jobs", type=int, default=os.cpu_count())
    parser.add_argument("--within", default="", metavar="FOLDER", help="Draw from these files.")
    options = parser.parse_args()
    every = [mutant for mutant in all_mutants() if mutant.file.startswith(options.within)]
    drawn = every[options.draw * DRAW :][:DRAW]
    if options.only:
        drawn = [mutant for mutant in every if mutant.id in options.only]
    labels = tomllib.loads(Path(__file__).with_name("mutant_labels.toml").read_text("utf-8"))
    resource.setrlimit(resource.RLIMIT_AS, (BYTES, BYTES))
    tally = Counter()
    print("| Id | Place | Before | After | Audit | Class | Why |\n" + "| --- " * 7 + "|")
    with TemporaryDirectory() as work, ThreadPoolExecutor(options.jobs) as pool:
        sound = copy_source(ROOT, Path(work, "sound"))
        if (result := audited(sound, AUDITS)) != ("pass", []):
            sys.exit(f"The sound code does not pass: {result}")
        welfare = json.loads(python(sound, "benchmarks.held_out_welfare", *AUDITS).stdout)
        outcomes = pool.map(partial(outcome, Path(work), welfare), drawn)
        for mutant, (result, *more) in zip(drawn, outcomes, strict=True):
            kind, note = classed(mutant, result, *more, labels)
            tally[kind] += 1
            edit = [f"`{text}`".replace("|", "\\|") for text in (mutant.before, mutant.after)]
            cells = [mutant.id, f"{mutant.file}:{mutant.line}", *edit, result, kind, note]
            print(f"| {' | '.join(cells)} |", flush=True)
    caught = sum(tally[each] for each in CAUGHT)
    print(f"\n{len(drawn)} of {len(every):,} mutants: {dict(tally)}.")
    counted = len(drawn) - tally["harmless"] - tally["slight"]
    print(f"Caught {caught} of the {counted} that are neither harmless nor slight.")


if __name__ == "__main__":
    main()
