"""Splitting a table into its column names and rows, however a person or a program laid it out."""

import csv
import re
from collections.abc import Callable, Iterator, Sequence
from itertools import chain
from pathlib import Path
from typing import NamedTuple

from parsiac.data.numerals import is_number
from parsiac.errors import InputError
from parsiac.textfiles import read_text

LARGEST_TABLE, MOST_LINES, MOST_COLUMNS = 2**25, 500_000, 2000
_MOST_HEADER_LINES, _LONGEST_LINE = 1000, 100_000
_SEPARATORS = (";", "\t", ",", "|", " ")
_COMMENT_MARK = re.compile(r"^\s*([#%!]+|//)\s*")
# A spreadsheet's #DIV/0! or #N/A is a bad value, and no comment.
_COMMENT = re.compile(r"\s#(\s.*|$)|^\s*(?!#[A-Z/0]+[!?]|#N/A)([#%!]|//|```).*")
_LEAD_IN = re.compile(r"^(col(umn)?s?|fields|variables)\s*[:=]\s*", re.I)
# As in 1:x, [1]=x, (1) x, 1. x and column 1: x.
_COLUMN_NUMBER = re.compile(
    r"(?:^|(?<=[\s,;|]))(?:col(?:umn)?\s?)?(?:[\[(](\d+)[\])]\s?[:=]?|(\d+)\s?[:=.)])\s*(?=[^\d\s])",
    re.I,
)
_AT_A_TIME = re.compile(r" @ t ?= ?[-+.\dEe]+")  # COMSOL's
_SPACED_UNIT = re.compile(r" +(\([^()]{0,40}\)|\[[^\[\]]{0,40}\])")

Line = tuple[int, str]
Row = tuple[int, list[str]]


class Table(NamedTuple):
    names: list[str]
    rows: list[Row]  # each with the number of its line


class _Header(NamedTuple):
    last: int  # the index of its last line
    separator: str
    names: list[str]


def read_lines(path: Path) -> list[Line]:
    """Those that are not blank, with their numbers."""
    text = read_text(path, "profile", LARGEST_TABLE)
    if text.count("\n") > MOST_LINES:
        raise InputError(f"a profile may have at most {MOST_LINES} lines: keep fewer of its rows")
    lines = [(number, line) for number, line in enumerate(text.split("\n"), 1) if line.strip()]
    for number in (number for number, line in lines if len(line) > _LONGEST_LINE):
        raise InputError(
            f"line {number} has more than {_LONGEST_LINE} characters: give a line to each place, "
            "and a column to each variable"
        )
    return lines


def read_table(lines: Sequence[Line], score: Callable[[Sequence[str]], int]) -> Table:
    """`score` tells how much some names look like the header, from 0."""
    header = _find_header(lines, score)
    names, below = header.names, lines[header.last + 1 :]
    while not names[-1]:
        names.pop()
    separator = _separator(below, header)
    rows = _rows(below, separator)
    if _has_row_labels(rows, len(names), lines[header.last][1], lines[-1][1]):
        names = ["", *names]
    for number, cells in rows:
        if any(cells[len(names) :]) or (separator == " " and len(cells) < len(names)):
            raise InputError(
                f"line {number} has {len(cells)} values, but the header has {len(names)} names. "
                "Give one for each, and with commas between them write decimals with a point"
            )
    return Table(names, rows)


def _cells(line: str, separator: str) -> list[str]:
    if '"' not in line:
        found = line.split(None if separator == " " else separator)
    else:
        line = " ".join(line.split()) if separator == " " else line
        try:
            found = next(csv.reader([line], delimiter=separator, skipinitialspace=True), [])
        except csv.Error:
            found = [line]
    return [cell.strip().strip("'\"").strip() for cell in found]


def _is_data(cells: Sequence[str]) -> bool:
    return sum(map(is_number, cells)) > 1


def _is_all_numbers(line: str) -> bool:
    split = ([cell for cell in _cells(line, separator) if cell] for separator in _SEPARATORS)
    return any(len(cells) > 1 and all(map(is_number, cells)) for cells in split)


