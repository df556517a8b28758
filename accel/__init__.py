"""What kernels share and no algorithm owns: SIMD vectors, random numbers, CUDA loading.

Nothing here is public.
"""

__all__: list[str] = []
