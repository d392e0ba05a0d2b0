"""Quadratic problems: once, in sequence, and with each preconditioner."""
import math
import threading
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from functools import partial

from numpy.typing import ArrayLike

from . import _library
from ._arrays import Shape, address, packed, real, vector
from ._operators import (Function, Matrix, MatrixLike, Structure, as_matrix,
                         is_function)
from ._results import (Comparison, Progress, Result, read_comparisons,
                       read_progress, read_result)
from ._session import Session, is_brief
from ._settings import Observer, make_settings

Callback = Callable[[Progress], object]


class _Vectors:
    """The vectors of a problem, which have c's shape."""

    def __init__(self, c: ArrayLike, lb: ArrayLike | None,
                 ub: ArrayLike | None, x0: ArrayLike | None) -> None:
        c = packed(real("c", c))
        self.shape = shape = c.shape
        self._arrays = (c, vector("lb", lb, shape), vector("ub", ub, shape),
                        vector("x0", x0, shape))

    def addresses(self, n: int) -> Iterator[int | None]:
        """Return where the vectors are, for a problem of n variables."""
        if math.prod(self.shape) != n:
            raise ValueError(
                f"c has the shape {self.shape}, but H is {n} × {n}")
        return map(address, self._arrays)


def _hessian(H: MatrixLike, shape: Shape) -> Matrix | Function:
    return Function("H", H, shape) if is_function(H) else as_matrix("H", H)


def _make(session: Session, h: Matrix | Function, structure: Structure) -> int:
    """Return the library's operator, which the caller must free."""
    handle = h.make(session, _library.SYMMETRIC)
    try:
        structure.declare(session, handle, h.shape[0])
    except BaseException:
        session.lib.carom_free(handle)
        raise
    return handle


def _observer(callback: Callback | None,
              shape: Callable[[], Shape]) -> Observer | None:
    if callback is None:
        return None
    report = callback
    return lambda progress: report(read_progress(shape(), progress))


def solve(
    H: MatrixLike,
    c: ArrayLike,
    lb: ArrayLike | None = None,
    ub: ArrayLike | None = None,
    *,
    x0: ArrayLike | None = None,
    tol: float | None = None,
    method: str | None = None,
    precond: str | None = None,
    shape: int | Sequence[int] | None = None,
    components: int | None = None,
    coords: ArrayLike | None = None,
    near_null: ArrayLike | None = None,
    semidefinite: bool = False,
    max_iter: int | None = None,
    timeout: float | None = None,
    threads: int | None = None,
    callback: Callback | None = None,
) -> Result:
    """Minimise c'x + x'Hx/2 subject to lb <= x <= ub.

    The minimiser is global if H is positive semidefinite, and otherwise local.

    Parameters
    ----------
    H
        Symmetric: an array, a sparse matrix, a LinearOperator, a PETSc matrix,
        or a function that returns Hx for an x of c's shape.
    c
        An array of any shape, whose elements in C order go with H's rows.
    lb, ub
        Bounds, broadcast to c's shape. They may be infinite, or equal.
    x0
        The point to start from. It need not be within the bounds.
    tol
        The residual to reach, 1e-8 by default.
    method
        "auto", "reflective" or "activeset".
    precond
        "auto", "none", "jacobi", "chebyshev", "ic", "cholesky", "multigrid"
        or "amg". For a function, "auto" may read H's entries from products;
        "jacobi" never does.
    shape
        Declares that H is a stencil on a grid of this shape, in NumPy's
        order, which brings multigrid.
    components
        The unknowns at a node of the grid or mesh, adjacent in the numbering.
    coords
        A row of coordinates for each node. They give algebraic multigrid the
        rigid-body modes of an elastic body.
    near_null
        For other problems, columns that H nearly annihilates.
    semidefinite
        Declares that H has no negative eigenvalue, which is believed.
    max_iter, timeout
        Limits on the Newton steps, 10,000 by default, and on the seconds.
    threads
        All cores by default. It changes no bit of the result.
    callback
        Gets a `Progress` at the start and after each step. It may raise
        StopIteration to end the solve with the status "canceled".

    Returns
    -------
    Result
        Check its `success`: a solve that ends otherwise raises nothing.

    Examples
    --------
    >>> solve([[2, 0], [0, 2]], [-2, 2], lb=0).x.round(6)
    array([1., 0.])
    """
    session, vectors = Session(), _Vectors(c, lb, ub, x0)
    h = _hessian(H, vectors.shape)
    structure = Structure(shape, components, coords, near_null, semidefinite)

    def job() -> Result:
        settings = make_settings(
            session, _observer(callback, lambda: vectors.shape), tol=tol,
            method=method, precond=precond, max_iter=max_iter,
            timeout=timeout, threads=threads)
        return session.fetch(
            partial(read_result, vectors.shape), session.lib.carom_solve,
            session.own(_make(session, h, structure)),
            *vectors.addresses(h.shape[0]), settings)

    return session.run_once(job, is_brief(h.shape[0]))


