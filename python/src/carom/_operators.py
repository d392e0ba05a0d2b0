"""Python's forms of a matrix, as operators of the library."""
import operator
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import scipy.sparse
from numpy.typing import ArrayLike

from . import _foreign
from ._arrays import (Floats, Shape, address, laid_out, packed, read, real,
                      write)
from ._library import BY_COLUMNS, SYMMETRIC, VECTOR_FN, check
from ._session import Session

# An array, a sparse matrix, a LinearOperator, a PETSc matrix or a function.
# Most of those have no annotations.
MatrixLike = Any

Product = Callable[[Floats], ArrayLike]


def vector_callback(session: Session, name: str, function: Product,
                    takes: Shape, gives: Shape) -> object:
    """Return a function from arrays to arrays as a carom_vector_fn."""
    def body(dst: int, x: int) -> None:
        write(dst, gives, name, function(read(x, takes)))

    return session.callback(VECTOR_FN, body)


class Dense:
    """A matrix whose entries are in an array."""

    def __init__(self, name: str, matrix: MatrixLike) -> None:
        values = real(name, matrix)
        if values.ndim != 2:
            raise ValueError(
                f"{name} must have two dimensions, not {values.ndim}")
        self.shape, self.entries, self.values = (
            values.shape, values.size, values)

    def make(self, session: Session, flags: int) -> int:
        values, layout = laid_out(self.values)
        return session.make(session.lib.carom_operator_dense,
                            *self.shape, flags | layout, address(values))

    def apply(self, x: Floats) -> Floats:
        return self.values @ x

    def apply_transpose(self, y: Floats) -> Floats:
        return self.values.T @ y


class Sparse:
    """A matrix in SciPy's compressed rows or columns."""

    def __init__(self, name: str, matrix: MatrixLike) -> None:
        if len(matrix.shape) != 2:
            raise ValueError(f"{name} must have two dimensions, not one")
        self.name, self.shape, self.entries = name, matrix.shape, matrix.nnz
        self.values = matrix if matrix.format == "csc" else matrix.tocsr()

    def make(self, session: Session, flags: int) -> int:
        matrix, lib = self.values, session.lib
        by_columns = matrix.format == "csc"
        narrow = matrix.indptr.dtype == matrix.indices.dtype == np.int32
        starts, indices = (
            packed(array.astype(np.int32 if narrow else np.int64, copy=False))
            for array in (matrix.indptr, matrix.indices))
        values = packed(real(self.name, matrix.data))
        # The library cannot see where the arrays end.
        if (starts.size != self.shape[by_columns] + 1
                or starts[-1] > min(indices.size, values.size)):
            raise ValueError(f"the indptr of {self.name} does not match "
                             "its shape, indices and data")
        return session.make(
            lib.carom_operator_csr32 if narrow else lib.carom_operator_csr64,
            *self.shape, flags | (BY_COLUMNS if by_columns else 0),
            address(starts), address(indices), address(values))

    def apply(self, x: Floats) -> Floats:
        return real(self.name, self.values @ x)

    def apply_transpose(self, y: Floats) -> Floats:
        return real(self.name, self.values.T @ y)


class Products:
    """A matrix known by a LinearOperator's matvec and rmatvec."""

    def __init__(self, name: str, matrix: MatrixLike) -> None:
        self.name, self.values = name, matrix
        self.shape = tuple(map(operator.index, matrix.shape))
        self.entries = self.shape[0] * self.shape[1]

    def make(self, session: Session, flags: int) -> int:
        rows, cols = self.shape
        apply = vector_callback(
            session, self.name, self.values.matvec, (cols,), (rows,))
        transpose = None if flags & SYMMETRIC else vector_callback(
            session, self.name + ".T", self.values.rmatvec, (rows,), (cols,))
        return session.make(session.lib.carom_operator_callback,
                            rows, cols, flags, apply, transpose, None)

    def apply(self, x: Floats) -> Floats:
        return self._by_columns(self.values.matvec, x)

    def apply_transpose(self, y: Floats) -> Floats:
        return self._by_columns(self.values.rmatvec, y)

    def _by_columns(self, product: Product, x: Floats) -> Floats:
        if x.ndim == 1:
            return real(self.name, product(x)).ravel()
        return np.column_stack([self._by_columns(product, v) for v in x.T])


