"""Arrays on their way to and from the library."""
import ctypes
import math
from typing import Any

import numpy as np
import scipy.sparse
from numpy.typing import ArrayLike, NDArray

from . import _foreign
from ._library import BY_COLUMNS

Floats = NDArray[np.float64]
Shape = tuple[int, ...]


def real(name: str, value: object) -> Floats:
    """Return value in double precision, which is itself if it can be."""
    try:
        array = value if type(value) is np.ndarray else _converted(value)
        if array.dtype.kind not in "biufO":
            raise TypeError(f"its type is {array.dtype}")
        if array.dtype.kind == "O" and any(v is None for v in array.flat):
            raise TypeError("it holds None, and a missing bound is ±inf")
        return array.astype(np.float64, copy=False)
    except (TypeError, ValueError) as error:
        message = f"{name} is not an array of real numbers: {error}"
        raise ValueError(message) from None


def _converted(value: object) -> NDArray[Any]:
    if isinstance(value, np.ma.MaskedArray) and value.mask.any():
        raise TypeError("some of its values are masked")
    if scipy.sparse.issparse(value):
        raise TypeError("it is sparse; pass its toarray()")
    return np.asarray(_foreign.values(value))


def packed(array: NDArray[Any]) -> NDArray[Any]:
    """Return the array laid out as C expects, copying only if it is not."""
    flags = array.flags
    return array if flags.c_contiguous and flags.aligned else array.copy()


def laid_out(matrix: Floats) -> tuple[Floats, int]:
    """Return a matrix packed by rows or by columns, and the flag for that."""
    if matrix.flags.f_contiguous:
        return packed(matrix.T), BY_COLUMNS
    return packed(matrix), 0


def fits(given: Shape, shape: Shape) -> bool:
    """Report whether there is only one way to read given as shape.

    That is so if they are the same, or either is a flat form of the other.
    """
    if given == shape:
        return True
    size = math.prod(shape)
    return math.prod(given) == size and size in (*given, *shape, 1)


def vector(name: str, value: ArrayLike | None, shape: Shape) -> Floats | None:
    """Return a value for each variable, broadcast to their shape."""
    if value is None:
        return None
    if not isinstance(value, (int, float)):
        value = real(name, value)
        if fits(value.shape, shape):
            return packed(value)
    full = np.empty(shape)
    try:
        full[...] = value
    except ValueError:
        raise ValueError(
            f"{name} has the shape {np.shape(value)}, "
            f"but the variables have {shape}") from None
    return full


def address(array: NDArray[Any] | None) -> int | None:
    """Return where packed data is. The caller must keep the array alive."""
    if array is None:
        return None
    if array.size and array.flags.writeable:  # a third of the time of .ctypes
        return ctypes.addressof(ctypes.c_char.from_buffer(array.data))
    return array.ctypes.data


def read(source: int, shape: Shape) -> Floats:
    """Return a copy of the library's array, which may outlive it."""
    size = 8 * math.prod(shape)
    data = bytearray((ctypes.c_char * size).from_address(source))
    return np.ndarray(shape, np.float64, data)


def write(target: int, shape: Shape, name: str, value: object) -> None:
    """Copy what a user's function returned to the library's array."""
    if value is None:
        raise ValueError(f"{name} returned None")
    array = real(f"the value of {name}", value)
    if not fits(array.shape, shape):
        raise ValueError(
            f"{name} returned the shape {array.shape}, not {shape}")
    array = packed(array)
    ctypes.memmove(target, array.ctypes.data, array.nbytes)
