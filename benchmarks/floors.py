"""How long `mrsim analyze floor` takes to reach FER 1e-12, from an empty folder.

The time depends on the machine, so it is also given in frames: as many as a plain run of the same
chain would simulate, at the SNR that the estimate starts from, in the same processor time.
"""

import argparse
import tempfile
import time
from statistics import median

import sim
from benchmarks.contenders import Ours
from sim.results.text import records

CHAINS = {
    "default": (),
    "jitter": ("channel=perpendicular", "channel.jitter_share=0.8", "snr_db=[17,20]"),
}
_COMPILE = ("down_to=1e-3", "effort=0.01", "failures=8", "repeats=3", "steps=4")


def timed(name: str, overrides: list[str], folder: str) -> dict[str, str]:
    sim.analyze("floor", *CHAINS[name], *_COMPILE, output=None)
    began, processor_began = time.perf_counter(), time.process_time()
    table = sim.analyze("floor", *CHAINS[name], f"output={folder}", *overrides)
    seconds, processor = time.perf_counter() - began, time.process_time() - processor_began
    plain = Ours(*CHAINS[name][:2], f"snr_db={table.snr_db.iloc[0] - 0.5}")
    per_frame = median(plain(1000, seed).seconds / 1000 for seed in range(5))
    last = table.iloc[-1]
    return {
        "chain": name,
        "last row": f"{last.snr_db:g} dB, FER {last.fer:.1e}",
        "95% interval": f"{last.fer_low:.1e}..{last.fer_high:.1e}",
        "seconds": f"{seconds:.0f}",
        "of the processor": f"{processor:.0f}",
        "µs a plain frame": f"{1e6 * per_frame:.0f}",
        "plain frames": f"{processor / per_frame:.1e}",
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("overrides", nargs="*", help="more keys of `analyze floor`")
    parser.add_argument("--chain", choices=CHAINS, action="append", help="default: all")
    args = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        print(records([timed(name, args.overrides, folder) for name in args.chain or CHAINS]))


if __name__ == "__main__":
    main()
