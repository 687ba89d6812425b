"""Each bidder can work out her goods from the billboard, her position and her own values."""

from collections.abc import Sequence

from privmatch.audit.findings import Finding, Verdict
from privmatch.audit.market.trials import Trial


def check_billboard(mechanism: str, bidders: int, trials: Sequence[Trial]) -> Finding:
    mismatches, decoded = sum(trial.mismatches for trial in trials), bidders * len(trials)
    if mismatches:
        verdict = Verdict.FAIL
        summary = (
            f"{mismatches:,} of {decoded:,} outcomes differ from what the billboard decodes to, "
            "so its privacy does not cover the allocation."
        )
    elif any(trial.loads.any() for trial in trials):
        verdict, summary = Verdict.PASS, f"All {decoded:,} decoded outcomes equal the allocation."
    else:
        verdict, summary = Verdict.NOT_APPLICABLE, "Nothing was allocated in any trial."
    measured = {"mismatches": mismatches, "decoded": decoded}
    return Finding("billboard", verdict, summary, measured, mechanism)
