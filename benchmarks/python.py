"""Times carom.solve on the problems of python.go, and prints JSON.

    python3 python.py {sparse M | dense N}
"""
import json
import sys
import time
from typing import Any

import numpy as np
import scipy.sparse as sp

import carom


def sparse(m: int) -> tuple[Any, ...]:
    h = 1 / (m + 1)
    y, x = np.mgrid[1:m + 1, 1:m + 1] * h
    s = np.sin(9.2 * x) * np.sin(9.3 * y)
    second = sp.diags([-1.0, 2.0, -1.0], [-1, 0, 1], shape=(m, m))
    H = sp.kronsum(second, second).tocsr()
    return H, np.full((m, m), -h * h), s**3, s**2 + 0.02


def dense(n: int) -> tuple[Any, ...]:
    i = np.arange(n)
    return 0.5**abs(i[:, None] - i), 2 * np.sin(i + 1), 0, 1


def main() -> None:
    build, calls = {"sparse": (sparse, 1), "dense": (dense, 5000)}[sys.argv[1]]
    problem = build(int(sys.argv[2]))
    carom.solve(*dense(1))  # loads the library
    began = time.perf_counter()
    for _ in range(calls):
        result = carom.solve(*problem)
    seconds = (time.perf_counter() - began) / calls
    if not result.success:
        sys.exit(result.message)
    print(json.dumps({"seconds": seconds, "objective": result.fun}))


if __name__ == "__main__":
    main()
