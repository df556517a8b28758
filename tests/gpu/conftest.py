import shutil
import sys

import pytest

from tests.gpu.stand_in import StandIn


def has_device():
    try:
        import cupy

        return cupy.cuda.runtime.getDeviceCount() > 0
    except Exception:
        return False


@pytest.fixture
def host(need, monkeypatch):
    """The stand-in, in CuPy's place."""
    need(shutil.which("g++"), "g++")
    stand_in = StandIn()
    monkeypatch.setitem(sys.modules, "cupy", stand_in)
    return stand_in


@pytest.fixture(params=["ascending", "descending", "shuffled", *["device"] * has_device()])
def anywhere(request):
    """The host in three orders of threads, and a real GPU where there is one."""
    if request.param != "device":
        request.getfixturevalue("host").order = request.param_index
