"""Paper A's high-rate codes: three block rows, with shifts (-x, x, 0) in each block column."""

from accel.checks import check_count
from codes.circulants import Block
from codes.code import Code
from codes.limits import check_size


def high_rate_regular(*, p: int = 307, block_columns: int = 26, algorithm: int = 2) -> Code:
    """The (3, block_columns)-regular code of girth 8 with p-by-p circulants.

    >>> high_rate_regular()
    Code(name='high_rate_regular', n=7982, k=7063)
    """
    check_count("block_columns", block_columns, 3)
    return Code.from_shifts(
        _regular_table(p, block_columns, algorithm), p, name="high_rate_regular"
    )


def high_rate_irregular(*, p: int = 307, block_columns: int = 26, algorithm: int = 2) -> Code:
    """The regular code with its first three block columns made triangular; they are the parity.

    >>> high_rate_irregular()
    Code(name='high_rate_irregular', n=7982, k=7061)
    """
    check_count("block_columns", block_columns, 4)
    table = _regular_table(p, block_columns, algorithm)
    table[0][0] = 0
    table[1][0] = table[2][0] = table[2][1] = None
    return Code.from_shifts(table, p, name="high_rate_irregular")


def select_members(p: int, count: int, algorithm: int) -> list[int]:
    """The paper's set X: up to `count` integers from 2 to p, each the least that is allowed.

    Algorithm 1 refuses a member that would close a cycle of length 4 (two members p / 2 apart)
    or 6 (three in arithmetic progression mod p). Algorithm 2, once it has {2, 3, 5}, also
    refuses 3b - 2a for members a < b.

    >>> select_members(307, 8, algorithm=1)
    [2, 3, 5, 6, 11, 12, 14, 15]
    >>> select_members(307, 8, algorithm=2)
    [2, 3, 5, 6, 13, 15, 16, 31]
    """
    members: list[int] = []
    ends: set[int] = set()  # c that would end a progression a, b, c
    doubled: set[int] = set()  # 2c for c that would stand in the middle of one, or p / 2 from a
    eight_cycles: set[int] = set()
    for new in range(2, p + 1):
        if len(members) == count:
            break
        if new % p in ends or 2 * new % p in doubled:
            continue
        if algorithm == 2 and len(members) >= 3 and new % p in eight_cycles:
            continue
        for old in members:
            ends |= {(2 * new - old) % p, (2 * old - new) % p}
            eight_cycles.add((3 * new - 2 * old) % p)
        members.append(new)
        doubled |= {(new + old) % p for old in members}
    return members


def _regular_table(p: int, block_columns: int, algorithm: int) -> list[list[Block]]:
    check_count("p", p, 2)
    check_count("algorithm", algorithm, 1, 2)
    check_size(3 * p, block_columns * p)
    members = select_members(p, block_columns, algorithm)
    if len(members) < block_columns:
        raise ValueError(
            f"block_columns is {block_columns}, but algorithm {algorithm} finds only "
            f"{len(members)} at p = {p}; ask for fewer or raise p"
        )
    return [[sign * (member - 1) % p for member in members] for sign in (-1, 1, 0)]
