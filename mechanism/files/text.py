"""From a path to bytes, and from bytes to text."""

import codecs
import re
from pathlib import Path

import numpy as np

from privmatch.mechanism import limits
from privmatch.mechanism.errors import InputError
from privmatch.mechanism.memory import require_memory

_MARKS = {  # UTF-32's little-endian mark begins with UTF-16's, so it goes first.
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}
# Western text has its accents one or two at a time, and none of UTF-8's commonest byte pairs.
_NOT_WESTERN = re.compile(rb"[\x80-\xff]{4}|[\xc2\xc3][\x80-\xbf]|\xe2\x80")


def read_text(path: str | Path, encoding: str | None = None) -> str:
    """The text of a file, with every line ending as ``\\n``."""
    return decode(read_bytes(path), str(path), encoding)[0]


def read_bytes(path: str | Path) -> bytes:
    """The contents of a file or a pipe."""
    file = Path(path)
    try:
        size = file.stat().st_size
        limits.FILE_BYTES.enforce(size, str(path))
        require_memory(2 * size, f"{path}: reading the file", limits.FILE_BYTES.remedy)
        if not (file.is_file() or file.is_fifo()):
            raise InputError(f"{path}: this is a folder or a device; give a file")
        with file.open("rb") as stream:
            data = stream.read(limits.FILE_BYTES.most + 1 if file.is_fifo() else -1)
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}; check the path and its permissions") from None
    limits.FILE_BYTES.enforce(len(data), str(path))
    return data


def decode(data: bytes, source: str, encoding: str | None = None) -> tuple[str, str]:
    """The text in `data`, and the name of its encoding.

    A byte-order mark decides, then `encoding`. Failing both, text that is not Unicode is taken for
    the Western Windows code page if it looks Western, and refused if not.
    """
    require_memory(2 * len(data), f"{source}: decoding the text", limits.FILE_BYTES.remedy)
    marked = next((name for mark, name in _MARKS.items() if data.startswith(mark)), None)
    stated = marked or encoding or _unmarked_utf16(data)
    if stated is None and b"\0" in data[:1024] and not is_utf8(data):
        raise InputError(
            f"{source}: this is not a text file; save the market as CSV, .xlsx, .npy or PrefLib"
        )
    try:
        text, name = data.decode(stated or "utf-8"), stated or "utf-8"
    except UnicodeDecodeError as error:
        if stated or _NOT_WESTERN.search(data) or re.search(rb"[\x81\x8d\x8f\x90\x9d]", data):
            line = data.count(b"\n", 0, error.start) + 1
            raise InputError(
                f"{source}, line {line}: the text is not {stated or 'utf-8'}, or is cut short; "
                "save it as UTF-8, or name its code page with --encoding, such as cp1251 or gbk"
            ) from None
        text, name = data.decode("cp1252"), "cp1252 (assumed; see --encoding)"
    except (LookupError, ValueError):
        raise InputError(
            f"--encoding is {encoding!r}; give a text encoding, such as utf-8 or cp1252"
        ) from None
    text = text.lstrip("\ufeff").removesuffix("\x1a")
    if "\r" in text:
        text = re.sub(r"\r\r\n|\r\n?", "\n", text)
    if (nul := text.find("\0")) >= 0:
        line = text.count("\n", 0, nul) + 1
        raise InputError(
            f"{source}, line {line}: a NUL character, so the file is damaged or is not text; "
            "export it again, or give its --encoding"
        )
    return text, name


def recode(data: bytes, source: str, encoding: str | None = None) -> tuple[bytes, str]:
    """As `decode`, but in UTF-8. A large file that is nearly so already is not decoded for it."""
    plain = data.removeprefix(codecs.BOM_UTF8)
    if encoding is None and b"\0" not in plain and (plain.isascii() or is_utf8(plain)):
        if b"\r" in plain:
            plain = _without_windows_returns(plain)
        if not (b"\r" in plain or plain.startswith(codecs.BOM_UTF8) or plain.endswith(b"\x1a")):
            return plain, "utf-8"
    text, name = decode(data, source, encoding)
    return text.encode(errors="backslashreplace"), name


def _without_windows_returns(data: bytes) -> bytes:
    """Unchanged, unless a line feed follows every carriage return."""
    codes = np.frombuffer(data, dtype=np.uint8)
    after = codes.take(np.flatnonzero(codes == ord("\r")) + 1, mode="clip")
    return data.replace(b"\r", b"") if np.all(after == ord("\n")) else data


def is_utf8(data: bytes) -> bool:
    try:
        data.decode()
    except UnicodeDecodeError:
        return False
    return True


def _unmarked_utf16(data: bytes) -> str | None:
    """Digits and separators in UTF-16 have a zero in every other byte."""
    start = data[:4096]
    even, odd = start[0::2].count(0), start[1::2].count(0)
    if max(even, odd) <= len(start) / 4 + min(even, odd):
        return None
    return "utf-16-be" if even > odd else "utf-16-le"
