"""Search for shifts that suit a channel, in paper A's triangular form and at the size of `code`.

mrsim design export=mine.qc                    gives code=channel_aware
mrsim design channel=epr4 code.p=401 seed=1 budget=500 export=mine.qc
mrsim run code=file code.path=mine.qc

The channel's error events are weighed at the median of snr_db. `budget` counts annealing sweeps.
"""

import statistics
from dataclasses import dataclass

import numpy as np

import codes
from channels import events
from codes.families.channel_aware import closeness, search
from codes.formats.files import check_suffix
from sim.analysis import code_report
from sim.config import parse_command


@dataclass(frozen=True)
class Keys:
    export: str
    budget: int = 100

    def __post_init__(self) -> None:
        check_suffix(self.export)


def main(argv: list[str]) -> int:
    settings, keys = parse_command(argv, Keys, "mrsim design", __doc__)
    blocks = settings.code.circulants
    if blocks is None or blocks.shape[0] != 3:
        raise ValueError(f"code must have three block rows, and {settings.code.name} has not")
    trellis = settings.system(statistics.median(settings.snr_db)).link.trellis
    likely, chances = events.likely_events(trellis.target, trellis.sigma)
    shown = (
        f"{events.spelled(np.flatnonzero(event), event[event != 0])} {chance:.0%}"
        for event, chance in zip(likely[:5], chances, strict=False)
    )
    print("likeliest error events:", ", ".join(shown), flush=True)
    close = closeness(likely, chances)
    code = search(blocks.size, blocks.shape[1], close, keys.budget, settings.seed)
    codes.write(code, keys.export)
    print(code_report.as_text(code_report.describe(code, effort=0.2)))
    print(f"\nmatrix: {keys.export}")
    return 0
