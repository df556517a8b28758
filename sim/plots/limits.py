"""The information-rate limit of stored curves."""

import dataclasses
import json
import logging
from typing import Any

import numpy as np
import pandas as pd

import channels
import codes
import decoders
from sim.config import schema

log = logging.getLogger(__name__)


def snr_limits(results: pd.DataFrame) -> dict[str, float]:
    """For each curve, the SNR below which no code of its rate can work on its channel."""
    from sim.analysis.limit import snr_limit

    limits, known = {}, {}
    curves: list[Any] = results.drop_duplicates("curve").to_dict("records")
    for row in curves:
        channel = json.loads(row["config"]).get("channel")
        case = json.dumps([channel, round(row["rate"], 3), row["snr_definition"]])
        try:
            if case not in known:
                known[case] = snr_limit(_stand_in(row, dict(channel or {})))
            limits[row["curve"]] = known[case]
        except ValueError as error:
            log.warning("no limit is drawn for %r on %r: %s", row["code"], row["channel"], error)
    return limits


def _stand_in(row: dict[str, Any], channel: dict[str, Any]) -> Any:
    """A system with the row's channel and rate. A file never chooses what is imported or called."""
    from scipy.sparse import eye_array

    from sim.chain import System

    package, _, name = str(channel.pop("_target_", "")).partition(".")
    kind: Any = getattr(channels, name) if name in channels.__all__ else None
    if package != "channels" or not dataclasses.is_dataclass(kind) or not hasattr(kind, "link"):
        raise ValueError("its channel is not one of mrsim's own")
    if not 0 < row["rate"] < 1:
        raise ValueError("its rate is not below 1")
    sent = min(round(row["k"] / row["rate"]), 10**5)
    checks = eye_array(round(sent * (1 - row["rate"])), sent, dtype=np.uint8)
    return System(
        code=codes.Code.from_matrix(checks, name="any code of this rate"),
        channel=schema.construct(kind, channel, "channel."),
        detector=decoders.Bcjr(),
        decoder=decoders.SumProduct(),
        turbo=decoders.Turbo(),
        interleaver=None,
        snr_db=row["snr_db"],
        snr_definition=row["snr_definition"],
    )
