"""Floor estimates beside the truth, with the default keys and a training FER of 1e-3 or more.

python -m tests.floors.validation results/validation/floors [NAME ...]

That stores the estimates in the folder, and writes a table and a picture beside it. `make validate`
checks the same cases. The 10GBASE-T matrix is not ours to ship, so its case runs only if the
variable MRSIM_10GBASE_T names an alist file of it.
"""

import os
import sys
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.special import gammaincinv

import codes
import sim
from sim.plots import style
from tests.codes.margulis import margulis
from tests.floors import closed_forms


class Truth(NamedTuple):
    snr_db: float
    fer: float
    low: float
    high: float


def counted(snr_db, errors, frames):
    low, high = gammaincinv([errors, errors + 1], [0.025, 0.975]) / frames
    return Truth(snr_db, errors / frames, low, high)


def exact(formula, *snrs):
    return [Truth(snr_db, *[float(formula(snr_db))] * 3) for snr_db in snrs]


@dataclass(frozen=True)
class Case:
    keys: str
    truths: list[Truth]
    code: Callable[[], codes.Code] | None = None


def _three_rows_of_shifts():
    last = [0, 3, 7, 12, 20, 30, 44, 19, 52, 26, 58, 39]
    return codes.Code.from_shifts([[0] * 12, list(range(12)), last], 61)


def _planted_fer(snr_db):
    return closed_forms.planted_fer(closed_forms.planted(127, 12), 12, snr_db)


