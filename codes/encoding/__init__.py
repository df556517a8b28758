"""Encoders: XOR programs for the simulator, and clock-by-clock models of the papers' circuits."""
