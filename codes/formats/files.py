"""Read a code from any matrix file, and write one."""

import gzip
import io
import logging
import os
import re
import zlib
from itertools import islice
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from codes.code import Code
from codes.formats.alist import format_alist, parse_alist
from codes.formats.binary import format_npz, parse_mat, parse_npy, parse_npz
from codes.formats.matrix_market import BANNER, format_matrix_market, parse_matrix_market
from codes.formats.qc import format_qc, parse_qc
from codes.formats.table import parse_table
from codes.formats.text import content_lines, decode
from codes.limits import MAX_FILE_BYTES
from codes.sparse import SparseMatrix

logger = logging.getLogger(__name__)

WRITERS = {
    ".alist": format_alist,
    ".qc": format_qc,
    ".mtx": format_matrix_market,
    ".npz": format_npz,
}


def read(path: str | os.PathLike[str], *, transpose: bool = False) -> Code:
    """The code in an alist, .qc, Matrix Market, .npz, .npy or .mat file, or a table of 0 and 1.

    The file may be gzipped. Where its suffix does not tell the format, its content does. Set
    `transpose` for a file that holds H with a row for each bit. The code is named after the file.
    """
    file = Path(path).expanduser()
    name = Path(file.name.removesuffix(".gz"))
    try:
        matrix, punctured = _parse(_content(file), name.suffix.lower())
        if transpose:
            if punctured is not None and punctured.any():
                raise ValueError("transpose must be false for a file with puncturing")
            matrix, punctured = matrix.transpose(), None
        elif matrix.m > matrix.n:
            logger.warning(
                f"{file}: H has more checks ({matrix.m}) than bits ({matrix.n}); "
                "if the file holds it the other way round, set transpose=true"
            )
        # Names like 96.3.963 have no suffix to drop.
        stem = name.name if name.suffix[1:].isdigit() else name.stem
        return Code.from_matrix(matrix, name=stem, punctured=punctured)
    except ValueError as error:
        raise ValueError(f"{file}: {error}") from None


def write(code: Code, path: str | os.PathLike[str]) -> None:
    """Save H as the suffix says: .alist, .qc, .mtx or .npz. Only .qc and .npz keep puncturing."""
    file = Path(path).expanduser()
    suffix = check_suffix(file)
    content = WRITERS[suffix](code)
    if code.punctured.any() and suffix in (".alist", ".mtx"):
        logger.warning(f"{file}: {suffix} has no place for the puncturing; .qc and .npz do")
    file.parent.mkdir(parents=True, exist_ok=True)
    file.write_bytes(content)


def check_suffix(path: str | os.PathLike[str]) -> str:
    """The suffix of a file to write, if it names a format. Call this before any long work."""
    suffix = Path(path).suffix.lower()
    if suffix not in WRITERS:
        raise ValueError(f"{path}: the name must end in one of {', '.join(WRITERS)}")
    return suffix


def _content(file: Path) -> bytes:
    too_large = ValueError(f"the file is larger than the {MAX_FILE_BYTES >> 20} MiB allowed")
    if file.stat().st_size > MAX_FILE_BYTES:
        raise too_large
    with file.open("rb") as stream:
        data = _up_to_limit(stream)
    if data.startswith(b"\x1f\x8b"):
        try:
            data = _up_to_limit(gzip.GzipFile(fileobj=io.BytesIO(data)))
        except (OSError, EOFError, zlib.error) as error:
            raise ValueError(f"the gzip file is damaged or cut short ({error})") from None
    if len(data) > MAX_FILE_BYTES:
        raise too_large
    if not data:
        raise ValueError("the file is empty")
    return data


def _up_to_limit(stream: io.BufferedIOBase) -> bytes:
    """In pieces, since one read would allocate the whole limit."""
    return b"".join(islice(iter(lambda: stream.read(2**20), b""), (MAX_FILE_BYTES >> 20) + 1))


def _parse(data: bytes, suffix: str) -> tuple[SparseMatrix, NDArray[np.bool_] | None]:
    if data.startswith(b"PK\3\4"):
        return parse_npz(data)
    if data.startswith(b"\x93NUMPY"):
        return parse_npy(data), None
    if data.startswith(b"MATLAB ") or (suffix == ".mat" and b"\0" in data[:4]):
        return parse_mat(data), None
    text = decode(data)
    if suffix == ".mtx" or text.lstrip()[: len(BANNER)].lower() == BANNER:
        return parse_matrix_market(text), None
    if suffix not in (".alist", ".qc", ".csv", ".tsv"):
        # Both begin with a few sizes, which are more than a table's zeros and ones.
        words = "".join(content for _, content in islice(content_lines(text), 1)).split()
        if all(re.fullmatch(r"\d+", word) for word in words) and set(words) - {"0", "1"}:
            suffix = {2: ".alist", 3: ".qc"}.get(len(words), suffix)
    if suffix == ".qc":
        return parse_qc(text)
    return (parse_alist(text) if suffix == ".alist" else parse_table(text)), None
