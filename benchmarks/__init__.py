"""Measurements of speed. Run each module with `python -m benchmarks.NAME`."""
