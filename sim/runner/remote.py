"""A task as a Dask worker runs it."""

import pickle
import threading

from sim.runner.pipelines import Batch, Pipelines, choose_devices

KEPT_POINTS = 4  # several drivers may share a worker
_lock = threading.Lock()
_recent: dict[str, Pipelines] = {}


def run_task(
    threads: int, token: str, system: bytes, backend: str, key: int, start: int, stop: int
) -> Batch:
    """Simulate frames of the pickled `system`, with the pipelines of earlier tasks of `token`."""
    with _lock:
        pipelines = _recent.pop(token, None)
        if pipelines is None:
            for old in list(_recent):
                # A GPU pipeline takes most of its device's memory.
                if len(_recent) >= KEPT_POINTS or _recent[old].backend == "gpu":
                    del _recent[old]
            unpacked = pickle.loads(system)
            pipelines = Pipelines(unpacked, choose_devices(backend, unpacked)[0], threads)
        _recent[token] = pipelines
    return pipelines.run(key, start, stop)
