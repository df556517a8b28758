"""Explain the failed frames of one point, and estimate the error rates at higher SNRs.

mrsim analyze floor                                     down to FER 1e-12, in a few minutes
mrsim analyze floor channel=perpendicular channel.jitter_share=0.8 snr_db=17 down_to=1e-9
mrsim analyze floor train_snr_db=9.5 failures=50 estimate=false
mrsim analyze floor train_snr_db=7 frame=123            one frame, pass by pass

train_snr_db  the point whose failures are used; by default the last SNR, from snr_db or in half
              decibels, with a FER of 1e-3 or more; beyond snr_db only if the FER there is over 0.1
failures      how many to use (1000); stored ones count, and stop.max_frames and max_seconds hold
estimate      false only explains the failures
down_to       the estimate covers snr_db above train_snr_db, and goes on to this FER (1e-12)
step_db       between its rows, beside those of snr_db (0.5)
repeats       independent estimates, whose spread gives the interval (8)
effort        multiplies the frames of each repeat, and so the time (1)
steps         of each frame's random walk at each SNR (12)
format        text, or json

Ctrl-C loses little: the same command goes on from the last SNR that was finished.
"""

import json
import logging
import sys
from typing import Any

import numpy as np

from codes.graph.cycles import circulant_size
from sim.analysis.floor import UNUSED_KEYS, FloorJob, Keys, explain, obstacle
from sim.api import load
from sim.chain.replay import replay
from sim.cli.arguments import parse_command
from sim.plots import curves, families, style
from sim.progress import Progress, doing
from sim.results import estimates, text
from sim.results.iteration_limit import warn_of_low_limit
from sim.results.labels import name_of
from sim.results.schema import RATES
from sim.results.snr import snr_name
from sim.runner import Row

_ESTIMATE_KEYS = ["down_to", "step_db", "steps", "repeats", "effort"]
_HEADINGS = "       FER  95% interval           BER           counted  families"

log = logging.getLogger(__name__)


def main(argv: list[str]) -> int:
    settings, keys = parse_command(argv, Keys, "mrsim analyze floor", __doc__, UNUSED_KEYS)
    _warn_of_unused(keys)
    job = FloorJob(settings, keys, Progress(sys.stderr))
    if keys.frame is not None:
        _print_passes(job, keys.frame)
        return 0
    reason = obstacle(settings) if keys.estimate else "estimate is false"
    if reason and keys.estimate:
        log.warning("No estimate: %s. The failures are still explained.", reason)

    point, row, is_text = job.point, job.training, keys.format == "text"
    frames, q = row["failed_frames"], circulant_size(settings.code)
    with doing(f"replaying {len(frames)} failed frames"):
        failures = explain.classify(point.system, replay(point.system, point.key, frames))
    snr = snr_name(settings.definition, settings.stages["channel"].config())
    if is_text:
        print(f"{name_of(row)}\n")
        print(f"{len(frames)} failures at {snr} = {point.snr_db:g} dB, FER {row['fer']:.2e}")
        print("first failed frames:", *frames[:8], end="\n\n")
        print(explain.report(failures, q), end="\n\n", flush=True)
    warn_of_low_limit([row])

    rows: list[Row] = []
    try:
        if is_text and not reason:
            print(f"{snr + ' (dB)':>11}{_HEADINGS}")
        for found in [] if reason else job.rows():
            rows.append(found)
            if is_text:
                print(_line(found, len(snr) + 5), flush=True)
    finally:
        if not is_text:
            print(json.dumps(_as_json(job, failures, rows, reason), indent=2), flush=True)
    if is_text and rows:
        _print_end(job, rows, q)
    if rows and settings.output:
        _draw(settings.output, settings.curve, sys.stdout if is_text else sys.stderr)
    return 0


def _warn_of_unused(keys: Keys) -> None:
    """Name the keys that `frame` or `estimate=false` leave without effect."""
    unused, why = [] if keys.estimate else _ESTIMATE_KEYS, "estimate is false"
    if keys.frame is not None:
        unused, why = ["failures", *_ESTIMATE_KEYS], "frame replays one frame, and no more"
    for key in unused:
        if getattr(keys, key) != getattr(Keys, key):
            log.warning("%s has no effect: %s", key, why)


def _print_passes(job: FloorJob, frame: int) -> None:
    seen = replay(job.point.system, job.point.key, [frame])
    passes = [np.flatnonzero(bits != seen.codewords[0]).tolist() for bits in seen.decisions[:, 0]]
    if job.keys.format == "json":
        print(json.dumps({"frame": frame, "wrong_bits": passes}))
        return
    for number, wrong in enumerate(passes, start=1):
        bits = explain.bit_list(wrong, circulant_size(job.settings.code))
        print(f"pass {number}: {len(wrong)} wrong bits  {bits}".rstrip())


def _line(row: Row, width: int) -> str:
    interval = f"{row['fer_low']:.1e}..{row['fer_high']:.1e}"
    if row["at_least"]:
        interval = f"at least {row['fer_low']:.1e}"
    count = "{frame_errors} in {frames:,}".format(**json.loads(row["details"])["count"])
    leading = text.shares(json.loads(row["families"]))
    rates = f"{row['fer']:.2e}  {interval:16}  {row['ber']:.2e}"
    return f"{row['snr_db']:{max(width, 11)}g}  {rates}  {count:>16}  {leading}"


def _print_end(job: FloorJob, rows: list[Row], q: int) -> None:
    doubts = dict.fromkeys(json.loads(row["details"])["doubt"] for row in rows)
    for doubt in filter(None, doubts):
        print(f'"At least" means that the truth may be far higher, because {doubt}.')
    if job.levelled_off:
        print("The rates have levelled off, as with a defect or a jitter that ignores the SNR.")
    if job.last and job.last.failures:
        print(f"\nAt {job.last.snr_db:g} dB, by the estimate:\n")
        print(explain.report(job.last.failures, q))


def _as_json(
    job: FloorJob, failures: list[explain.Failure], rows: list[Row], reason: str | None
) -> dict[str, Any]:
    training = {name: job.training[name] for name in ("snr_db", "frames", "frame_errors", *RATES)}
    return {
        "name": name_of(job.training),
        "snr_definition": job.settings.definition,
        "training": training | {"families": explain.family_shares(failures)},
        "no_estimate": reason,
        "levelled_off": job.levelled_off,
        "estimates": [
            {name: row[name] for name in ("snr_db", *RATES, "at_least", "method")}
            | {"families": json.loads(row["families"])}
            | {name: json.loads(row["details"])[name] for name in ("events", "count", "doubt")}
            for row in rows
        ],
    }


def _draw(output: str, curve: str, stream: Any) -> None:
    counted, estimated = (read(output) for read in (load, estimates.load_estimates))
    chart = families.chart(*(table[table["curve"] == curve] for table in (counted, estimated)))
    picture = style.picture_path(output, f"floor-{curve[:6]}")
    assert picture is not None
    style.save(curves.figure_of(chart), picture)
    print(f"\npicture: {picture}", file=stream)
    print(f"estimate: {estimates.path_of(output, curve).absolute()}", file=stream)
