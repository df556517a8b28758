"""The Monte Carlo runner: hands frames to threads, GPUs or a cluster, and adds up their errors."""

from sim.runner.cores import usable_cores
from sim.runner.job import simulate
from sim.runner.progress import Progress
