"""The `privacy-exact` check: search for the transcript that loses the most privacy."""

from collections.abc import Iterable, Mapping, Sequence
from fractions import Fraction
from typing import Any

import numpy as np

from privmatch.audit.builtin.lookup import family_of
from privmatch.audit.findings import Finding, Table, Verdict
from privmatch.audit.privacy.exact.budget import budget_json, budget_table
from privmatch.audit.privacy.exact.shipped import own_market, witness
from privmatch.audit.privacy.exact.shipped.case import ReplayCase
from privmatch.audit.privacy.exact.shipped.comparison import Comparison, compare
from privmatch.audit.privacy.exact.shipped.whole_law import with_exact_laws
from privmatch.audit.privacy.exact.transcript import CHECK
from privmatch.audit.privacy.family import Family
from privmatch.mechanism.interface import AnyMechanism
from privmatch.mechanism.markets.market import AnyMarket
from privmatch.mechanism.parameters import Parameters


def check_exact(
    mechanism: AnyMechanism, market: AnyMarket | None, parameters: Parameters, *, seed: int
) -> Finding:
    """Replay small worst cases, and then `market` if it allocates. No sampling, no false alarm."""
    family = family_of(mechanism)
    public = market.public if market is not None else None
    found = _until_violation(family, family.probes(parameters, public, np.random.default_rng(seed)))
    note = ""
    if market is not None and not found[-1].violates:
        if mechanism.calibrate(market.public, parameters).allocates:
            own = _until_violation(family, own_market.own_cases(family, market, parameters, seed))
            found += own
            if not own[-1].violates:
                loss = float(max(each.loss for each in own))
                note = f"; a run on the audited market loses {loss:.3g}"
                note += "" if loss else ", which shows nothing"
        else:
            note = "; the audited market allocates nothing, so it was not replayed"
    finding = _conclude(mechanism, found, seed, note)
    laws = family.exact_laws(parameters, public) if finding.verdict == Verdict.PASS else []
    return with_exact_laws(finding, laws, parameters.epsilon) if laws else finding


def replay_witness(
    document: Mapping[str, Any],
    mechanism: AnyMechanism | None = None,
    market: AnyMarket | None = None,
    *,
    place: str = "the witness",
) -> Finding:
    """Run a witness's case again, on the code as it is now.

    `mechanism` stands in for the one that it names. A witness from the user's own market holds none
    of its values, and needs that `market`.
    """
    family, case, seed = witness.from_json(document, mechanism, market, place)
    return _conclude(family.mechanism, [compare(family, case)], seed)


def _until_violation(family: Family, cases: Iterable[ReplayCase]) -> list[Comparison]:
    found = []
    for case in cases:
        found.append(compare(family, case))
        if found[-1].violates:
            break
    return found


def _conclude(
    mechanism: AnyMechanism, found: Sequence[Comparison], seed: int, note: str = ""
) -> Finding:
    unfollowed = [each for each in found if each.unfollowed]
    found = [each for each in found if not each.unfollowed]
    if unfollowed and all(each.is_proven and not each.violates for each in found):
        return _not_followed(mechanism, unfollowed[0])
    worst = max(found, key=lambda each: (each.violates, not each.is_proven, each.loss))
    bounds = [each.proven for each in found if each.proven is not None]
    proven = None if worst.breach else max(bounds)
    labels = dict.fromkeys(each.case.label for each in found)
    markets = [_market([each for each in found if each.case.label == label]) for label in labels]
    verdict, summary = _judge(worst, proven, len(found))
    measured = {
        "epsilon_claimed": float(worst.case.parameters.epsilon),
        "epsilon_witnessed": float(max(each.loss for each in found)),
        "epsilon_proven": None if proven is None else float(proven),
        "market": worst.case.label,
        "breach": worst.breach,
        "transcripts": len(found),
        "markets": markets,
        "budget": budget_json(worst.budget),
    }
    table = Table(
        "Privacy loss by market",
        ("Market", "Transcripts", "Witnessed loss", "Proven bound"),
        [list(row.values()) for row in markets],
    )
    tables = [table, budget_table(worst.budget, "ε")] if worst.budget else [table]
    saved = witness.to_json(mechanism, worst, seed)
    return Finding(
        CHECK, verdict, f"{summary}{note}.", measured, mechanism.name, tables, witness=saved
    )


def _not_followed(mechanism: AnyMechanism, first: Comparison) -> Finding:
    summary = (
        f"The replay cannot follow this code, so it shows nothing: {first.unfollowed}. "
        "Draw the noise as before, or describe the new way in the mechanism's `Family`."
    )
    measured = {
        "epsilon_claimed": float(first.case.parameters.epsilon),
        "epsilon_witnessed": None,
        "epsilon_proven": None,
        "market": first.case.label,
    }
    return Finding(CHECK, Verdict.INCONCLUSIVE, summary, measured, mechanism.name)


def _market(found: Sequence[Comparison]) -> dict[str, Any]:
    sound = [(each.loss, each.proven) for each in found if each.proven is not None]
    whole = len(sound) == len(found)
    return {
        "market": found[0].case.label,
        "transcripts": len(found),
        "epsilon_witnessed": float(max(loss for loss, _ in sound)) if whole else None,
        "epsilon_proven": float(max(proven for _, proven in sound)) if whole else None,
    }


def _judge(worst: Comparison, proven: Fraction | None, transcripts: int) -> tuple[Verdict, str]:
    claim, where = worst.case.parameters.epsilon, worst.case.label
    if proven is None:
        return Verdict.FAIL, f"The privacy proof does not cover this code: {worst.breach} ({where})"
    loss = f"ε = {float(worst.loss):.6g} ({where})"
    if worst.violates:
        excess = float(worst.loss - Fraction(claim))
        return Verdict.FAIL, f"A transcript loses {loss}, {excess:.3g} above the claimed {claim:g}"
    if not worst.is_proven:
        return Verdict.FAIL, (
            f"The privacy proof does not cover this code: the noise drawn proves only "
            f"ε = {float(worst.proven or proven):.6g} ({where}), above the claimed {claim:g}, "
            "though no transcript that was tried loses that much"
        )
    shown = f"The worst of {transcripts:,} transcripts" if transcripts > 1 else "The transcript"
    return Verdict.PASS, (
        f"{shown} loses {loss}, and the noise drawn proves at most {float(proven):.6g}, "
        f"within the claimed {claim:g}"
    )
