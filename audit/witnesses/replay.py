"""Replay a witness of any kind, on the code as it is now."""

import re
from contextlib import suppress
from pathlib import Path
from typing import Any

from privmatch.audit.allocators import witness as joint
from privmatch.audit.allocators.accept import accept
from privmatch.audit.allocators.adapters import ObjectAllocator, UserAllocator
from privmatch.audit.allocators.exact import replay_exactly
from privmatch.audit.findings import Finding
from privmatch.audit.market.incentives.check import CHECK as INCENTIVES
from privmatch.audit.market.incentives.check import replay_lie
from privmatch.audit.paper.theorems import witness as statement
from privmatch.audit.paper.theorems.replay import replay_statement
from privmatch.audit.privacy.auditor import replay_privacy
from privmatch.audit.privacy.exact.search import witness as replayed
from privmatch.audit.privacy.exact.shipped import witness_format as exact
from privmatch.audit.privacy.exact.shipped.check import replay_witness
from privmatch.audit.privacy.sampled import witness as sampled
from privmatch.audit.source import SourceCode
from privmatch.audit.witnesses.file import AUDITED, SCHEMA, read_object
from privmatch.audit.workers import Workers
from privmatch.mechanism.errors import InputError
from privmatch.mechanism.interface import AnyMechanism
from privmatch.mechanism.markets.market import AnyMarket


def open_witness(file: Path) -> dict[str, Any]:
    """With what version 0.1 left out filled in, as far as the report beside it tells."""
    document = read_object(file)
    if "kind" not in document and document.keys() & {"counterexamples", "violation"}:
        filled = {"schema": SCHEMA, "kind": statement.KIND}
    elif document.get("kind") == sampled.KIND and AUDITED not in document:
        filled = {}
    else:
        return document
    with suppress(InputError, LookupError, TypeError, StopIteration):  # It is missing, or another.
        report = read_object(file.resolve().parents[1] / "report.json")
        check = next(each for each in report["checks"] if each["witness"] == document)
        if run := re.fullmatch(r"privmatch theorems (\S+) --seed (\d+)(.*)", check["reproduce"]):
            filled |= {"statement": run[1], "seed": int(run[2]), "quick": bool(run[3])}
        else:
            filled[AUDITED] = report["input"]["name"]
    return filled | document


def audited_code(document: dict[str, Any], file: Path) -> str | None:
    """The FILE.py:NAME that a witness names, looked for from here and from the folders above it."""
    target = document.get(AUDITED)
    if not isinstance(target, str):
        return None
    for folder in (Path(), *file.resolve().parents):
        if (folder / target.rpartition(":")[0]).is_file():
            return str(folder / target)
    raise InputError(f"{file} is for {target!r}, which is not here; give --mechanism FILE.py:NAME")


def replay(
    document: dict[str, Any],
    file: Path,
    code: SourceCode | None,
    mechanism: AnyMechanism | None,
    market: AnyMarket | None,
    workers: Workers,
) -> Finding:
    """`code` is a user's, and `mechanism` one of ours in place of the one that was audited."""
    kind = document.get("kind")
    if kind == statement.KIND:
        if code or mechanism or market:
            raise InputError(f"{file} is about the paper; drop MARKET, --mechanism and --fault")
        return replay_statement(document, file)
    if kind not in (exact.KIND, sampled.KIND, joint.KIND, replayed.KIND, INCENTIVES):
        raise InputError(f"{file} is not a witness; give a file from a report's witnesses folder")
    of_function = kind == sampled.KIND or (kind == replayed.KIND and "supply" not in document)
    if code and not of_function:
        mechanism = accept(code).mechanism
    if kind == exact.KIND:
        return replay_witness(document, mechanism, market, place=str(file))
    if kind == INCENTIVES:
        return replay_lie(document, mechanism, market, str(file))
    if code is None:
        raise InputError(f"{file} needs the code that it audits; add --mechanism FILE.py:NAME")
    if market is not None:
        raise InputError(f"{file} holds its own inputs; drop MARKET")
    if of_function:
        return replay_privacy(code, file, workers=workers)
    if not isinstance(mechanism, UserAllocator):
        mechanism = ObjectAllocator(code.name, mechanism)
    again = joint.replay_joint if kind == joint.KIND else replay_exactly
    return again(document, mechanism, str(file))
