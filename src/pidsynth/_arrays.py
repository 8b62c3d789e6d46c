"""Array types, and the checks that every number from a user passes on its way in."""

from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Array: TypeAlias = NDArray[Any]

EPS = float(np.finfo(float).eps)
MAX_STATES = 2000
MAX_SAMPLES = 10**7


def real_array(name: str, value: Any) -> Array:
    """A float copy of `value`, which must be real and finite."""
    try:
        raw = np.asarray(value.toarray() if hasattr(value, "toarray") else value)
        if raw.dtype.kind in "USb" or value is None:
            raise TypeError
        array = raw.astype(complex if raw.dtype.kind in "cO" else float)
    except (TypeError, ValueError):
        raise ValueError(f"{name} must be a number or a rectangular array of numbers.") from None
    if not np.isfinite(array).all():
        raise ValueError(f"{name} must be finite, but it holds NaN or infinity.")
    if array.dtype.kind == "c" and array.imag.any():
        raise ValueError(f"{name} must be real, but it holds a complex number.")
    return np.array(array.real)


def number(name: str, value: Any) -> float:
    """One finite real number."""
    array = real_array(name, value)
    if array.size != 1:
        raise ValueError(f"{name} must be one number, not an array of shape {array.shape}.")
    return float(array.item())


def nonnegative(name: str, value: Any) -> float:
    """One finite number that is zero or more."""
    result = number(name, value)
    if result < 0:
        raise ValueError(f"{name} must be zero or positive, not {result:g}.")
    return result


def positive(name: str, value: Any) -> float:
    """One finite number above zero."""
    result = number(name, value)
    if result <= 0:
        raise ValueError(f"{name} must be positive, not {result:g}.")
    return result


def optional_positive(name: str, value: Any) -> float | None:
    """One finite number above zero, or None for a parameter that the user leaves to us."""
    return None if value is None else positive(name, value)


def choice(name: str, value: Any, options: tuple[str, ...]) -> str:
    """One of a few names."""
    if not isinstance(value, str) or value not in options:
        raise ValueError(f"{name} must be one of {', '.join(map(repr, options))}, not {value!r}.")
    return value


def gain_matrix(name: str, value: Any, shape: tuple[int, int]) -> Array:
    """A gain of the given shape. A plain number stands for that multiple of the identity."""
    array = real_array(name, value)
    if array.ndim == 0 and (shape[0] == shape[1] or array == 0):
        return array * np.eye(*shape)
    if array.ndim == 1 and min(shape) == 1 and array.size == max(shape):
        return array.reshape(shape)
    if array.shape != shape:
        raise ValueError(f"{name} must be a {shape[0]}×{shape[1]} matrix, but its shape is {array.shape}.")
    return array


def read_only(array: Array) -> Array:
    """The same array, locked against writes."""
    array.flags.writeable = False
    return array


def unit_scales(matrix: Array) -> tuple[Array, Array]:
    """Row and column factors that bring the largest entry of each row and column near one."""
    size = np.abs(matrix)
    rows, columns = np.ones(size.shape[0]), np.ones(size.shape[1])
    for _ in range(8):
        scaled = rows[:, None] * size * columns
        across, down = scaled.max(axis=1, initial=0), scaled.max(axis=0, initial=0)
        if all(x == 0 or 0.5 < x < 2 for x in across.tolist() + down.tolist()):
            break
        rows /= np.sqrt(np.where(across > 0, across, 1))
        columns /= np.sqrt(np.where(down > 0, down, 1))
    return rows, columns


def rank(matrix: Array) -> int:
    """The rank of a gain, whatever the units of its rows and columns."""
    if not matrix.any():
        return 0
    rows, columns = unit_scales(matrix)
    values = np.linalg.svd(rows[:, None] * matrix * columns, compute_uv=False)
    return int(np.sum(values > 1e-14 * values[0]))
