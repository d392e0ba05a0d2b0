"""Bounded least squares, with SciPy's signatures and results."""
from collections.abc import Sequence
from functools import cached_property, partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import Bounds, OptimizeResult
from scipy.sparse.linalg import lsmr

from ._arrays import Floats, address, laid_out, packed, real, vector
from ._library import CProgress, CResult
from ._operators import Dense, Matrix, MatrixLike, as_matrix
from ._results import Result, in_scipy_terms, read_batch, read_result
from ._session import Session, is_brief
from ._settings import Observer, make_settings


def _right_hand_side(a: Matrix, b: ArrayLike) -> Floats:
    array = real("b", b)
    if array.ndim not in (1, 2) or array.shape[0] != a.shape[0]:
        raise ValueError(f"b has the shape {array.shape}, "
                         f"but A is {a.shape[0]} × {a.shape[1]}")
    return array


def _fit(a: Matrix, b: Floats, lb: Floats | None, ub: Floats | None,
         x0: Floats | None = None, observer: Observer | None = None,
         **values: Any) -> Result:
    """Solve, and return a result that also has the residual_norm."""
    session, n = Session(), a.shape[1]

    def job() -> Result:
        settings = make_settings(session, observer, **values)
        matrix = session.own(a.make(session, 0))
        rest = *map(address, (lb, ub, x0)), settings
        if b.ndim == 1:
            rhs = packed(b)
            return session.fetch(
                partial(_read_fit, n), session.lib.carom_least_squares,
                matrix, address(rhs), *rest)
        rhs, layout = laid_out(b)
        return session.fetch(
            partial(read_batch, layout != 0),
            session.lib.carom_least_squares_batch,
            matrix, b.shape[1], layout, address(rhs), *rest)

    return session.run_once(job, is_brief(n, a.entries + b.size))


def _read_fit(n: int, handle: int) -> Result:
    result = read_result((n,), handle)
    result["residual_norm"] = CResult.from_address(handle).residual_norm
    return result


def nnls(A: MatrixLike, b: ArrayLike, maxiter: int | None = None, *,
         atol: float | None = None) -> tuple[Floats, Any]:
    """Minimise |Ax - b| subject to x >= 0, as scipy.optimize.nnls does.

    Parameters
    ----------
    A
        An array, a sparse matrix or a LinearOperator, of any shape and rank.
    b
        A vector, or a matrix with a problem in each column.
    maxiter
        The most steps, 10,000 by default.
    atol
        Ignored: the fit is refined until only rounding error is left.

    Returns
    -------
    x, rnorm
        The solution and |Ax - b|: a column and a norm for each column of b.

    Raises
    ------
    RuntimeError
        If the solve ends without an optimal point.
    """
    a = as_matrix("A", A)
    result = _fit(a, _right_hand_side(a, b), np.zeros(a.shape[1]), None,
                  max_iter=maxiter or None)
    if not result.success:
        raise RuntimeError(result.message)
    return result.x, result["residual_norm"]


