"""Loading and launching CUDA kernels through CuPy, which is imported only when one is wanted."""

import importlib
import re
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, DTypeLike

DeviceArray: TypeAlias = Any

THREADS = 64  # in a block; few, since a detector has only one thread for each frame
OPTIONS = ("--std=c++17",)
_ROOT = Path(__file__).parents[1]
_INCLUDE = re.compile(r'^#include "(.+)"$', re.MULTILINE)


def cupy() -> Any:
    """The CuPy module."""
    return importlib.import_module("cupy")


def upload(values: ArrayLike, dtype: DTypeLike = np.int32) -> DeviceArray:
    """Copy a table to the current device."""
    return cupy().asarray(np.ascontiguousarray(values, dtype))


def source_of(file: str, **constants: float) -> str:
    """A file's text behind its constants, with includes pasted in for CuPy's cache to see."""
    text = _INCLUDE.sub(lambda found: source_of(found[1]), (_ROOT / file).read_text("utf-8"))
    spelled = {n: f"{v!r}f" if isinstance(v, float) else int(v) for n, v in constants.items()}
    return "".join(f"#define {name} {value}\n" for name, value in spelled.items()) + text


class Columns:
    """Device arrays of one width: a column for each frame. `count` of them are in use."""

    def __init__(self, stride: int):
        self.stride, self.count, self.bytes = stride, 0, 0

    def array(self, rows: int, dtype: DTypeLike = np.float32) -> DeviceArray:
        """Return zeros of shape (rows, stride)."""
        array = cupy().zeros((rows, self.stride), dtype)
        self.bytes += array.nbytes
        return array


class Module:
    """The kernels of one .cu file, for the device that is current when they are launched."""

    def __init__(self, file: str, **constants: float):
        self._module = cupy().RawModule(code=source_of(file, **constants), options=OPTIONS)
        self._kernels: dict[str, Any] = {}

    def launch(self, name: str, rows: int, columns: Columns, *arguments: Any) -> None:
        """Run a thread for each row and each column in use, as name(count, stride, *arguments)."""
        if not rows or not columns.count:
            return
        if name not in self._kernels:
            self._kernels[name] = self._module.get_function(name)
        grid = (int(rows), -(-columns.count // THREADS))
        typed = tuple(map(_typed, (columns.count, columns.stride, *arguments)))
        self._kernels[name](grid, (THREADS,), typed)


def _typed(argument: Any) -> Any:
    """CuPy would pass Python's numbers as 64 bits; the kernels take int and float."""
    if type(argument) in (int, bool):
        return np.int32(argument)
    return np.float32(argument) if type(argument) is float else argument
