"""How large a code may be, and the checks that run before anything is allocated."""

MAX_LENGTH = 1_000_000
"""Most columns, and most rows, of a parity-check matrix."""

MAX_ONES = 10_000_000
"""Most ones in a parity-check matrix."""

MAX_FILE_BYTES = 2**29
"""Most bytes in a matrix file, and in any array that it unpacks to."""

MAX_GAP = 20_000
"""Most checks that an encoder solves by dense elimination, whose cost is cubic."""


def check_size(m: int, n: int, ones: int = 0) -> None:
    """Refuse an m-by-n matrix with this many ones if it is empty or beyond the limits."""
    if not 1 <= n <= MAX_LENGTH:
        raise ValueError(f"H has {n:,} columns; 1 to {MAX_LENGTH:,} are allowed")
    if not 0 <= m <= MAX_LENGTH:
        raise ValueError(f"H has {m:,} rows; 0 to {MAX_LENGTH:,} are allowed")
    if not 0 <= ones <= MAX_ONES:
        raise ValueError(f"H has {ones:,} ones; 0 to {MAX_ONES:,} are allowed")
