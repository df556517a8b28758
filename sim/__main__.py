"""`python -m sim` is `mrsim`."""

from sim.cli import console

if __name__ == "__main__":
    console()
