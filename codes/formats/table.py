"""H written out in full as zeros and ones: CSV from any spreadsheet, or plain text."""

import re
from itertools import chain, islice

import numpy as np

from codes.formats.text import LineError, at_line, content_lines, integers
from codes.limits import check_size
from codes.sparse import SparseMatrix

_WRAPPING = str.maketrans("", "", "[]\"'")
_WORDS = {"0": 0, "1": 1, "false": 0, "true": 1}


def parse_table(text: str) -> SparseMatrix:
    rows = ((line, cells) for line, content in content_lines(text) if (cells := _cells(content)))
    head = list(islice(rows, 5))
    heading = None
    while head and _is_heading(head[0][1]):
        heading = head.pop(0)[1]
    if not head:
        raise LineError(1, "found no table of 0 and 1")
    first_line, first = head[0]
    # Row labels stand under an empty corner, as pandas and R write them; so does an empty margin.
    labels = int(not first[0] or (heading is not None and not heading[0]))

    n, ones, count = len(first) - labels, [], 0
    for line, cells in chain(head, rows):
        if len(cells) != len(first):
            raise LineError(line, f"found {len(cells)} values; line {first_line} has {len(first)}")
        if heading is None and labels and cells[0].strip():
            raise LineError(first_line, "the first value is missing")
        ones.append(np.flatnonzero(_bits(line, cells[labels:])))
        count += len(ones[-1])
        with at_line(line):
            check_size(len(ones), n, count)
    owners = np.repeat(np.arange(len(ones)), [len(row) for row in ones])
    return SparseMatrix.from_ones(len(ones), n, owners, np.concatenate(ones))


def _cells(content: str) -> list[str]:
    """Split a line at semicolons, commas, bars, tabs or spaces, or else between its digits."""
    content = re.sub(r"^\s*\w+\s*=\s*(?=\[)", "", content).translate(_WRAPPING)
    content = content.rstrip().rstrip(",;|\t ").lstrip("| ")
    if separator := next((mark for mark in ";|\t," if mark in content), None):
        return content.replace(",", "." if separator != "," else ",").split(separator)
    return list(content) if re.fullmatch("[01]+", content) else content.split()


def _is_heading(cells: list[str]) -> bool:
    """A title, names of columns, or their numbers; never a row of bits with a slip in it."""
    words = [cell.strip().lower() for cell in cells if cell.strip()]
    if words in ([str(i + start) for i in range(len(words))] for start in (0, 1)):
        return len(words) > 2 or len(words) < len(cells)
    return not any(word in _WORDS or re.fullmatch(r"[-+.\de]*\d[.]?", word) for word in words)


def _bits(line: int, cells: list[str]) -> list[int]:
    values = {}
    for cell in dict.fromkeys(cells):
        word = cell.strip().lower()
        values[cell] = _WORDS[word] if word in _WORDS else integers(line, [cell.strip()])[0]
        if values[cell] not in (0, 1):
            raise LineError(line, f"found {cell.strip()}; a table may hold only 0 and 1")
    return [values[cell] for cell in cells]
