"""LDPC codes: constructions, encoders, graph measures and matrix files."""

from codes.code import Code
from codes.families.baselines import random_qc, tanner, uncoded
from codes.families.channel_aware import channel_aware
from codes.families.combinatorial import combinatorial
from codes.families.finite_field import finite_field
from codes.families.high_rate import high_rate_irregular, high_rate_regular
from codes.formats.files import read, write
from codes.graph.codewords import low_weight_codewords
from codes.graph.cycles import count_cycles, girth

__all__ = [
    "Code",
    "channel_aware",
    "combinatorial",
    "count_cycles",
    "finite_field",
    "girth",
    "high_rate_irregular",
    "high_rate_regular",
    "low_weight_codewords",
    "random_qc",
    "read",
    "tanner",
    "uncoded",
    "write",
]
