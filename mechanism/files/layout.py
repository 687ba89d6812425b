"""The options that settle how a file is read."""

from dataclasses import dataclass
from typing import Literal


@dataclass(frozen=True)
class Layout:
    """What the user has said about a market file. None leaves the matter to detection."""

    form: Literal["wide", "long"] | None = None
    header: bool | None = None
    id_column: bool | None = None
    encoding: str | None = None
    decimal: Literal["point", "comma"] | None = None
    delimiter: str | None = None
    sheet: str | None = None
