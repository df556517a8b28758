"""What the numbers in a file mean as elements of GF(q), and tables and arrays of such numbers."""

import io
from collections.abc import Sequence
from typing import Any

import numpy as np

from accel.files.text import LineError
from accel.memory import Array
from codes.formats.grid import Grid, rectangle, take_size_line
from codes.formats.shifts import shift_in
from codes.gf.field import Field
from codes.gf.matrix import FieldMatrix
from codes.limits import check_size
from codes.sparse import nonzero_entries

READINGS = ("exponent", "exponent+1", "polynomial")
ASK = "set code.labels=exponent, exponent+1 or polynomial"


def elements(field: Field, reading: str) -> dict[int, int]:
    """Return the element that each number stands for. None stands for 0.

    >>> [elements(Field.of(8), reading)[4] for reading in READINGS]
    [6, 3, 4]
    """
    if reading == "polynomial":
        return {value: value for value in range(1, field.q)}
    return dict(enumerate(field.powers.tolist(), start=int(reading == "exponent+1")))


def as_labels(values: Array, field: Field, reading: str) -> Array:
    """Return the element for each of `values`, or 0 for one that `reading` does not allow."""
    known, (distinct, which) = elements(field, reading), np.unique(values, return_inverse=True)
    return np.array([known.get(value, 0) for value in distinct.tolist()], np.uint8)[which]


def settled(values: Array, field: Field, readings: Sequence[str]) -> str | None:
    """Return one of `readings` if all those that allow the `values` give the same labels."""
    labels = {reading: as_labels(values, field, reading) for reading in readings}
    fitting = {found.tobytes(): reading for reading, found in labels.items() if found.all()}
    return fitting.popitem()[1] if len(fitting) == 1 else None


def not_allowed(value: float, field: Field, reading: str) -> str:
    known = elements(field, reading)
    return (
        f"found the value {value:g}, but with code.labels={reading} the labels of GF({field.q}) "
        f"run from {min(known)} to {max(known)}"
    )


def from_table(table: Any, field: Field, reading: str | None, notes: list[str]) -> FieldMatrix:
    """Read H written out in full, or a sparse array. Among exponents, −1 is the element 0."""
    is_dense = isinstance(table, np.ndarray)
    is_guess = reading is None
    if reading is None:
        is_signed = is_dense and table.dtype.kind in "if" and (table < 0).any()
        reading = "exponent" if is_signed else "polynomial"
        if is_signed and (table == 0).sum() > (table < 0).sum():
            row, column = np.argwhere(table < 0)[0]
            raise ValueError(
                f"H[{row}, {column}] is negative, a dash or NaN, but 0 seems to mark the zeros: "
                "mend that entry, or set code.labels=exponent"
            )
    offset = int(reading == "exponent")
    if offset and not is_dense:
        raise ValueError("a sparse matrix cannot hold code.labels=exponent, where 0 is a label")
    shape, rows, columns, values = nonzero_entries(table + 1.0 if offset else table, "numbers")
    values = values - offset
    labels = as_labels(values, field, reading)
    for i in np.flatnonzero(labels == 0)[:1]:
        raise ValueError(f"H[{rows[i]}, {columns[i]}]: {not_allowed(values[i], field, reading)}")
    if is_guess and not offset and not settled(values, field, READINGS[1:]):
        notes.append(
            "the entries are read as polynomials. If they are exponents plus 1, set "
            "code.labels=exponent+1; code.labels=polynomial ends this warning"
        )
    return FieldMatrix.from_entries(field, *shape, rows, columns, labels)


def grid_values(grid: Grid, q: int) -> Array:
    """Return the whole numbers of a grid. A dash is −1."""
    if grid.is_sparse:
        raise LineError(grid.line, "with code.q, save H as a full matrix or in a .mat file")
    rows = rectangle(take_size_line(grid, q), blanks_are_zeros=False)
    return np.array([[shift_in(line, cell) for cell in cells] for line, cells in rows])


def market_values(text: str) -> Any:
    """Return the matrix in a Matrix Market file."""
    from scipy.io import mminfo, mmread

    check_size(*mminfo(io.StringIO(text.lstrip()))[:3])
    return mmread(io.StringIO(text.lstrip()))