def lsq_linear(
    A: MatrixLike,
    b: ArrayLike,
    bounds: Sequence[ArrayLike | None] | Bounds = (-np.inf, np.inf),
    method: str = "trf",
    tol: float = 1e-10,
    lsq_solver: str | None = None,
    lsmr_tol: float | str | None = None,
    max_iter: int | None = None,
    verbose: int = 0,
    *,
    lsmr_maxiter: int | None = None,
    x0: ArrayLike | None = None,
    damping: float | None = None,
    precond: str | None = None,
    timeout: float | None = None,
    threads: int | None = None,
) -> OptimizeResult:
    """Minimise |Ax - b|^2 / 2 within bounds, as SciPy's lsq_linear does.

    Parameters
    ----------
    A
        An array, a sparse matrix or a LinearOperator, of any shape and rank.
    b
        A vector, or a matrix with a problem in each column.
    bounds
        A pair (lb, ub) of numbers or vectors, or a Bounds. They may be equal.
    method, lsq_solver, lsmr_tol, lsmr_maxiter
        Ignored, since they choose among SciPy's algorithms.
    verbose
        1 prints the outcome, and 2 also each step.
    damping
        Adds damping^2 |x|^2 / 2 to the cost.
    tol, max_iter, x0, precond, timeout, threads
        As for `solve`.

    Returns
    -------
    OptimizeResult
        SciPy's fields, and those of a `Result` that SciPy lacks. The status is
        1 for an optimal point, 3 if no bound holds it, 0 at a limit and -1
        otherwise; `termination` has carom's word. No solve needs
        `unbounded_sol`, so SciPy computes it when it is first read.

        If b is a matrix, SciPy's vectors and `jac` have a column for each
        problem, and `cost`, `optimality`, `residual_norm` and `terminations`
        an element. The status and message are those of the first that is not
        optimal, and nit is the sum.
    """
    if verbose not in (0, 1, 2):
        raise ValueError(f"verbose = {verbose!r} is not 0, 1 or 2")
    is_plain = isinstance(A, (np.ndarray, list, tuple)) or np.isscalar(A)
    a = as_matrix("A", np.atleast_2d(A) if is_plain else A)
    b = _right_hand_side(a, np.atleast_1d(b))
    lb, ub = _box(bounds, a.shape[1])
    result = _fit(
        a, b, lb, ub, vector("x0", x0, lb.shape),
        _print_step if verbose == 2 and b.ndim == 1 else None,
        tol=tol, max_iter=max_iter, damping=damping, precond=precond,
        timeout=timeout, threads=threads)
    fit = _describe(a, b, lb, ub, damping or 0, result)
    if verbose:
        print(f"{fit.message}\n{fit.nit} iterations, cost "
              f"{np.sum(fit.cost):.4e}, first-order optimality "
              f"{np.max(fit.optimality):.2e}")
    return fit


def _box(bounds: Any, n: int) -> tuple[Floats, Floats]:
    try:
        lb, ub = ((bounds.lb, bounds.ub) if isinstance(bounds, Bounds)
                  else bounds)
    except (TypeError, ValueError):
        raise ValueError("bounds must be a pair (lb, ub)") from None
    lower, upper = vector("lb", lb, (n,)), vector("ub", ub, (n,))
    return (np.full(n, -np.inf) if lower is None else lower.ravel(),
            np.full(n, np.inf) if upper is None else upper.ravel())


def _print_step(p: CProgress) -> None:
    print(f"{p.iterations:6}  cost {p.objective:.4e}  "
          f"residual {p.residual:.2e}")


def _describe(a: Matrix, b: Floats, lb: Floats, ub: Floats, damping: float,
              result: Result) -> OptimizeResult:
    """Add the fields that SciPy's lsq_linear returns."""
    x = result.x
    residuals = a.apply(x) - b
    if b.ndim == 2:
        lb, ub = lb[:, None], ub[:, None]
        result.jac = a.apply_transpose(residuals) + damping**2 * x
    gradient = result.jac
    at_lower, at_upper = x == lb, x == ub
    held = at_lower & (gradient > 0) | at_upper & (gradient < 0)
    if result.success:
        status = 1 if held.any() else 3
    else:
        status = 0 if result.status.endswith("_limit") else -1
    return in_scipy_terms(
        result, status,
        cost=result.fun,
        fun=residuals,
        optimality=np.abs(np.where(held, 0, gradient)).max(axis=0),
        active_mask=np.where(at_lower, -1, at_upper.astype(int)),
        unbounded_sol=_UnboundedSolution(a, b))


class _UnboundedSolution(Sequence[Any]):
    """The tuple from SciPy's solver without bounds, computed on first use."""

    def __init__(self, a: Matrix, b: Floats) -> None:
        self._a, self._b = a, b.copy()

    @cached_property
    def _solution(self) -> Sequence[Any]:
        if isinstance(self._a, Dense):
            return np.linalg.lstsq(self._a.values, self._b, rcond=-1)
        solve = partial(lsmr, self._a.values, atol=1e-12, btol=1e-12)
        if self._b.ndim == 1:
            return tuple(solve(self._b))
        return tuple(np.transpose(v) for v in zip(*map(solve, self._b.T)))

    def __getitem__(self, index: Any) -> Any:
        return self._solution[index]

    def __len__(self) -> int:
        return len(self._solution)

    def __repr__(self) -> str:
        return "<computed when read>"
