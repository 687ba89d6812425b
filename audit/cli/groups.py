"""Let commands share options.

A parameter whose type is a dataclass becomes that dataclass's fields on the command line, and the
command receives them as one value.
"""

import functools
import inspect
from collections.abc import Callable, Collection
from dataclasses import fields, is_dataclass
from typing import Any

Command = Callable[..., int]


def with_groups(command: Command) -> Command:
    groups: dict[str, Any] = {}
    flat: list[inspect.Parameter] = []
    for parameter in inspect.signature(command).parameters.values():
        if is_dataclass(parameter.annotation):
            groups[parameter.name] = parameter.annotation
            flat += inspect.signature(groups[parameter.name]).parameters.values()
        else:
            flat.append(parameter)

    @functools.wraps(command)
    def regrouped(**given: Any) -> int:
        grouped = {
            name: group(**{field.name: given.pop(field.name) for field in fields(group)})
            for name, group in groups.items()
        }
        return command(**given, **grouped)

    signature = inspect.Signature([each.replace(kind=each.KEYWORD_ONLY) for each in flat])
    regrouped.__signature__ = signature  # type: ignore[attr-defined]
    regrouped.__annotations__ = {each.name: each.annotation for each in flat}
    return regrouped


def flags_of(group: Any, but: Collection[str] = ()) -> list[str]:
    """The options that make this dataclass again: one for each field that is off its default."""
    words = []
    for field in fields(group):
        value, flag = getattr(group, field.name), field.name.replace("_", "-")
        if field.name in but or value == field.default:
            continue
        if isinstance(value, bool):
            words.append(f"--{'no-' * (not value)}{flag}")
        else:
            words += [
                f"--{flag}={each}" for each in (value if isinstance(value, list) else [value])
            ]
    return words
