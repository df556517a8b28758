"""What the speed benchmark times. Each contender runs some frames under a seed."""

import cProfile
import subprocess
import time
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

import codes
from sim.chain import CpuPipeline
from sim.config import Stop, compose
from sim.runner import simulate

_KERNELS = {
    "_encode": "encode",
    "read_back": "channel",
    "detect": "detect",
    "detect_memoryless": "detect",
    "decode": "decode",
    "_count_errors": "count",
}


class Sample(NamedTuple):
    frames: int
    wrong: int | None
    seconds: float


Run = Callable[[int, int], Sample]
"""From a count of frames and a seed."""


class Ours:
    """The whole chain on one core."""

    def __init__(self, *overrides: str):
        self.settings = compose([*overrides, "backend=cpu", "output=null"])
        self.system = self.settings.system(self.settings.snr_db[0])
        self._pipeline = CpuPipeline(self.system)
        self._pipeline.run(0, 0, 1)

    def __call__(self, frames: int, seed: int) -> Sample:
        began = time.perf_counter()
        failures = self._pipeline.run(seed, 0, frames)
        return Sample(frames, len(failures.frame), time.perf_counter() - began)

    def with_workers(self, workers: int) -> Run:
        """Through the runner and its threads, as `mrsim run` does it."""

        def run(frames: int, seed: int) -> Sample:
            job = replace(self.settings, workers=workers, seed=seed, stop=Stop(None, frames))
            (row,) = simulate(job)
            return Sample(frames, row["frame_errors"], row["seconds"])

        return run

    def by_stage(self, frames: int) -> dict[str, float]:
        """Microseconds for each frame, and then the decoder's sweeps for each frame."""
        profile, sweeps = cProfile.Profile(), self._pipeline.sweeps
        total = profile.runcall(self, frames, 1).seconds
        times = dict.fromkeys(_KERNELS.values(), 0.0)
        for entry in profile.getstats():
            if (name := getattr(entry.code, "co_name", None)) in _KERNELS:
                times[_KERNELS[name]] += entry.inlinetime
        times |= {"rest": total - sum(times.values()), "all": total}
        micros = {stage: 1e6 * seconds / frames for stage, seconds in times.items()}
        return micros | {"sweeps": (self._pipeline.sweeps - sweeps) / frames}


def numpy_noise(frames: int, seed: int) -> Sample:
    rng, began = np.random.default_rng(seed), time.perf_counter()
    for _ in range(frames):
        rng.standard_normal(7982, dtype=np.float32)
    return Sample(frames, None, time.perf_counter() - began)


def aff3ct(binary: str | None, like: Ours, decoder: str, scratch: Path) -> Run | str:
    """AFF3CT's inter-frame float32 decoder, or why it is missing.

    It sends the all-zero codeword and takes its fast noise, both in its favour.
    """
    if binary is None:
        return "give --aff3ct PATH"
    code, snr_db = like.system.code, like.system.snr_db
    # It counts errors in the first k bits, so the message goes there.
    message_first = np.argsort(~np.isin(np.arange(code.n), code.message_positions), kind="stable")
    codes.write(codes.Code.from_matrix(code.matrix()[:, message_first]), scratch / "first.alist")
    options = (
        f"-C LDPC -K {code.k} -N {code.n} -m {snr_db} -M {snr_db} -t 1 -e 1000000000 --ter-freq 0 "
        f"-i {like.system.decoder.iterations} --dec-simd INTER {decoder} --dec-h-path first.alist "
        "--src-type AZCW --enc-type AZCW --chn-implem FAST"
    ).split()

    def run(frames: int, seed: int) -> Sample:
        command = [
            str(Path(binary).resolve()),
            *options,
            "--sim-max-fra",
            str(frames),
            "-S",
            str(seed),
        ]
        printed = subprocess.run(command, cwd=scratch, capture_output=True, text=True).stdout
        *_, line = (line for line in printed.splitlines() if "||" in line and line[0] != "#")
        cells = line.replace("||", "|").split("|")
        return Sample(int(cells[2]), int(cells[4]), int(cells[2]) * code.k / float(cells[7]) / 1e6)

    try:
        run(16, 0)
    except (OSError, ValueError):
        return f"{binary} does not run this decoder with --dec-simd INTER"
    return run


def itpp(like: Ours, scratch: Path) -> Run | str:
    """IT++ through itpp_chain.cpp, or why it is missing."""
    driver, code, trellis = scratch / "itpp_chain", like.system.code, like.system.link.trellis
    build = ["g++", "-O3", "-march=native", str(Path(__file__).with_name("itpp_chain.cpp"))]
    try:
        if not driver.exists():
            subprocess.run([*build, "-litpp", "-o", driver], check=True, capture_output=True)
    except (OSError, subprocess.CalledProcessError):
        return "needs g++ and libitpp-dev"
    codes.write(code, scratch / "h.alist")

    def run(frames: int, seed: int) -> Sample:
        words = code.encode(np.random.default_rng(seed).integers(0, 2, (frames, code.k), np.uint8))
        mask = np.isin(np.arange(code.n), code.message_positions)
        np.vstack([mask, words]).tofile(scratch / "words")
        arguments = map(str, ["h.alist", "words", frames, seed, trellis.sigma, *trellis.target])
        wrong, seconds = subprocess.check_output([str(driver), *arguments], cwd=scratch).split()
        return Sample(frames, int(wrong), float(seconds))

    return run
