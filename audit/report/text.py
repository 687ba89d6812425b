"""Turn values into text that is safe to show."""

import json
import math
import os
import shlex
from collections.abc import Iterable, Mapping
from decimal import ROUND_CEILING, ROUND_FLOOR, Context, Decimal
from typing import Any

from privmatch.audit.findings import Finding

_LONGEST_LIST = 12


def printable(text: object) -> str:
    """One line, with control characters spelled out: they would steer a terminal or break XML."""
    return "".join(
        character if character.isprintable() else ascii(character)[1:-1] for character in str(text)
    )


def shell_line(words: Iterable[object]) -> str:
    """A command that is `printable` as it stands, so a copy of it has the same words."""
    return " ".join(shlex.quote(w) if w.isprintable() else _escaped(w) for w in map(str, words))


def _escaped(word: str) -> str:
    plain_bytes = set(range(32, 127)) - set(b"\\'")
    escaped = (chr(b) if b in plain_bytes else f"\\x{b:02x}" for b in os.fsencode(word))
    return f"$'{''.join(escaped)}'"


def shown(value: Any) -> str:
    """A measured value, for people."""
    value = plain(value)
    if value is None:
        return "–"
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, int):
        return f"{value:,}"
    if isinstance(value, float):
        return f"{value:,.1f}".removesuffix(".0") if 1000 <= abs(value) < 1e15 else f"{value:.4g}"
    if isinstance(value, list):
        more = f"; … ({len(value):,} in all)" if len(value) > _LONGEST_LIST else ""
        return "[" + "; ".join(map(shown, value[:_LONGEST_LIST])) + more + "]"
    if isinstance(value, dict):
        return "{" + "; ".join(f"{printable(key)}: {shown(v)}" for key, v in value.items()) + "}"
    return printable(value)


def percent(share: float, *, up: bool = False) -> str:
    """Three digits. A confidence is rounded down, and keeps two digits of what it lacks."""
    exact = 100 * Decimal(f"{share:.15g}")
    if up:
        return f"{float(Context(3, ROUND_CEILING).plus(exact)):g}%"
    if not 0.9 < share < 1:
        return f"{100 * share:.3g}%"
    kept = exact.quantize(Decimal(10) ** ((100 - exact).adjusted() - 1), ROUND_FLOOR)
    return f"{kept.normalize():f}%"


def plain(value: Any) -> Any:
    """`value` in the types of strict JSON. NaN becomes null, and an infinity a string."""
    if hasattr(value, "tolist"):
        value = value.tolist()
    if isinstance(value, Mapping):
        return {str(key): plain(entry) for key, entry in value.items()}
    if isinstance(value, list | tuple | range):
        return [plain(entry) for entry in value]
    if isinstance(value, float) and not math.isfinite(value):
        return None if math.isnan(value) else str(value)
    return value if isinstance(value, int | float | None) else str(value)


def strict_json(value: Any) -> str:
    return json.dumps(plain(value), indent=1, allow_nan=False) + "\n"


def label(finding: Finding) -> str:
    return printable(f"{finding.id} ({finding.mechanism})" if finding.mechanism else finding.id)
