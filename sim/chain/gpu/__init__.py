"""The chain on a GPU. CuPy is imported only when a device is looked for."""

from sim.chain.gpu.devices import choose_devices
from sim.chain.gpu.pipeline import GpuPipeline
