"""Reading a file's text, however an editor saved it."""

import codecs
import re
from pathlib import Path

from parsiac.errors import InputError

LARGEST_FILE = 2**20

# The UTF-32 marks come first, because one of them starts like a UTF-16 mark.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
UNDECODED = "\ufffd"
# Spaces and quotes that come with text pasted from a page or a word processor.
_TYPOGRAPHY = str.maketrans(
    {"\u00a0": " ", "\u202f": " ", "\u2009": " ", "\u200b": "", "\ufeff": "", "\x1a": ""}
    | {"\u201c": '"', "\u201d": '"', "\u2018": "'", "\u2019": "'", "\u2212": "-"}
)


def read_bytes(path: Path, kind: str, largest: int) -> bytes:
    try:
        with path.open("rb") as file:
            raw = file.read(largest + 1)
    except OSError as error:
        raise InputError(f"cannot read it ({error.strerror}): check the path") from None
    if len(raw) > largest:
        raise InputError(f"a {kind} may hold at most {largest} bytes: is this the right file?")
    return raw


def read_text(path: Path, kind: str = "case file", largest: int = LARGEST_FILE) -> str:
    return decoded(read_bytes(path, kind, largest), kind)


def decoded(raw: bytes, kind: str) -> str:
    encoding = next((name for mark, name in _MARKS if raw.startswith(mark)), None)
    if encoding is None and b"\0" in raw[:2]:
        encoding = "utf-16-be" if raw[0] == 0 else "utf-16-le"
    # Bytes of an unknown code page become marks, which do no harm inside comments.
    text = raw.decode(encoding or "utf-8", errors="replace")
    if "\0" in text:
        raise InputError(f"this is not a text file: give a {kind}, saved as UTF-8 text")
    return re.sub(r"\r\n?", "\n", text).translate(_TYPOGRAPHY)
