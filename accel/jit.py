"""Decorators that compile kernels with numba."""

import hashlib
import inspect
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

from numba import njit
from numba.extending import is_jitted

Function = TypeVar("Function", bound=Callable[..., Any])

# Kernels never allocate, so they can do without reference counts, which cost atomic operations.
_OPTIONS: dict[str, Any] = {"error_model": "numpy", "_nrt": False, "no_cfunc_wrapper": True}


def kernel(function: Function) -> Function:
    """Compile `function` to run without the GIL, and keep the machine code on disk.

    A kernel may be a closure over numbers, which become compile-time constants.
    """
    # Numba's cache sees changes only in the function's own file, and closures share one symbol.
    # A name that covers the constants and all the source that can be inlined repairs both.
    constants = [cell.cell_contents for cell in function.__closure__ or ()]
    callees = [value.py_func for value in function.__globals__.values() if is_jitted(value)]
    sources: list[Any] = [kernel, function, *callees]
    folders = {Path(inspect.getfile(source)).parent for source in sources}
    version = repr((constants, sorted(map(_source_digest, folders))))
    function.__qualname__ += "_" + hashlib.sha256(version.encode()).hexdigest()[:12]
    try:
        return cast(Function, njit(nogil=True, cache=True, **_OPTIONS)(function))
    except RuntimeError:  # nowhere to write a cache, as on some cluster nodes
        return cast(Function, njit(nogil=True, **_OPTIONS)(function))


def inline(function: Function) -> Function:
    """Compile `function` into each kernel that calls it. Python cannot call it."""
    return cast(Function, njit(forceinline=True, no_cpython_wrapper=True, **_OPTIONS)(function))


def subroutine(function: Function) -> Function:
    """Compile `function` for kernels to call, once for each set of constant arguments."""
    return cast(Function, njit(no_cpython_wrapper=True, **_OPTIONS)(function))


@cache
def _source_digest(folder: Path) -> str:
    sources = b"".join(path.read_bytes() for path in sorted(folder.glob("*.py")))
    return hashlib.sha256(sources).hexdigest()
