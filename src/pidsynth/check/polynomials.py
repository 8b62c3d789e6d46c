"""Polynomials with integer coefficients, highest power first. The zero polynomial is the empty list."""

import math
from collections.abc import Iterable, Sequence
from fractions import Fraction
from functools import reduce
from itertools import accumulate, pairwise
from typing import Any, TypeAlias

Poly: TypeAlias = list[int]


def integers(numbers: Iterable[Any]) -> Poly:
    """Floats or fractions, all multiplied by one positive number that makes them whole."""
    ratios = [x.as_integer_ratio() for x in numbers]
    common = math.lcm(*(bottom for _, bottom in ratios))
    return [top * (common // bottom) for top, bottom in ratios]


def trimmed(p: Poly) -> Poly:
    """Without leading zeros."""
    return p[next((i for i, x in enumerate(p) if x), len(p)) :]


def primitive(p: Poly) -> Poly:
    """The multiple with no common factor in its coefficients, and a positive first one."""
    p = trimmed(p)
    content = math.gcd(*p) * (-1 if p and p[0] < 0 else 1)
    return [x // content for x in p]


def product(*factors: Sequence[Any]) -> list[Any]:
    """The product. It serves for fractions too."""
    result = [1]
    for factor in factors:
        total = [0] * (len(result) + len(factor) - 1) if result and factor else []
        for i, x in enumerate(result):
            for j, y in enumerate(factor):
                total[i + j] += x * y
        result = total
    return result


def padded(p: Poly, length: int) -> Poly:
    """With leading zeros, up to this length."""
    return [0] * (length - len(p)) + p


def value(p: Poly, x: int) -> int:
    """p(x)."""
    return reduce(lambda total, coefficient: total * x + coefficient, p, 0)


def quotient(p: Poly, divisor: Poly) -> Poly:
    """p/divisor for a primitive divisor, or the empty list if that leaves a remainder."""
    rest, result = list(p), []
    for i in range(len(p) - len(divisor) + 1):
        result.append(rest[i] // divisor[0])
        for j, x in enumerate(divisor):
            rest[i + j] -= result[-1] * x
    return [] if any(rest) else result


def common_factor(p: Poly, q: Poly) -> Poly:
    """The greatest common divisor. Its coefficients are the digits of gcd(p(x), q(x)) in a large base x."""
    p, q = primitive(p), primitive(q)
    if not p or not q:
        return p or q
    bits = min(max(map(abs, p)), max(map(abs, q))).bit_length() + 16
    while True:
        base = 1 << bits
        number, digits = math.gcd(value(p, base), value(q, base)), []
        while number:
            digits.append(((number + base // 2) & (base - 1)) - base // 2)
            number = (number - digits[-1]) >> bits
        found = primitive(digits[::-1])
        if quotient(p, found) and quotient(q, found):  # in a base this large, a divisor is the greatest
            return found
        bits *= 2


def interpolated(start: int, values: Sequence[Fraction]) -> Poly:
    """A multiple of the polynomial that has these values at start, start + 1, and so on."""
    row, differences = integers(values), []
    while row:
        differences.append(row[0])
        row = [b - a for a, b in pairwise(row)]
    result, factor = differences[-1:], 1
    for k in range(len(differences) - 2, -1, -1):  # Newton's form, times n!
        factor *= k + 1
        result = product(result, [1, -start - k])
        result[-1] += factor * differences[k]
    return primitive(result)


def about_one(p: Poly) -> Poly:
    """p(s + 1)."""
    p = list(p)
    for end in range(len(p), 1, -1):
        p[:end] = accumulate(p[:end])
    return p


def shifted(p: Poly, h: float) -> Poly:
    """p(s − h), times a positive number that depends only on h and the length of p."""
    if not h:
        return p
    (top, bottom), n = (-h).as_integer_ratio(), len(p) - 1
    moved = about_one([c * top ** (n - i) * bottom**i for i, c in enumerate(p)])  # p(−h(s + 1))
    return [c * bottom ** (n - i) // top ** (n - i) for i, c in enumerate(moved)]


def is_hurwitz(p: Poly) -> bool:
    """Whether every root has Re s < 0, by Routh's array."""
    p = primitive(p)
    upper, lower = p[::2], p[1::2]
    while lower:
        if lower[0] <= 0:
            return False
        row = [lower[0] * a - upper[0] * b for a, b in zip(upper[1:], [*lower[1:], 0], strict=False)]
        content = math.gcd(*row) or 1
        upper, lower = lower, [x // content for x in row]
    return bool(p)


def from_disc(p: Poly, radius: float = 1.0) -> Poly:
    """(s − 1)ⁿ p(z) at z = radius (s + 1)/(s − 1), up to a positive number. Then |z| < radius is Re s < 0."""
    (top, bottom), n = radius.as_integer_ratio(), len(p) - 1
    moved = about_one([c * top ** (n - i) * bottom**i for i, c in enumerate(p)])
    return shifted([c << i for i, c in enumerate(moved[::-1])], 1.0)


def is_schur(p: Poly, radius: float) -> bool:
    """Whether every root has |z| < radius."""
    return bool((moved := from_disc(p, radius))[0]) and is_hurwitz(moved)
