"""Paper B's codes, from the multiplicative group of a finite field."""

from itertools import count
from math import isqrt

from accel.checks import check_count
from codes.code import Code
from codes.limits import check_size

MAX_FIELD = 2**16


def finite_field(*, p: int = 13, a: int = 4, b: int = 8) -> Code:
    """The bottom left a-by-b blocks of the dispersion matrix of GF(p), for a prime power p.

    With q = p - 1 and a primitive element alpha, block (i, j) of that matrix has shift
    log(alpha**(j - i) - 1), or is zero if i = j. The code is regular if a + b <= q.

    >>> finite_field(p=13, a=4, b=8)
    Code(name='finite_field', n=96, k=51)
    """
    check_count("p", p, 3, MAX_FIELD)
    q = p - 1
    check_count("a", a, 1, q - 1)
    check_count("b", b, a + 1, q)
    check_size(a * q, b * q, a * b * q)
    shifts = logs_of_powers_less_one(p)
    table = [[shifts[(j - i) % q] for j in range(b)] for i in range(q - a, q)]
    return Code.from_shifts(table, q, name="finite_field")


def logs_of_powers_less_one(order: int) -> list[int | None]:
    """log(alpha**i - 1) for 0 <= i < order - 1 in GF(order); None stands for log 0.

    >>> logs_of_powers_less_one(4)
    [None, 2, 1]
    """
    prime = next((d for d in range(2, isqrt(order) + 1) if order % d == 0), order)
    degree = next(e for e in count(1) if prime**e >= order)
    if prime**degree != order:
        raise ValueError(f"p must be a prime or a power of a prime, not {order}")
    powers = _powers_of_primitive_element(prime, degree)
    log = {element: i for i, element in enumerate(powers)}
    return [log.get(((element[0] - 1) % prime, *element[1:])) for element in powers]


def _powers_of_primitive_element(prime: int, degree: int) -> list[tuple[int, ...]]:
    """Powers of x, as coefficients, under the first rule x**degree = f(x) that makes x primitive.

    Rules are ordered by f(prime), so a prime field gets its least primitive root.
    """
    one = (1,) + (0,) * (degree - 1)
    for number in count(1):
        rule = [number // prime**i % prime for i in range(degree)]
        if not rule[0]:
            continue
        powers = [one]
        while True:
            *low, top = powers[-1]
            following = tuple((c + top * f) % prime for c, f in zip([0, *low], rule, strict=True))
            if following == one:
                break
            powers.append(following)
        if len(powers) == prime**degree - 1:
            break
    return powers
