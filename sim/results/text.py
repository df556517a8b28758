"""Results as text: a table to read, and CSV for other programs."""

from collections.abc import Mapping, Sequence
from typing import Any

import pandas as pd

from sim.results.labels import SNR_NAMES, name_curves

_HEADINGS = [
    *("frames", "frame errors", "undetected", "bit errors"),
    *("FER", "95% interval", "BER", "95% interval", "Mb/s"),
]


def table(results: pd.DataFrame) -> str:
    """A block for each curve of merged results, under a line that says what they all share."""
    title, labels = name_curves(results)
    cells: dict[str, list[list[str]]] = {curve: [] for curve in labels}
    for row in results.itertuples():
        lines = cells[str(row.curve)]
        if not lines:
            definition = str(row.snr_definition)
            lines.append([f"{SNR_NAMES.get(definition, 'SNR')} (dB)", *_HEADINGS])
        lines.append(_cells(row))
    blocks = [f"{labels[curve]}\n{aligned(lines)}".lstrip("\n") for curve, lines in cells.items()]
    return "\n\n".join([title, *blocks] if title else blocks)


def aligned(lines: Sequence[Sequence[str]]) -> str:
    """
    >>> print(aligned([["code", "n"], ["a", "200"]]))
    code    n
       a  200
    """
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    return "\n".join("  ".join(map(str.rjust, line, widths)) for line in lines)


def records(rows: Sequence[Mapping[str, Any]]) -> str:
    """Rows with the same keys, under those keys."""
    cells = [["-" if value is None else str(value) for value in row.values()] for row in rows]
    return aligned([list(rows[0]), *cells]) if rows else ""


def csv(results: pd.DataFrame) -> str:
    """Every column. Text that a spreadsheet would run as a formula gets a leading apostrophe."""
    return results.map(_defused).to_csv(index=False, lineterminator="\n")


def _defused(cell: Any) -> Any:
    is_formula = isinstance(cell, str) and cell.lstrip().startswith(("=", "+", "-", "@"))
    return "'" + cell if is_formula else cell


def _cells(row: Any) -> list[str]:
    counts = (row.frames, row.frame_errors, row.undetected_errors, row.bit_errors)
    cells = [f"{row.snr_db:g}", *(f"{count:,}" for count in counts)]
    for rate, low, high in (
        (row.fer, row.fer_low, row.fer_high),
        (row.ber, row.ber_low, row.ber_high),
    ):
        cells += [f"{rate:.2e}", f"{low:.1e}..{high:.1e}"] if rate else ["0", f"< {high:.1e}"]
    return [*cells, f"{row.frames * row.k / row.seconds / 1e6:.1f}" if row.seconds else "-"]
