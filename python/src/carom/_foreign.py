"""The matrices and vectors of PETSc and DOLFINx, without importing either."""
from collections.abc import Callable
from typing import Any

import numpy as np
from scipy.sparse import csr_matrix
from scipy.sparse.linalg import LinearOperator

# The types of PETSc matrix that can give all of their entries by rows.
_BY_ROWS = ("seqaij", "mpiaij", "seqbaij", "mpibaij")


def _package(value: object) -> str:
    return type(value).__module__.partition(".")[0]


def values(vector: Any) -> Any:
    """Return the array in a DOLFINx Function, Vector or Constant.

    Anything that is not from FEniCS is returned as it is. NumPy must not see
    the rest: it would index a symbolic expression without end.
    """
    if _package(vector) not in ("dolfinx", "ufl"):
        return vector
    for name in "array", "value":
        array = getattr(getattr(vector, "x", vector), name, None)
        if isinstance(array, np.ndarray):
            return array
    raise TypeError(f"it is a {type(vector).__name__}, which must be "
                    "assembled or interpolated first")


def is_matrix(matrix: Any) -> bool:
    """Report whether this is a PETSc Mat or a DOLFINx MatrixCSR."""
    return hasattr(matrix, "getValuesCSR") or (
        _package(matrix) == "dolfinx" and hasattr(matrix, "indptr"))


def to_scipy(name: str, matrix: Any) -> Any:
    """Return such a matrix as a sparse matrix or a LinearOperator."""
    if hasattr(matrix, "to_scipy"):
        return matrix.to_scipy()
    if hasattr(matrix, "indptr"):
        return csr_matrix((matrix.data, matrix.indices, matrix.indptr))
    if matrix.getComm().getSize() > 1:
        raise ValueError(f"{name} is shared among MPI ranks")
    if matrix.getType() not in _BY_ROWS:
        x, y = matrix.createVecs()
        return LinearOperator(
            matrix.getSize(), _product(matrix.mult, x, y),
            _product(matrix.multTranspose, y, x), dtype=np.float64)
    if not matrix.isAssembled():
        raise ValueError(f"{name} is not assembled: call its assemble()")
    starts, indices, entries = matrix.getValuesCSR()
    return csr_matrix((entries, indices, starts), matrix.getSize())


def _product(mult: Any, source: Any, target: Any) -> Callable[[Any], Any]:
    def product(x: Any) -> Any:
        source.array = x.ravel()
        mult(source, target)
        return target.array.copy()

    return product
