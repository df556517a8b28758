"""Monte Carlo simulation of LDPC codes on magnetic recording channels.

`run` simulates, `load` reads stored results and `plot` draws them.
"""

from typing import TYPE_CHECKING, Any

from sim.version import VERSION as __version__

if TYPE_CHECKING:
    from sim.api import load, plot, run

__all__ = ["__version__", "load", "plot", "run"]


def __getattr__(name: str) -> Any:
    # Imported on first use, so that a command that needs no pandas does not wait for it.
    if name in __all__:
        from sim import api

        return getattr(api, name)
    raise AttributeError(f"module 'sim' has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
