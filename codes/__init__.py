"""LDPC codes: constructions, encoders, graph measures and matrix files."""

from codes.code import Code
from codes.families.baselines import random_qc, tanner, uncoded
from codes.families.high_rate import high_rate_irregular, high_rate_regular

__all__ = ["Code", "high_rate_irregular", "high_rate_regular", "random_qc", "tanner", "uncoded"]