def _headers(lines: Sequence[Line]) -> Iterator[_Header]:
    """Every way to read the first lines as names. Numbered ones may go on over several lines."""
    numbered: list[str] = []
    for index, (_, line) in enumerate(lines[:_MOST_HEADER_LINES]):
        bare = _AT_A_TIME.sub("", _LEAD_IN.sub("", _COMMENT_MARK.sub("", line)))
        lead, *parts = _COLUMN_NUMBER.split(bare)
        for *number, name in zip(*[iter(parts)] * 3, strict=True) if not lead.strip() else ():
            numbered = [] if int("".join(filter(None, number))[:9]) < len(numbered) else numbered
            numbered = [*numbered[:MOST_COLUMNS], name.strip(" \t,;|")]
        if parts and not lead.strip():
            yield _Header(index, " ", numbered)
        for separator in _SEPARATORS:
            joined = _SPACED_UNIT.sub("", bare) if separator == " " else bare
            yield _Header(index, separator, _cells(joined, separator))


def _find_header(lines: Sequence[Line], score: Callable[[Sequence[str]], int]) -> _Header:
    """Of the lines before the numbers, the last with the best score."""
    best, most = None, 0
    for header in _headers(lines):
        line = lines[header.last][1]
        if best and header.last > best.last:
            cells = _cells(_COMMENT.sub("", line), best.separator)
            if (most > 1 and _is_data(cells)) or (most and _is_all_numbers(line)):
                break
        if len(header.names) > MOST_COLUMNS:
            raise InputError(
                f"line {lines[header.last][0]} has more than {MOST_COLUMNS} columns: give a line "
                "to each place, and a column to each variable"
            )
        if not (any(header.names) and len(header.names) > 1) or _is_data(header.names):
            continue
        found = score(header.names)
        if not best or found > most or (found == most > 0 and header.last > best.last):
            best, most = header, found
    if best and most:
        return best
    first = (i for i, (_, line) in enumerate(lines) if _is_all_numbers(line))
    if next(first, 0) >= _MOST_HEADER_LINES:
        raise InputError(f"it has over {_MOST_HEADER_LINES} lines above its numbers: remove some")
    words = "no line above its numbers names a column that is known here" if best else ""
    raise InputError(
        f"{words or 'it has no header line that names its columns'}: give it a header with x and "
        "the variables, such as x, density, velocity_x, pressure for a gas"
    )


def _separator(lines: Sequence[Line], header: _Header) -> str:
    """The header's, unless the first rows fit another better, as NumPy's savetxt may leave them."""

    width = len(header.names)

    def fit(separator: str) -> tuple[int, int]:
        rows = [_cells(_COMMENT.sub("", line), separator) for _, line in lines[:50]]
        whole = [row for row in rows if len(row) >= width and not any(row[width:])]
        return sum(map(is_number, chain(*whole))), sum(map(is_number, chain(*rows)))

    rows = (_cells(_COMMENT.sub("", line), header.separator) for _, line in lines[:50])
    if header.separator != " " and any(map(_is_data, rows)):
        return header.separator
    return max((header.separator, *_SEPARATORS), key=fit)


def _rows(lines: Sequence[Line], separator: str) -> list[Row]:
    """Without comments, empty rows, and lines of units or of dashes above the first numbers."""
    rows: list[Row] = []
    for number, line in lines:
        cells = _cells(
            line if line[0].isdigit() and "#" not in line else _COMMENT.sub("", line), separator
        )
        if any(cells) and (rows or not _is_units(cells)):
            rows.append((number, cells))
    if len(rows) < 2:
        raise InputError("it has fewer than two rows of numbers below its header: add some")
    return rows


def _is_units(cells: Sequence[str]) -> bool:
    has_value = any(re.match(r"[-+]?[.,]?\d(?!/)", cell) and cell != "1" for cell in cells)
    return not has_value and not all(map(is_number, filter(None, cells)))


def _has_row_labels(rows: Sequence[Row], width: int, header: str, last: str) -> bool:
    """pandas and R number the rows, and give that column no name. pandas indents the header, and R
    quotes the numbers."""
    is_marked = header[0].isspace() or last.startswith('"')
    return is_marked and all(len(cells) == width + 1 and cells[0].isdigit() for _, cells in rows)
