"""One seed for a report, and an independent one for each of its parts."""

import hashlib


def seed_for(seed: int, *part: str | int) -> int:
    """Depends on nothing but its arguments, so a part's result is the same whatever else is run."""
    digest = hashlib.sha256(repr((seed, *part)).encode()).digest()
    return int.from_bytes(digest[:6])
