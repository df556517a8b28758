"""Encoders: XOR programs for the simulator, and the forms of H from which they are made."""
