"""Put mechanism/, lp/ and audit/ inside privmatch/ in the wheel, and their aliases beside it."""

from typing import Any

from hatchling.builders.hooks.plugin.interface import BuildHookInterface

_PACKAGES = ("mechanism", "lp", "audit")


class PlacePackages(BuildHookInterface):  # type: ignore[misc]
    def initialize(self, version: str, build_data: dict[str, Any]) -> None:
        if version == "editable":  # It runs from the checkout, and a copy would go stale.
            return
        aliases = [f"{name}/{file}" for name in _PACKAGES for file in ("__init__.py", "py.typed")]
        build_data["force_include"] |= {name: f"privmatch/{name}" for name in _PACKAGES}
        build_data["force_include"] |= {path: path for path in [*aliases, "audit/__main__.py"]}
