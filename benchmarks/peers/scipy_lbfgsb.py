"""SciPy's L-BFGS-B on functions that the parent process evaluates.

Each message is a line of hexadecimal float64. The parent sends a start and two
bounds. This sends "call X" and is answered with the value and the gradient,
until it sends "success X" or "failure X".
"""

import os
import sys

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import Bounds, minimize

Vector = NDArray[np.float64]

# The tolerance is about carom's, and no small change in f ends the run.
OPTIONS = dict(ftol=0, gtol=1e-8, maxls=50, maxiter=20000, maxfun=20000)

# The Fortran code prints its warnings, which must not reach the parent.
PARENT = os.fdopen(os.dup(1), "w")
os.dup2(os.open(os.devnull, os.O_WRONLY), 1)


def decode(line: str) -> Vector:
    return np.frombuffer(bytes.fromhex(line), dtype="<f8").copy()


def send(word: str, x: Vector) -> None:
    print(word, x.astype("<f8").tobytes().hex(), file=PARENT, flush=True)


def evaluate(x: Vector) -> tuple[float, Vector]:
    send("call", x)
    answer = decode(sys.stdin.readline())
    return answer[0], answer[1:]


def main() -> None:
    while line := sys.stdin.readline():
        start, lower, upper = np.split(decode(line), 3)
        result = minimize(evaluate, start, jac=True, method="L-BFGS-B",
                          bounds=Bounds(lower, upper), options=OPTIONS)
        send("success" if result.success else "failure", result.x)


if __name__ == "__main__":
    main()