N119, N104 = (
    "code=random_qc code.p=17 code.block_columns=7",
    "code=random_qc code.p=13 code.block_columns=8",
)
INTEGER = "detector=max_log_map decoder=fixed_min_sum"
JITTER = "channel=perpendicular channel.jitter_share=0.8"
TRANSITION = Path(__file__).parents[2] / "examples/measured/transition.csv"
# Each count is of `mrsim run` with the same keys, unless its source is named.
CASES = {
    "uncoded, AWGN": Case(
        "code=uncoded code.n=1000 channel=awgn",
        exact(lambda snr_db: closed_forms.uncoded_fer(1000, snr_db), 13, 15.5),
    ),
    "uncoded, dicode": Case(
        "code=uncoded code.n=200 channel=dicode",
        exact(lambda snr_db: closed_forms.dicode_fer(200, snr_db), 14, 15),
    ),
    "planted weak part": Case(
        "channel=awgn decoder.iterations=20 train_snr_db=2.6",
        exact(_planted_fer, 4.5, 6.5),
        lambda: closed_forms.planted(127, 12),
    ),
    "Margulis": Case(
        "channel=awgn decoder=fixed_min_sum decoder.iterations=30 decoder.scale=0.8125 "
        "train_snr_db=1.8",
        # The last two are lower bounds, from shifting the noise toward the (12,4) sets alone.
        [counted(2.6, 12, 55_585_706), Truth(2.8, 5.8e-8, 4.5e-8, 1), Truth(3.2, 1.1e-8, 1e-8, 1)],
        margulis,
    ),
    "beliefs that overflow": Case(
        "channel=awgn decoder=fixed_min_sum decoder.belief_bits=6 decoder.iterations=20 "
        "train_snr_db=3.5",
        [counted(s, 300, 300 / fer) for s, fer in [(5.5, 2.9e-3), (6, 4.9e-3), (6.5, 8.3e-4)]],
        _three_rows_of_shifts,
    ),
    "10GBASE-T": Case(
        "channel=awgn decoder=min_sum decoder.scale=0.5 decoder.iterations=30 train_snr_db=3.75",
        # Counted by AFF3CT, in its repository aff3ct/error_rate_references.
        [counted(4.25, 100, 100 / 1.18e-6), counted(4.5, 100, 100 / 4.06e-9)],
        lambda: codes.read(os.environ["MRSIM_10GBASE_T"]),
    ),
    "the default chain": Case(
        "train_snr_db=8",
        [
            counted(9.5, 50, 1_332_813),
            counted(10, 40, 3_327_448),
            counted(10.5, 40, 13_294_746),
            counted(11.5, 10, 5e7),
            # Lower bounds, from single_events.py.
            Truth(12.5, 2.1e-8, 1.5e-8, 1),
            Truth(14, 6.5e-11, 4.6e-11, 1),
            Truth(15, 4.9e-13, 1.6e-13, 1),
        ],
    ),
    "perpendicular, jitter": Case(
        f"{N119} {INTEGER} channel=perpendicular channel.density=1.2 channel.jitter_share=0.8",
        [counted(17, 27, 8e6), counted(18.25, 23, 1e8), counted(18.75, 12, 2e8)],
    ),
    "dicode, precoder, interleaver": Case(
        f"{N104} {INTEGER} channel=dicode channel.precoder=1+D interleaver=random",
        [counted(9.5, 8, 10_851_119), counted(10.25, 14, 2e8)],
    ),
    "PR2, defect, interleaver": Case(
        f"{N119} channel.defect_length=8 channel.defect_known=true interleaver=random",
        [counted(12, 16, 8e6), counted(13.25, 2, 1e8)],
    ),
    "EPR4, precoder, interleaver": Case(
        f"{N119} channel=epr4 channel.precoder=1+D2 interleaver=random detector=max_log_map "
        "decoder=min_sum decoder.schedule=layered",
        [counted(8.5, 40, 7_877_464), counted(9.5, 3, 57_771_008)],
    ),
    "bit-patterned, interleaver": Case(
        f"{N104} {INTEGER} channel=bpmr channel.bit_nm=18 channel.pitch_nm=20 interleaver=random",
        [counted(9.5, 40, 5_246_311), counted(11.5, 1, 6e7)],
    ),
    "longitudinal, jitter, prediction": Case(
        f"{N104} {INTEGER} channel=longitudinal channel.density=1.5 channel.jitter=0.05 "
        "channel.prediction_taps=1",
        [counted(19, 26, 8e6), counted(20.75, 6, 6e7)],
    ),
    "TDMR": Case(
        f"{N104} channel=tdmr channel.microtracks=1 channel.grain_nm=7 channel.readers=[-6,6] "
        "channel.equalizer_taps=9 detector=max_log_map decoder=min_sum",
        [counted(24.5, 40, 6_552_737), counted(28, 15, 32_358_977)],
    ),
    "measured, pattern prediction": Case(
        f"{N119} channel=measured channel.path={TRANSITION} channel.samples_per_bit=12 "
        "channel.jitter_share=0.6 channel.prediction_taps=1 channel.pattern_bits=3 "
        "detector=max_log_map decoder=min_sum",
        [counted(23.5, 30, 27_258_218)],
    ),
    "PR4, punctured, interleaver": Case(
        "code=random_qc code.p=31 code.block_columns=8 code.puncture=0-15 channel=pr4 "
        "interleaver=random detector=max_log_map decoder.schedule=layered",
        [counted(8.5, 21, 1e8)],
    ),
    "ADC, integer detector": Case(
        "code=random_qc code.p=61 code.block_columns=12 experiment=fast channel=perpendicular "
        "channel.density=1.5 channel.jitter_share=0.5 channel.adc_bits=5 detector.sample_bits=6",
        [counted(17.5, 30, 86_535_238)],
    ),
    "GF(16), PR2": Case(
        "code=nonbinary code.length=160 code.rate=0.75 code.column_weight=2.4 detector=bcjr "
        "decoder.schedule=layered",
        [counted(8.5, 30, 18_249_326)],
    ),
    "unknown defect, jitter": Case(
        f"code=random_qc code.p=61 code.block_columns=8 {INTEGER} channel=perpendicular "
        "channel.density=1.3 channel.jitter_share=0.3 channel.defect_length=12 "
        "channel.defect_gain=0.6 interleaver=random",
        [counted(15, 20, 1_695_084), counted(15.5, 7, 18_119_936)],
    ),
    "band of tracks": Case(
        f"{N104} channel=bpmr channel.tracks=4 channel.position_jitter=0.05 "
        "detector=two_dimensional decoder=min_sum",
        [counted(9, 40, 2_307_695)],
    ),
    "TDMR, interleaver": Case(
        f"code=tanner code.p=31 code.block_columns=5 code.a=2 code.b=5 {INTEGER} channel=tdmr "
        "channel.microtracks=1 channel.grain_nm=7 channel.equalizer_taps=9 interleaver=random",
        [counted(16.5, 300, 6_592_730), counted(17, 40, 3_479_561)],
    ),
    "precoder, jitter": Case(
        "code=random_qc code.p=31 code.block_columns=10 channel=perpendicular channel.density=1.8 "
        "channel.jitter_share=0.9 channel.precoder=1+D turbo.keep_messages=true "
        "decoder.schedule=layered",
        [counted(19, 215, 10_896_800), counted(19.5, 36, 13_035_296)],
    ),
    "Tanner, jitter": Case(f"code=tanner {JITTER} turbo.calibrate=true", [counted(18, 72, 1.2e6)]),
    "channel-aware, jitter": Case(
        f"code=channel_aware {JITTER} decoder=fixed_min_sum", [counted(19, 13, 2e6)]
    ),
}
AT_HAND = [name for name in CASES if name != "10GBASE-T" or "MRSIM_10GBASE_T" in os.environ]