class Function:
    """A symmetric matrix known by a function on arrays of the given shape."""

    def __init__(self, name: str, function: Product, takes: Shape) -> None:
        self.name, self.function, self.takes = name, function, takes
        n = int(np.prod(takes))
        self.shape, self.entries = (n, n), n * n

    def make(self, session: Session, flags: int) -> int:
        apply = vector_callback(
            session, self.name, self.function, self.takes, self.takes)
        return session.make(session.lib.carom_operator_callback,
                            *self.shape, flags, apply, None, None)


Matrix = Dense | Sparse | Products


def as_matrix(name: str, matrix: MatrixLike) -> Matrix:
    """Recognise any form of matrix but a bare function."""
    if isinstance(matrix, np.ndarray):
        return Dense(name, matrix)
    if scipy.sparse.issparse(matrix):
        return Sparse(name, matrix)
    if hasattr(matrix, "matvec"):
        return Products(name, matrix)
    if _foreign.is_matrix(matrix):
        return as_matrix(name, _foreign.to_scipy(name, matrix))
    return Dense(name, matrix)


def is_function(matrix: MatrixLike) -> bool:
    """Report whether a matrix is a bare function, which has no size."""
    return callable(matrix) and not (
        hasattr(matrix, "matvec") or _foreign.is_matrix(matrix))


@dataclass
class Structure:
    """What a user may declare about H."""

    shape: int | Sequence[int] | None
    components: int | None
    coords: ArrayLike | None
    near_null: ArrayLike | None
    semidefinite: bool

    def declare(self, session: Session, h: int, n: int) -> None:
        """Tell the library about its operator h, of n variables."""
        lib = session.lib
        components = 0
        if self.components is not None:
            components = operator.index(self.components)
            if not 1 <= components <= n:
                raise ValueError(
                    f"components = {components} is not between 1 and {n}")
        if self.shape is not None:
            nodes = self._nodes(n, components or 1)
            check(lib.carom_operator_set_grid(
                h, nodes.size, address(nodes), components or 1, session.token))
        if (self.coords is not None or self.near_null is not None
                or (components and self.shape is None)):
            self._declare_mesh(session, h, n, components)
        if self.semidefinite:
            check(lib.carom_operator_set_semidefinite(h))

    def _nodes(self, n: int, components: int) -> Any:
        """Return the grid's shape with the fastest axis first."""
        shape = np.atleast_1d(np.asarray(self.shape))
        if shape.ndim != 1 or shape.dtype.kind not in "iu":
            raise ValueError(f"shape = {self.shape} is not a row of integers")
        if shape.prod() * components != n:
            raise ValueError(
                f"shape = {self.shape} and components = {components} give "
                f"{shape.prod() * components} unknowns, but H has {n}")
        return shape[::-1].astype(np.int64)

    def _declare_mesh(self, session: Session, h: int, n: int,
                      components: int) -> None:
        coords = near_null = None
        nodes = dim = vectors = 0
        if self.coords is not None:
            coords = _table("coords", self.coords)
            nodes, dim = coords.shape
            coords = packed(coords)
        if self.near_null is not None:
            near_null = _table("near_null", self.near_null)
            rows, vectors = near_null.shape
            if rows != n:
                raise ValueError(f"near_null has {rows} rows, but H has {n}")
            near_null = packed(near_null.T)
        check(session.lib.carom_operator_set_mesh(
            h, components, nodes, dim, address(coords),
            vectors, address(near_null)))


def _table(name: str, value: ArrayLike) -> Floats:
    """Return a table, of one column if the value is flat."""
    array = real(name, value)
    if array.ndim not in (1, 2):
        raise ValueError(f"{name} must have two dimensions, not {array.ndim}")
    return array[:, None] if array.ndim == 1 else array
