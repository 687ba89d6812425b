"""Each bidder can work out her goods from the billboard, her position and her own values."""

from collections.abc import Sequence

from privmatch.audit.findings import Finding, Verdict
from privmatch.audit.market.trials import Trial


def check_billboard(mechanism: str, bidders: int, trials: Sequence[Trial]) -> Finding:
    if trials[0].mismatches is None:
        summary = f"{mechanism} has no `decode`, by which a bidder could work out her own good."
        nothing = {"mismatches": 0, "decoded": 0}
        return Finding("billboard", Verdict.NOT_APPLICABLE, summary, nothing, mechanism)
    mismatches, decoded = sum(trial.mismatches or 0 for trial in trials), bidders * len(trials)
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
