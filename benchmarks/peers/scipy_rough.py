"""Time scipy.fft, or Polonsky and Keer's method for rough contact on it.

    scipy_rough.py fft WORKERS LENGTH...
    scipy_rough.py contact WORKERS TOL C.npy X.npy

The first times one periodic convolution of an array with these lengths. The
second solves the problem whose linear term is in C.npy, until the residual is
at most TOL, and judges carom's solution X.npy likewise. Both print JSON.
"""
import json
import math
import sys
import time
from typing import Callable, Dict, List, Tuple

import numpy as np
import scipy.fft
from numpy.typing import NDArray

Array = NDArray[np.float64]
Product = Callable[[Array], Array]


def convolution(symbol: Array) -> Product:
    def apply(x: Array) -> Array:
        spectrum = scipy.fft.rfftn(x)
        spectrum *= symbol
        y: Array = scipy.fft.irfftn(spectrum, x.shape, overwrite_x=True)
        return y

    return apply


def half_space(m: int) -> Product:
    across = scipy.fft.rfftfreq(m, 1 / m)
    down = scipy.fft.fftfreq(m, 1 / m)[:, None]
    return convolution(1 / (np.pi * np.maximum(np.hypot(across, down), 1)))


def residual(pressure: Array, gap: Array) -> float:
    """Return the largest overlap, or gap under pressure."""
    return float(max(-gap.min(), (gap * (pressure > 0)).max()))


def polonsky_keer(h: Product, c: Array, tol: float) -> Tuple[Array, int]:
    """Return the pressures and the number of products (Wear 231, 1999)."""
    pressure, direction = np.maximum(-c, 0), np.zeros_like(c)
    previous, products = math.inf, 1
    while True:
        gap = h(pressure)
        gap += c
        if not residual(pressure, gap) > tol:
            return pressure, products
        touching = pressure > 0
        slope = gap * touching
        squares = np.vdot(slope, slope)
        direction *= squares / previous
        direction += slope
        direction *= touching
        step = np.vdot(slope, direction) / np.vdot(direction, h(direction))
        pressure -= step * direction
        np.maximum(pressure, 0, out=pressure)
        entering = (pressure == 0) & (gap < 0)
        pressure[entering] = -step * gap[entering]
        previous = math.inf if entering.any() else float(squares)
        products += 2


def race(tol: float, c: Array, ours: Array) -> Dict[str, float]:
    m, scale = math.isqrt(c.size), float(abs(c).max())
    c, ours, h = c.reshape(m, m), ours.reshape(m, m), half_space(m)
    began = time.perf_counter()
    theirs, products = polonsky_keer(h, c, tol * scale)
    return {
        "seconds": time.perf_counter() - began,
        "products": products,
        "residual": residual(ours, h(ours) + c) / scale,
        "difference": float(abs(ours - theirs).max() / theirs.max()),
    }


def time_product(shape: List[int]) -> Dict[str, float]:
    x = np.random.default_rng(0).standard_normal(shape)
    h, times = convolution(np.ones(scipy.fft.rfftn(x).shape)), []
    for _ in range(max(10, 10_000_000 // x.size)):
        began = time.perf_counter()
        h(x)
        times.append(time.perf_counter() - began)
    return {"seconds": min(times)}


def main(task: str, workers: str, *args: str) -> None:
    with scipy.fft.set_workers(int(workers)):
        if task == "fft":
            result = time_product([int(n) for n in args])
        else:
            result = race(float(args[0]), np.load(args[1]), np.load(args[2]))
    print(json.dumps(result))


if __name__ == "__main__":
    main(*sys.argv[1:])
