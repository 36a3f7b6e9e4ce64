"""Parsing a case file's text, with advice on what is wrong in it."""

import re
import tomllib
from typing import Any

from parsiac.errors import InputError
from parsiac.problem.formula import with_plain_exponents
from parsiac.textfiles import UNDECODED


def parse_toml(text: str) -> dict[str, Any]:
    # Only in values, and not in quotes or comments.
    text = re.sub(
        r"""("(?:\\.|[^"\\\n])*"|'[^'\n]*'|#.*)|(?<=[=\[,])[-+ \t]*[\d.]+[deDE][-+]?\d+""",
        lambda match: match[1] or with_plain_exponents(match[0]),
        text,
    )
    try:
        document = tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        position = re.search(r"at line (\d+)", str(error))
        lines = text.rstrip().split("\n")
        line = lines[min(int(position[1]), len(lines)) - 1 if position else -1].strip()
        raise InputError(f"not valid TOML: {error}: `{line[:100]}`. {_cure(line)}") from None
    if UNDECODED in repr(document):
        raise InputError(
            f"a key or a value holds a character that is not UTF-8. {_cure(UNDECODED)}"
        )
    return document


def _cure(line: str) -> str:
    code = line.split("#")[0]
    if UNDECODED in code:
        return "Save the file as UTF-8"
    if re.search(r"= *-?\d+,\d+ *$", code):
        return "Write decimals with a point, and no separator between thousands"
    if re.search(r"(?<![\w.])\.\d|\d\.(?![\d\w])", code):
        return "Write a digit on both sides of a decimal point, as in 0.5 or 1.0"
    if "\\" in code:
        return "Write paths with / or in 'single quotes'"
    return "Give each key once, as key = value, with words and formulas in quotes"
