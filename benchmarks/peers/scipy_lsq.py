"""Time one of SciPy's solvers on non-negative least squares.

    scipy_lsq.py FOLDER METHOD ROWS COLUMNS TARGET

FOLDER holds A's triplets in rows.npy, cols.npy and values.npy, and b.npy. For
nnls, b may be a matrix, stored by rows, and each column is solved in turn. The
solver runs at ever tighter tolerances until its objective is at most TARGET.
The output is the time and the objective of the last run alone, as JSON.
"""
import json
import sys
import time
from collections.abc import Callable, Iterator
from pathlib import Path

import numpy as np
import scipy.sparse
from scipy.optimize import lsq_linear, nnls

Solver = Callable[[np.ndarray], np.ndarray]


def solvers(method: str, a: scipy.sparse.csr_matrix) -> Iterator[Solver]:
    if method == "nnls":
        dense = a.toarray(order="F")
        yield lambda b: nnls(dense, b, maxiter=1000 * a.shape[1])[0]
        return
    if method == "bvls":
        a, options = a.toarray(), {"method": "bvls"}
    elif a.nnz > a.shape[0] * a.shape[1] / 2:
        a, options = a.toarray(), {"method": "trf"}
    else:
        options = {"method": "trf", "lsmr_tol": "auto"}
    for tol in (1e-8, 1e-9, 1e-10, 1e-12, 1e-14):
        yield lambda b: lsq_linear(a, b, (0, np.inf), tol=tol, max_iter=10000, **options).x


def main(folder: str, method: str, m: str, n: str, target: str) -> None:
    rows, cols, values, flat = (np.load(Path(folder, name + ".npy")) for name in ("rows", "cols", "values", "b"))
    a = scipy.sparse.csr_matrix((values, (rows.astype(int), cols.astype(int))), (int(m), int(n)))
    sides = np.ascontiguousarray(flat.reshape(int(m), -1).T)
    for solve in solvers(method, a):
        began = time.perf_counter()
        x = [solve(b) for b in sides]
        seconds = time.perf_counter() - began
        objective = np.sum((a @ np.transpose(x) - sides.T) ** 2) / 2
        if objective <= float(target):
            break
    print(json.dumps({"seconds": seconds, "objective": objective}))


if __name__ == "__main__":
    main(*sys.argv[1:])
