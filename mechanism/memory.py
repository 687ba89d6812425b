"""Refuse a job that cannot fit in memory, before any is allocated for it."""

import os
import re
from contextlib import suppress
from pathlib import Path

from privmatch.mechanism.errors import InputError

_NEVER_CHECKED = 2**26
"""Fewer bytes than this are not worth asking the system about."""
_GROUP_LIMITS = ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes")


def require_memory(needed: float, job: str, remedy: str) -> None:
    """`job` begins the error's sentence, and takes `needed` more bytes than are in use now."""
    if needed > _NEVER_CHECKED and needed > (free := free_bytes()):
        raise InputError(
            f"{job} would take {_in_units(needed)} of memory, and {_in_units(free)} is free; "
            f"{remedy}"
        )


def free_bytes() -> float:
    """The least that the machine, its container and `ulimit` leave this process, where known."""
    room = [float("inf")]
    with suppress(AttributeError, ValueError, OSError):
        room.append(os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE"))
    machine, process = _sizes("/proc/meminfo"), _sizes("/proc/self/status")
    if "MemAvailable" in machine:
        room.append(machine["MemAvailable"] + machine.get("SwapFree", 0))
    for limit in _GROUP_LIMITS:
        with suppress(ValueError, OSError):
            room.append(int(Path(limit).read_text()) - process.get("VmRSS", 0))
    with suppress(ImportError):
        import resource

        for kind, used in ((resource.RLIMIT_AS, "VmSize"), (resource.RLIMIT_DATA, "VmData")):
            if (most := resource.getrlimit(kind)[0]) != resource.RLIM_INFINITY:
                room.append(most - process.get(used, 0))
    return max(min(room), 0)


def _sizes(path: str) -> dict[str, int]:
    """The bytes on each line of one of Linux's tables. Other systems have none."""
    try:
        lines = re.findall(r"(\w+):\s+(\d+) kB", Path(path).read_text(errors="replace"))
    except OSError:
        return {}
    return {name: int(size) * 1024 for name, size in lines}


def _in_units(size: float) -> str:
    return f"{size / 1e9:,.1f} GB" if size >= 1e9 else f"{size / 1e6:.0f} MB"