def compare(
    H: MatrixLike,
    c: ArrayLike,
    lb: ArrayLike | None = None,
    ub: ArrayLike | None = None,
    *,
    preconds: Iterable[str] | None = None,
    x0: ArrayLike | None = None,
    tol: float | None = None,
    method: str | None = None,
    shape: int | Sequence[int] | None = None,
    components: int | None = None,
    coords: ArrayLike | None = None,
    near_null: ArrayLike | None = None,
    semidefinite: bool = False,
    max_iter: int | None = None,
    timeout: float | None = None,
    threads: int | None = None,
) -> list[Comparison]:
    """Solve once with each of the preconds, or with all if that is None.

    The other arguments are those of `solve`, and the limits apply to each
    solve. Printing a row gives one line of a table.
    """
    session, vectors = Session(), _Vectors(c, lb, ub, x0)
    h = _hessian(H, vectors.shape)
    structure = Structure(shape, components, coords, near_null, semidefinite)
    if not (preconds is None or isinstance(preconds, str)):
        preconds = ",".join(preconds)
    names = None if preconds is None else preconds.encode()

    def job() -> list[Comparison]:
        settings = make_settings(
            session, None, tol=tol, method=method, max_iter=max_iter,
            timeout=timeout, threads=threads)
        return session.fetch(
            read_comparisons, session.lib.carom_compare,
            session.own(_make(session, h, structure)),
            *vectors.addresses(h.shape[0]), names, settings)

    return session.run_once(job, brief=False)


class Solver:
    """Solves a sequence of problems with one H, such as time steps.

    It keeps its work vectors and the preconditioner's analysis, and starts
    each solve from the last solution. The arguments are those of `solve`. A
    stored H is copied; a function must not change what it computes, except
    just before an `update`.

    Threads that share a Solver take turns. Its memory is freed by `close`, at
    the end of a with statement, or when it is collected.
    """

    def __init__(
        self,
        H: MatrixLike,
        *,
        tol: float | None = None,
        method: str | None = None,
        precond: str | None = None,
        shape: int | Sequence[int] | None = None,
        components: int | None = None,
        coords: ArrayLike | None = None,
        near_null: ArrayLike | None = None,
        semidefinite: bool = False,
        max_iter: int | None = None,
        timeout: float | None = None,
        threads: int | None = None,
        callback: Callback | None = None,
    ) -> None:
        self._session = Session()
        self._turn, self._busy, self._closed = threading.RLock(), False, False
        self._structure = Structure(
            shape, components, coords, near_null, semidefinite)
        self._handle: int | None = None
        self._n = 0
        self._shape: Shape = ()  # of the latest c
        self._settings = make_settings(
            self._session, _observer(callback, lambda: self._shape), tol=tol,
            method=method, precond=precond, max_iter=max_iter,
            timeout=timeout, threads=threads)
        self._lasting_callbacks = len(self._session.callbacks)
        self._function: MatrixLike = None  # an H that awaits the shape of c
        self.update(H)

    def _attach(self, h: Matrix | Function) -> None:
        session, lib = self._session, self._session.lib
        replaced = slice(self._lasting_callbacks, len(session.callbacks))
        operator = _make(session, h, self._structure)
        try:
            if self._handle is None:
                self._handle = session.own(session.make(
                    lib.carom_solver_new, operator, self._settings))
            else:
                _library.check(lib.carom_solver_update(self._handle, operator))
        finally:
            lib.carom_free(operator)
        self._n, self._function = h.shape[0], None
        del session.callbacks[replaced]

    @contextmanager
    def _exclusive(self) -> Iterator[Session]:
        _library.load()  # after a fork, the lock may be held for ever
        with self._turn:
            if self._busy:
                raise RuntimeError("a Solver's callback cannot use it")
            try:
                self._busy = True
                self._session.settle()
                if self._closed:
                    raise ValueError("the Solver is closed")
                yield self._session
            finally:
                self._busy = False

    def solve(self, c: ArrayLike, lb: ArrayLike | None = None,
              ub: ArrayLike | None = None, *,
              x0: ArrayLike | None = None) -> Result:
        """Solve from x0, or from the last solution if that is None."""
        vectors = _Vectors(c, lb, ub, x0)

        def job() -> Result:
            if self._function is not None:
                self._attach(Function("H", self._function, vectors.shape))
            return session.fetch(
                partial(read_result, vectors.shape),
                session.lib.carom_solver_solve, self._handle,
                *vectors.addresses(self._n))

        with self._exclusive() as session:
            self._shape = vectors.shape
            return session.run(job, is_brief(math.prod(vectors.shape)))

    def update(self, H: MatrixLike) -> None:
        """Replace H by one of the same size, and with the same declarations.

        The last solution is kept. So is the analysis, if the entries are in
        the same places, as in each step of a nonlinear problem on one mesh.
        """
        with self._exclusive() as session:
            if is_function(H):
                self._function = H
            else:
                h = as_matrix("H", H)
                session.run(partial(self._attach, h), is_brief(h.shape[0]))

    def reset(self) -> None:
        """Forget the last solution, so that the next solve starts cold."""
        with self._exclusive() as session:
            if self._handle is not None:
                _library.check(session.lib.carom_solver_reset(self._handle))

    def close(self) -> None:
        """Free the memory. The Solver cannot be used again."""
        if not (self._closed or _library.forked()):
            with self._exclusive() as session:
                self._closed = True
                session.close()

    def __enter__(self) -> "Solver":
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def __reduce__(self) -> str:
        raise TypeError("a Solver cannot be copied or pickled")

    def __del__(self) -> None:
        # A running job refers to the Solver, so there is none.
        if hasattr(self, "_session"):
            self._session.close()
