"""Say what a search of replays has shown."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from privmatch.audit.findings import Finding, Table, Verdict
from privmatch.audit.privacy.claims.claim import Claim
from privmatch.audit.privacy.exact import accountant
from privmatch.audit.privacy.exact.budget import (
    BudgetLine,
    budget_json,
    budget_table,
    shares,
)
from privmatch.audit.privacy.exact.search.blame import listed, own_randomness
from privmatch.audit.privacy.exact.search.judge import Doubt, WorstCase
from privmatch.audit.privacy.exact.search.search import ReplaySearch
from privmatch.audit.privacy.exact.search.spending import (
    budget_lines,
    cause_of_parting,
    sensitivity_note,
)
from privmatch.audit.privacy.exact.search.witness import ReplayWitness
from privmatch.audit.privacy.exact.transcript import CHECK
from privmatch.audit.privacy.inputs.pairs import Pair
from privmatch.audit.privacy.sampled.verdict import claimed, digits

_ROUNDED_INPUTS = 1.0002


def conclude(
    search: ReplaySearch, joint: bool, sampling: str, *, must_move: bool = True
) -> Finding:
    """`sampling` says how to sample the same code. If `must_move`, some input must have moved."""
    judge, claim, case = search.judge, search.judge.claim, search.judge.worst
    doubt = None if judge.has_failed else judge.first_doubt
    if case and not (doubt or judge.has_failed or search.stopped == "interrupt"):
        # diffprivlib's own coins, such as the starting points of k-means, are not its noise.
        own = [site for site in judge.replayer.unseen_draws(case.trial) if not site.is_library]
        doubt = Doubt(case.trial, own_randomness(own)) if own else None
    measured: dict[str, Any] = {
        **claimed(claim),
        f"{claim.KEY}_witnessed": None,
        "runs": judge.replayer.spent,
        "transcripts": judge.transcripts,
        "pairs_tried": len(search.tried),
        "pairs_refused": len(search.refused),
        "stopped": search.stopped,
    }
    if doubt:
        summary = (
            f"The replay cannot follow this code, so it shows nothing: {doubt.reason}. "
            f"To test the output itself, {sampling}."
        )
        measured |= {"unfollowed": doubt.reason, **_pair(doubt.trial.pair)}
        tables = [_pair_table(measured)]
        return Finding(CHECK, Verdict.INCONCLUSIVE, summary, measured, tables=tables)
    if case is None:
        summary = "The audit ended before any pair had been replayed."
        return Finding(CHECK, Verdict.INCONCLUSIVE, summary, measured)

    terms, lines = case.trial.terms(case.tails), budget_lines(case, claim)
    if not case.trial.parting:
        case = replace(case, loss=accountant.loss(claim, terms, precise=True))
    measured |= {f"{claim.KEY}_witnessed": case.loss, **_pair(case.trial.pair)}
    if claim.delta:
        delta = None if case.trial.parting else accountant.delta_at(claim.value, terms)
        is_within = case.loss <= claim.value and delta is not None
        measured["delta_witnessed"] = min(delta or 0.0, claim.delta) if is_within else delta
    measured["breach"] = case.shown.parting and case.shown.parting.words
    measured["budget"] = budget_json(lines)
    if case.loss > claim.value:
        verdict = Verdict.FAIL
        summary = (
            f"{_failure(case, claim, lines, measured)} This shows that the noise calls do not "
            "justify the claim. The output may still leak less than they do, as with sparse "
            f"vector, a noisy maximum or subsampling; to test the output itself, {sampling}."
        )
    else:
        verdict, summary = _no_failure(search, case, measured, must_move)
    witness = ReplayWitness(claim, case.trial.pair, joint, case.shown.steering)
    tables = [budget_table(lines, claim.SYMBOL), _pair_table(measured)]
    return Finding(CHECK, verdict, summary, measured, tables=tables, witness=witness.to_json())


def _pair(pair: Pair) -> dict[str, Any]:
    texts = {"data": pair.shown(0), "neighbour": pair.shown(1)}
    return {"pair": pair.to_json(), "pair_shown": texts}


def _pair_table(measured: dict[str, Any]) -> Table:
    return Table("The two inputs", ("Input", "Values"), list(measured["pair_shown"].items()))


def _spent(loss: float, claim: Claim) -> str:
    value = f"{loss:g}" if loss == claim.value else digits(loss, claim.value).replace("inf", "∞")
    return f"{claim.SYMBOL} = {value}" + (f" at δ = {claim.delta:g}" if claim.delta else "")


def _failure(
    case: WorstCase, claim: Claim, lines: Sequence[BudgetLine], measured: dict[str, Any]
) -> str:
    trial, sentences = case.shown, []
    if case.tails or (math.isinf(case.loss) and measured.get("delta_witnessed")):
        sentences.append(
            f"The noise calls need δ = {measured['delta_witnessed']:.3g} at ε = {claim.value:g}, "
            f"above the claimed δ = {claim.delta:g}."
        )
    if case.tails:
        sentences += [
            f"{_tail(case)}, {trial.parting.words if trial.parting else 'they spend more than ε'}.",
        ]
    elif trial.parting:
        when = (
            "" if trial.steering.is_natural else " (seen by steering the randomness to an extreme)"
        )
        sentences += [
            f"There is a leak outside the noise{when}: {trial.parting.words}.",
            cause_of_parting(trial),
        ]
        if claim.delta and trial.parting.words.startswith("one run drew"):
            sentences.append(
                "If that is noise for a key which a threshold then drops, draw it for every "
                "possible key, and the replay can charge the threshold to δ."
            )
    else:
        share, line = max(zip(shares(lines), lines, strict=True), key=lambda each: each[0])
        where = f"in {line.noise}"
        if line.moved and line.scale:
            where = f"where an input moved by {line.moved:.6g} under {line.noise}"
            where += f" of scale {line.scale:.6g}"
        spent = f"{_spent(case.loss, claim)}, above the claimed {claim.value:g}"
        sentences += [
            "" if sentences else f"The noise calls spend {spent}.",
            f"The largest share, {share:.0%}, is at {line.site}, {where}.",
            sensitivity_note(line.site).strip(),
        ]
        if case.loss < claim.value * _ROUNDED_INPUTS:
            sentences.append("An excess this small can come from the rounding of the inputs.")
        if coins := trial.tapes[0].coins.sites():
            sentences.append(f"The randomness drawn at {listed(coins)} was taken to be public.")
    if case.sampled and (trial.parting or case.sampled[1] < case.sampled[0]):
        sentences.append(
            "With fresh noise, {1} of {0} replays broke the claim.".format(*case.sampled)
        )
    if case.unhelpful:
        sentences.append(f"Redrawing the randomness at {listed(case.unhelpful)} does not hide it.")
    return " ".join(filter(None, sentences))


def _tail(case: WorstCase) -> str:
    id_, ((low, high), *_) = next(iter(case.tails.items()))
    draw = case.trial.tapes[0].draw_of(id_)
    low, high = low + draw.law.IS_WHOLE / 2, high - draw.law.IS_WHOLE / 2
    where = f"from {low:.6g} to {high:.6g}" if low != high else f"{low:g}"
    if math.isinf(low) or math.isinf(high):
        where = f"{low:.6g} or more" if math.isinf(high) else f"{high:.6g} or less"
    return f"When the value drawn at {draw.origin} is {where} (before any scaling)"


def _no_failure(
    search: ReplaySearch, case: WorstCase, measured: dict[str, Any], must_move: bool
) -> tuple[Verdict, str]:
    claim, pairs = search.judge.claim, len(search.tried) - len(search.refused)
    where = f"{measured['transcripts']:,} replays on {pairs:,} pair{'s' * (pairs != 1)}"
    found = (
        f"The noise calls spend at most {_spent(case.loss, claim)} in {where}, within the claimed "
        f"{claim.value:g}"
    )
    if case.tails:
        found += (
            f"; the runs part only in the tails, which takes δ = {measured['delta_witnessed']:.3g}."
        )
    else:
        found += ", and nothing else differed between the runs."
    if coins := case.trial.tapes[0].coins.sites():
        found += f" The randomness at {listed(coins)} was the same in both runs."
    if search.refused:
        found += f" It raised on both inputs of {len(search.refused):,} other pairs."
    if search.stopped == "interrupt":
        return Verdict.INCONCLUSIVE, f"The audit was interrupted. {found}"
    if not search.is_enough:
        option = "--seconds" if search.stopped == "time" else "--runs"
        return Verdict.INCONCLUSIVE, f"{found} Those are too few to test the claim; raise {option}."
    if must_move and not search.judge.followed:
        return Verdict.INCONCLUSIVE, (
            f"In {where}, no input of a noise call moved and no output differed, so these inputs "
            "did not exercise the mechanism; try other neighbours."
        )
    return Verdict.PASS, found
