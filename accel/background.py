"""Long kernels, run so that Ctrl-C is still heard."""

import threading
from collections.abc import Callable
from concurrent.futures import Future
from typing import Any, TypeVar

T = TypeVar("T")


def interruptible(kernel: Callable[..., T], *arguments: Any) -> T:
    """Call a kernel that releases the GIL. After an interrupt it runs on, unheeded, to its end."""
    outcome: Future[T] = Future()

    def work() -> None:
        try:
            outcome.set_result(kernel(*arguments))
        except Exception as error:
            outcome.set_exception(error)

    threading.Thread(target=work, daemon=True).start()
    return outcome.result()
