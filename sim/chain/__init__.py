"""One point of a curve: its system, and the pipelines that simulate its frames."""

from sim.chain.cpu import CpuPipeline
from sim.chain.failures import Failures
from sim.chain.system import System
