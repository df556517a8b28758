"""Build the wheel, install it away from the checkout, and use it from an empty folder."""

import os
import shutil
import subprocess
import sys
import sysconfig
import tempfile
import venv
import zipfile
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
PACKAGES = ("sim", "channels", "decoders", "codes", "accel", "conf")


def build(scratch: Path) -> Path:
    """Build from a copy, so that no stale build folder can supply a missing file."""
    source = scratch / "source"
    for package in PACKAGES:
        shutil.copytree(ROOT / package, source / package, ignore=shutil.ignore_patterns("__pyc*"))
    for name in ("pyproject.toml", "README.md", "LICENSE"):
        shutil.copy(ROOT / name, source)
    wanted = {
        file.relative_to(source).as_posix()
        for package in PACKAGES
        for file in (source / package).rglob("*.*")
    }
    command = [sys.executable, "-m", "build", "--wheel", "--outdir", scratch, source]
    subprocess.run(command, check=True, stdout=subprocess.DEVNULL)
    (wheel,) = scratch.glob("*.whl")
    if missing := wanted - set(zipfile.ZipFile(wheel).namelist()):
        sys.exit(f"the wheel lacks {', '.join(sorted(missing))}")
    return wheel


def install(wheel: Path, home: Path) -> Path:
    """A new environment. It borrows this one's libraries, but not its link to the checkout."""
    venv.create(home, symlinks=True)
    pip = [sys.executable, "-m", "pip", "--python", home / "bin" / "python"]
    subprocess.run([*pip, "install", "-q", "--no-deps", "--no-index", wheel], check=True)
    (packages,) = home.glob("lib/*/site-packages")
    (packages / "libraries.pth").write_text(sysconfig.get_path("purelib"))
    return home / "bin"


def use(programs: Path, folder: Path) -> None:
    folder.mkdir()
    environment = {name: value for name, value in os.environ.items() if name != "PYTHONPATH"}
    for program, *arguments in [
        ["python", "-c", "import sim, sys; assert sim.__file__.startswith(sys.prefix)"],
        ["mrsim", "run", "snr_db=[6.5,7]", "stop.frame_errors=20"],
        ["mrsim", "show"],
        ["mrsim", "plot", "-o", "curves.pdf"],
        ["mrsim", "reproduce", "--list"],
    ]:
        subprocess.run([programs / program, *arguments], check=True, cwd=folder, env=environment)
    if (left := sorted(os.listdir(folder))) != ["curves.pdf", "results"]:
        sys.exit(f"the working directory holds {left}")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as name:
        scratch = Path(name).resolve()
        use(install(build(scratch), scratch / "environment"), scratch / "elsewhere")
    print("The wheel works.")
