"""Hydra config groups, and one experiment for each figure of the papers."""
