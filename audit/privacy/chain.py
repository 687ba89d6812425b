"""The chain of evidence: sampled bound ≤ witnessed loss ≤ proven bound ≤ claim."""

from collections.abc import Iterable

from privmatch.audit.findings import Chart, Finding, Series

_LINKS = ("Sampled bound", "Witnessed loss", "Proven bound", "Claim")
_TITLE = "Privacy loss: shown, proven and claimed"


def privacy_chain(findings: Iterable[Finding]) -> Chart | None:
    """From the `privacy` and `privacy-exact` findings, on the market that both tried."""
    known = {(each.id, each.mechanism): each.measured for each in findings if each.mechanism}
    charted: dict[str, list[float]] = {}
    for (check, mechanism), exact in known.items():
        sampled = known.get(("privacy", mechanism), {})
        for market in exact.get("markets", ()) if check == "privacy-exact" else ():
            if market["market"] == sampled.get("market"):
                links = [market["epsilon_witnessed"] or 0.0, market["epsilon_proven"] or 0.0]
                charted[mechanism] = [sampled["epsilon_lower"], *links, exact["epsilon_claimed"]]
    if not charted:
        return None
    series = [
        Series(link, [links[index] for links in charted.values()], style="bars")
        for index, link in enumerate(_LINKS)
    ]
    caption = (
        "Each mechanism on the small market that was sampled. In sound code no bar is above the "
        "next. A missing bar is a figure that a broken run left undefined."
    )
    return Chart(_TITLE, "", "ε", series, list(charted), caption=caption)
