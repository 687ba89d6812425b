"""Where in the audited code a noise call was made."""

import sys
from contextlib import suppress
from functools import cache
from pathlib import Path
from types import FrameType
from typing import NamedTuple

_PASSED_THROUGH = (
    *("numpy", "scipy", "pandas", "sklearn", "joblib", "opendp", "diffprivlib.mechanisms"),
    *("privmatch.audit.privacy.exact", "privmatch.audit.thread_patch"),
    "privmatch.audit.builtin.spoiled_noise",
)
"""Code that makes noise or does arithmetic for its caller. The caller's line is the one to read."""
_LIBRARY = "diffprivlib"
_LONGEST_ROUTE = 60


class Site(NamedTuple):
    file: str
    line: int
    route: int = 0
    """Tells apart two calls on one line, and the calls of one helper from two places."""
    caller: "Site | None" = None
    """The user's line that led here, if this one is in a helper or in diffprivlib."""
    is_library: bool = False

    def __str__(self) -> str:
        caller = f" (called from {self.caller})" if self.caller else ""
        return f"{short_path(self.file)}:{self.line}{caller}"


def calling_site(frame: FrameType | None = None) -> Site:
    inner = frame or sys._getframe(1)
    while inner.f_back and is_passed_through(inner):
        inner = inner.f_back
    here, caller, route = Site(inner.f_code.co_filename, inner.f_lineno), None, [inner.f_lasti]
    outer = inner.f_back
    while outer and len(route) < _LONGEST_ROUTE and not _module(outer).startswith("privmatch."):
        route += [outer.f_lineno, outer.f_lasti]
        place = Site(outer.f_code.co_filename, outer.f_lineno)
        if caller is None and place != here and not is_passed_through(outer, (_LIBRARY,)):
            caller = place
        outer = outer.f_back
    is_library = _module(inner).partition(".")[0] == _LIBRARY
    return Site(here.file, here.line, hash(tuple(route)), caller, is_library)


def is_called_through(package: str) -> bool:
    """Whether the nearest caller outside the replay itself is in this package."""
    frame = sys._getframe(1)
    while frame.f_back and _module(frame).startswith("privmatch.audit."):
        frame = frame.f_back
    return _module(frame).partition(".")[0] == package


def is_passed_through(frame: FrameType, also: tuple[str, ...] = ()) -> bool:
    return _is_passed_through(_module(frame), frame.f_code.co_filename, also)


@cache
def short_path(file: str) -> str:
    """From its package or from here, so that a report holds no path of the machine."""
    path = Path(file)
    for folder in ("site-packages", "dist-packages"):
        if folder in path.parts:
            return Path(*path.parts[path.parts.index(folder) + 1 :]).as_posix()
    for root in (Path(__file__).parents[3], Path.cwd()):
        with suppress(ValueError):
            return path.relative_to(root).as_posix()
    return path.name


def _module(frame: FrameType) -> str:
    return str(frame.f_globals.get("__name__"))


@cache
def _is_passed_through(module: str, file: str, also: tuple[str, ...]) -> bool:
    package = module.partition(".")[0]
    if package in sys.stdlib_module_names:  # A user's own file may have such a name.
        return file.startswith((sys.base_prefix, "<frozen"))
    return any(f"{module}.".startswith(f"{each}.") for each in (*_PASSED_THROUGH, *also))
