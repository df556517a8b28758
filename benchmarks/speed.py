"""mrsim beside its peers, in message bits a second on one core.

The contenders of a race take turns, and each ratio is the median over the rounds.
"""

import argparse
import tempfile
from collections.abc import Mapping
from pathlib import Path
from statistics import median

from benchmarks.contenders import Ours, Run, Sample, aff3ct, itpp, numpy_noise
from sim.results.text import records

AWGN = ("channel=awgn", "snr_db=4.5", "decoder.iterations=20")
LAYERED = ("decoder=min_sum", "decoder.schedule=layered")
JITTER = ("channel=perpendicular", "channel.jitter_share=0.8", "snr_db=18.25")
K = 7061


def race(title: str, contenders: Mapping[str, Run | str], rounds: int, seconds: float) -> None:
    """Print each contender's speed and FER, and how many times as fast the first one is."""
    runs = {name: run for name, run in contenders.items() if callable(run)}
    sizes = {name: _frames_for(run, seconds) for name, run in runs.items()}
    samples: dict[str, list[Sample]] = {name: [] for name in runs}
    for seed in range(1, rounds + 1):
        for name, run in runs.items():
            samples[name].append(run(sizes[name], seed))
    speeds = {name: [s.frames * K / s.seconds / 1e6 for s in samples[name]] for name in runs}
    first, rows = next(iter(speeds.values())), []
    for name in runs:
        frames, wrong = sum(s.frames for s in samples[name]), [s.wrong for s in samples[name]]
        errors = sum(count or 0 for count in wrong)
        ratios = [a / b for a, b in zip(first, speeds[name], strict=True)]
        rows.append(
            {
                title: name,
                "Mb/s": f"{median(speeds[name]):.4g}",
                "FER": None if None in wrong else f"{errors / frames:.1e} ({errors}/{frames:,})",
                "first / this": f"{median(ratios):.2f}",
                "range": f"{min(ratios):.2f}..{max(ratios):.2f}",
            }
        )
    print(records(rows), flush=True)
    for name in contenders.keys() - runs.keys():
        print(f"{name} is missing: {contenders[name]}")
    print()


def stages(chains: Mapping[str, Ours], rounds: int, seconds: float) -> None:
    """Print where the time goes, and the time for each bit and iteration."""
    sizes = {name: _frames_for(chain, seconds) for name, chain in chains.items()}
    taken = [{name: c.by_stage(sizes[name]) for name, c in chains.items()} for _ in range(rounds)]
    rows = []
    for name, chain in chains.items():
        times = {stage: median(t[name][stage] for t in taken) for stage in taken[0][name]}
        each = 1e3 * times["all"] / times["sweeps"] / chain.system.code.n
        cells = {stage: f"{value:.1f}" for stage, value in times.items()}
        rows.append({"µs a frame": name, **cells, "ns / bit / sweep": f"{each:.2f}"})
    print(records(rows))


def _frames_for(run: Run, seconds: float) -> int:
    frames = 16
    while (taken := run(frames, 0).seconds) < seconds / 8:
        frames *= 4
    return 16 * max(round(frames * seconds / taken / 16), 1)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--aff3ct", metavar="PATH", help="a binary with the inter-frame decoders")
    parser.add_argument("--rounds", type=int, default=5)
    parser.add_argument("--seconds", type=float, default=1.5, help="for each contender and round")
    args = parser.parse_args()
    spa, min_sum = Ours(*AWGN), Ours(*AWGN, *LAYERED)
    pr2, epr2, jitter = Ours("snr_db=8"), Ours("channel=epr2", "snr_db=9"), Ours(*JITTER)
    with tempfile.TemporaryDirectory() as folder:
        scratch = Path(folder)
        flooding = "--dec-type BP_FLOODING --dec-implem SPA"
        layered = "--dec-implem NMS --dec-norm 0.75 --dec-type BP_HORIZONTAL_LAYERED"
        races: dict[str, dict[str, Run | str]] = {
            "AWGN 4.5 dB, sum-product": {
                "mrsim": spa,
                "AFF3CT": aff3ct(args.aff3ct, spa, flooding, scratch),
            },
            "AWGN 4.5 dB, layered min-sum": {
                "mrsim": min_sum,
                "AFF3CT": aff3ct(args.aff3ct, min_sum, layered, scratch),
                "AFF3CT, legacy": aff3ct(args.aff3ct, min_sum, layered + "_LEGACY", scratch),
            },
            "PR2 8 dB": {
                "mrsim": pr2,
                "mrsim, max-log-MAP": Ours("snr_db=8", "detector=max_log_map"),
                "IT++, max-log-MAP": itpp(pr2, scratch),
                "NumPy's noise alone": numpy_noise,
                "mrsim, jitter and GPR": jitter,
            },
            "EPR2 9 dB": {"mrsim": epr2, "IT++, max-log-MAP": itpp(epr2, scratch)},
            "PR2 8 dB, by the runner": {"2 workers": pr2.with_workers(2), "1": pr2.with_workers(1)},
        }
        for title, contenders in races.items():
            race(title, contenders, args.rounds, args.seconds)
    chains = {"sum-product": spa, "min-sum": min_sum, "PR2": pr2, "EPR2": epr2, "jitter": jitter}
    chains["sum-product, n × 10"] = Ours(*AWGN, "code.p=3079")
    chains["min-sum, n × 10"] = Ours(*AWGN, *LAYERED, "code.p=3079")
    chains["PR2, n × 10"] = Ours("snr_db=8", "code.p=3079")
    stages(chains, args.rounds, args.seconds / 2)


if __name__ == "__main__":
    main()
