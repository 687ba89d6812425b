"""A case's noise calls, gathered by line of code, and what stands out among them."""

import ast
import linecache
import math
from collections import Counter, defaultdict

import numpy as np

from privmatch.audit.privacy.claims.claim import Claim
from privmatch.audit.privacy.exact import accountant
from privmatch.audit.privacy.exact.budget import BudgetLine
from privmatch.audit.privacy.exact.following.calls import Sum
from privmatch.audit.privacy.exact.search.judge import WorstCase
from privmatch.audit.privacy.exact.search.trial import ReplayTrial
from privmatch.audit.privacy.exact.sites import Site, short_path
from privmatch.audit.privacy.exact.terms import Term


def budget_lines(case: WorstCase, claim: Claim) -> list[BudgetLine]:
    grouped = defaultdict(list)
    for first, second, terms in case.trial.terms_by_call(case.tails):
        grouped[second.site, second.law.name].append((first, second, terms))
    lines = []
    for (site, noise), calls in grouped.items():
        terms = sum((each for *_, each in calls), Counter[Term]())
        loss = accountant.loss(claim, terms, precise=True)
        if case.trial.parting and any(_unhidden(second) is not None for _, second, _ in calls):
            loss = math.inf
        moves = [second.widest_move(first) for first, second, _ in calls]
        moved, scale = max(moves, key=lambda each: (each[0] or 0) / (each[1] or 1e-300))
        is_squared = claim.delta > 0 or claim.KEY == "mu"
        lines.append(
            BudgetLine(
                *(site, noise, sum(len(second.ids) for _, second, _ in calls)),
                sum(second.values_moved(first) for first, second, _ in calls),
                moved,
                scale,
                loss,
                loss * loss if is_squared else loss,
            )
        )
    return lines


def cause_of_parting(trial: ReplayTrial) -> str:
    """A sentence, if a noise call let a move through."""
    for first, second in trial.calls():
        if (at := _unhidden(second)) is not None:
            assert isinstance(first, Sum)
            assert isinstance(second, Sum)
            ours, theirs, factor = first.inputs[at], second.inputs[at], second.factors[at]
            moved = f"At {second.site} the input moved from {ours:.10g} to {theirs:.10g}"
            if not np.isfinite([ours, theirs, factor]).all():
                return f"{moved}, which no noise can hide."
            if factor == 0:
                return f"{moved}, and the noise has scale 0.{sensitivity_note(second.site)}"
            return f"{moved}, which noise in whole steps of {abs(factor):g} cannot hide."
    tape, uses = trial.tapes[1], defaultdict(list)
    for _, call in trial.calls():
        for id_ in call.ids.tolist():
            uses[id_].append(call)
    for id_, calls in uses.items():
        if len(calls) > 1 and not np.isnan(tape.shifts[id_]):
            places = " and ".join(dict.fromkeys(str(call.site) for call in calls))
            return (
                f"One value of the noise drawn at {calls[0].origin} is added to {len(calls):,} "
                f"inputs, at {places}, so their differences have no noise."
            )
    if tape.fixed_seed:
        return f"The mechanism at {tape.fixed_seed} has a fixed seed, so its noise never changes."
    if tape.draws or tape.coins.sites():
        return ""
    return "No noise was drawn from `rng`, or from a library that the replay knows."


def sensitivity_note(site: Site) -> str:
    """For a call in diffprivlib, the line that works out the `sensitivity` of its mechanism."""
    source = "".join(linecache.getlines(site.file)) if site.is_library else ""
    earlier = [x for x in ast.walk(ast.parse(source)) if 0 < getattr(x, "lineno", 0) <= site.line]
    start = max((x.lineno for x in earlier if isinstance(x, ast.FunctionDef)), default=0)
    given = [x for x in earlier if isinstance(x, ast.keyword) and x.arg == "sensitivity"]
    last = max(given, key=lambda each: each.lineno, default=None)
    if last is None or last.lineno < start:
        return ""
    name = getattr(last.value, "id", None)
    stores = [x for x in earlier if isinstance(x, ast.Name) and isinstance(x.ctx, ast.Store)]
    lines = [x.lineno for x in stores if x.id == name and start < x.lineno < last.lineno]
    return f" Its sensitivity is set at {short_path(site.file)}:{max(lines, default=last.lineno)}."


def _unhidden(call: object) -> int | None:
    unhidden = call.unhidden if isinstance(call, Sum) else None
    return int(unhidden.argmax()) if unhidden is not None and unhidden.any() else None
