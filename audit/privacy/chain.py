"""The chain of evidence: sampled bound ≤ witnessed loss ≤ proven bound ≤ claim."""

from collections.abc import Iterable

from privmatch.audit.findings import Chart, Finding, Series, Table

_LINKS = ("Sampled bound", "Witnessed loss", "Proven bound", "Claim")
_TITLE = "Privacy loss: shown, proven and claimed"


def privacy_chain(findings: Iterable[Finding]) -> tuple[Chart, Table] | None:
    """From the `privacy` and `privacy-exact` findings, if there are any.

    The figures in a row all come from one market. The chart has each mechanism's sampled market.
    """
    known = {(each.id, each.mechanism): each.measured for each in findings if each.mechanism}
    rows: list[list[str | float | None]] = []
    charted: dict[str, list[float]] = {}
    for (check, mechanism), exact in known.items():
        if check != "privacy-exact":
            continue
        sampled = known.get(("privacy", mechanism), {})
        for market in exact.get("markets", ()):
            lower = sampled["epsilon_lower"] if sampled.get("market") == market["market"] else None
            links = [market["epsilon_witnessed"], market["epsilon_proven"]]
            links = [lower, *links, exact["epsilon_claimed"]]
            rows.append([mechanism, market["market"], *links])
            if lower is not None:
                charted[mechanism] = [link or 0.0 for link in links]
    if not rows:
        return None
    series = [
        Series(link, [links[index] for links in charted.values()], style="bars")
        for index, link in enumerate(_LINKS)
    ]
    caption = (
        "Each mechanism on the small market that was sampled. In sound code no bar is above the "
        "next. A missing bar is a figure that a broken run left undefined."
    )
    chart = Chart(_TITLE, "", "ε", series, list(charted), caption=caption)
    return chart, Table(_TITLE, ("Mechanism", "Market", *_LINKS), rows)