def beside_truth(name, output=None):
    """Return a row for each truth of a case. Its own seed keeps the estimate from those counts."""
    case = CASES[name]
    truths = pd.DataFrame(case.truths).set_index("snr_db").add_prefix("true_")
    settings = {"snr_db": list(truths.index), "down_to": 1, "seed": 1, "output": output}
    settings |= {"code": case.code()} if case.code else {}
    found = sim.analyze("floor", *case.keys.split(), **settings).set_index("snr_db")
    table = truths.join(found[["fer", "fer_low", "fer_high", "at_least", "method"]]).reset_index()
    # How far the estimate lies outside the truth's own interval, and whether the intervals meet.
    nearest = table.fer.clip(table.true_low, table.true_high)
    meets = (table.fer_low <= table.true_high) & (table.true_low <= table.fer_high)
    ratios = {"ratio": table.fer / table.true_fer, "beyond": table.fer / nearest, "meets": meets}
    return table.assign(**ratios).assign(case=name)


def draw(table, path):
    figure, (axes,) = style.new_figure(1)
    figure.set_size_inches(8.5, 5.2)
    ends = np.array([5e-15, 2e-2])
    axes.fill_between(ends, ends / 2, ends * 2, color="0.88", label="within a factor of 2")
    for number, (name, own) in enumerate(table.groupby("case", sort=False)):
        true_high = own.true_high.where(own.true_high < 1, own.true_fer)
        high = own.fer_high.where(~own.at_least.astype(bool), own.fer)
        bars = {
            "xerr": [own.true_fer - own.true_low, true_high - own.true_fer],
            "yerr": [own.fer - own.fer_low, high - own.fer],
        }
        look = style.line_style(number) | {"linestyle": "none", "elinewidth": 0.8}
        axes.errorbar(own.true_fer, own.fer, **bars, **look, label=name)
    axes.set(xscale="log", yscale="log", xlim=ends, ylim=ends)
    axes.set(
        xlabel="true FER, with its 95% interval", ylabel="estimated FER, with its 95% interval"
    )
    figure.legend(loc="outside right center", frameon=False, fontsize=9)
    style.save(figure, path)


if __name__ == "__main__":
    folder, tables = Path(sys.argv[1]), []
    for name in sys.argv[2:] or AT_HAND:
        tables.append(beside_truth(name, str(folder)))
        print(tables[-1].to_string(index=False, float_format="{:.3g}".format), flush=True)
    pd.concat(tables).to_csv(folder.with_suffix(".csv"), index=False, float_format="%.3g")
    draw(pd.concat(tables), folder.with_suffix(".png"))
