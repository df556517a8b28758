"""Imports run one way: sim -> decoders -> channels, codes -> accel."""

import ast
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
MAY_USE = {
    "accel": set(),
    "codes": {"accel"},
    "channels": {"accel"},
    "decoders": {"accel", "channels", "codes"},
    "sim": {"accel", "channels", "codes", "decoders"},
}
ONLY_FOR_SIM = {"hydra", "omegaconf", "pandas", "pyarrow", "dask", "distributed", "matplotlib"}


def imported(source):
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.Import):
            yield from (alias.name.partition(".")[0] for alias in node.names)
        elif isinstance(node, ast.ImportFrom) and node.level == 0:
            yield node.module.partition(".")[0]


def test_imports_inside_functions_are_seen():
    assert set(imported("import a.b\ndef f():\n    from c.d import e")) == {"a", "c"}


@pytest.mark.parametrize("package", MAY_USE)
def test_imports_run_one_way(package):
    forbidden = {*MAY_USE, "tests", "benchmarks"} - MAY_USE[package] - {package}
    if package != "sim":
        forbidden |= ONLY_FOR_SIM | {"argparse"}
    files = list((ROOT / package).rglob("*.py"))
    assert files
    wrong = {str(f.relative_to(ROOT)): forbidden & set(imported(f.read_bytes())) for f in files}
    assert {file: names for file, names in wrong.items() if names} == {}
