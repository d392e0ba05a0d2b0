"""Smooth functions, as a method of scipy.optimize.minimize."""
import inspect
import warnings
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import Bounds, OptimizeResult, OptimizeWarning

from ._arrays import Floats, Shape, address, packed, read, real, vector, write
from ._library import (COMBINED_FN, HESSIAN_FN, SYMMETRIC, CProgress, CResult,
                       check)
from ._operators import (MatrixLike, Product, Products, as_matrix,
                         vector_callback)
from ._results import in_scipy_terms, read_result
from ._session import Session, is_brief
from ._settings import Observer, make_settings

Pairs = Sequence[Sequence[float | None]]

# The numbers of L-BFGS-B, for which 2 is any other failure.
_STATUS = {"optimal": 0, "iteration_limit": 1, "time_limit": 1, "canceled": 99}


def minimize(
    fun: Callable[..., Any],
    x0: ArrayLike,
    args: Any = (),
    *,
    jac: Callable[..., ArrayLike] | bool | str | None = None,
    hess: Callable[..., MatrixLike] | str | None = None,
    hessp: Callable[..., ArrayLike] | None = None,
    bounds: Pairs | Bounds | None = None,
    constraints: Any = (),
    callback: Callable[..., object] | None = None,
    tol: float | None = None,
    maxiter: int | None = None,
    disp: bool = False,
    lbfgs_memory: int | None = None,
    check_gradient: bool = False,
    precond: str | None = None,
    timeout: float | None = None,
    threads: int | None = None,
    **unknown: object,
) -> OptimizeResult:
    """Find a local minimiser of a smooth function within bounds.

    Call it directly, or as ``scipy.optimize.minimize(..., method=minimize)``,
    where the arguments from maxiter on are `options`.

    Parameters
    ----------
    fun, x0, args, hessp, bounds, callback
        As for SciPy. The functions are called only within the bounds.
    jac
        Returns the gradient, or is True if fun returns that too. Otherwise the
        gradient comes from differences, for two calls of fun a variable.
    hess
        Returns an array, a sparse matrix or a LinearOperator. Without it or
        hessp, or if it names one of SciPy's approximations, curvature comes
        from L-BFGS and from differences of the gradient.
    constraints
        Must be empty.
    disp
        Print the outcome.
    lbfgs_memory
        Use only L-BFGS until the final test, and store so many steps.
    check_gradient
        Compare jac with differences of fun at the start.
    tol, maxiter, precond, timeout, threads
        As for `solve`.

    Returns
    -------
    OptimizeResult
        The fields of a `Result`, with nfev, njev and nhev. The status is 0 for
        an optimal point, 1 at a limit, 99 if the callback raised StopIteration
        and 2 otherwise; `termination` has carom's word.
    """
    if constraints:
        raise ValueError("carom takes bounds, but no other constraints")
    if unknown:
        warnings.warn(f"Unknown solver options: {', '.join(unknown)}",
                      OptimizeWarning, stacklevel=2)
    start = packed(np.atleast_1d(real("x0", x0)))
    if start.ndim != 1:
        raise ValueError(f"x0 must have one dimension, not {start.ndim}")
    session, (lb, ub) = Session(), _box(bounds, start.shape)
    objective = _Objective(session, start.shape, args, fun, jac, hess, hessp)

    def job() -> OptimizeResult:
        settings = make_settings(
            session, _observer(callback), tol=tol, max_iter=maxiter,
            lbfgs_memory=lbfgs_memory, check_gradient=check_gradient,
            precond=precond, timeout=timeout, threads=threads)
        return session.fetch(
            objective.read_result, session.lib.carom_minimize,
            objective.make(), *map(address, (lb, ub, start)), settings)

    # Without a Hessian, the library is never long away from Python.
    result = session.run_once(
        job, is_brief(start.size) or not objective.has_hessian)
    if disp:
        print(f"{result.message}\n{result.nit} iterations, "
              f"{result.nfev} values, objective {result.fun:.6e}")
    return result


def _box(bounds: Any, shape: Shape) -> tuple[Floats | None, Floats | None]:
    if bounds is None:
        return None, None
    if isinstance(bounds, Bounds):
        lb, ub = bounds.lb, bounds.ub
    else:
        try:
            lb = [-np.inf if low is None else low for low, _ in bounds]
            ub = [np.inf if high is None else high for _, high in bounds]
        except (TypeError, ValueError):
            raise ValueError("bounds must be a Bounds, or a pair (min, max) "
                             "for each variable") from None
    return vector("bounds", lb, shape), vector("bounds", ub, shape)


def _observer(callback: Callable[..., object] | None) -> Observer | None:
    """Call back as SciPy does: after each step, in either of its forms."""
    if callback is None:
        return None
    report = callback
    try:
        parameters = list(inspect.signature(report).parameters)
    except ValueError:  # a built-in function that has no signature
        parameters = []

    def observe(p: CProgress) -> None:
        if p.iterations == 0:
            return
        x = read(p.x, (p.n,))
        if parameters == ["intermediate_result"]:
            report(intermediate_result=OptimizeResult(
                x=x, fun=p.objective, nit=p.iterations, residual=p.residual))
        else:
            report(x)

    return observe


class _Objective:
    """A user's functions, as a carom_objective."""

    def __init__(self, session: Session, shape: Shape, args: Any,
                 fun: Any, jac: Any, hess: Any, hessp: Any) -> None:
        self._session, self._shape = session, shape
        self._args = args if isinstance(args, tuple) else (args,)
        self._fun, self._jac, self._hess, self._hessp = fun, jac, hess, hessp
        self.has_hessian = callable(hess) or callable(hessp)
        self._hessian_calls = 0
        # One callback serves every Hessian that is known by its products.
        self._product: Product
        self._apply = vector_callback(
            session, "the Hessian", lambda p: self._product(p), shape, shape)

    def make(self) -> int:
        """Return the library's objective, which the session owns."""
        session, shape = self._session, self._shape
        value = gradient = None
        if self._jac is not True:
            value = vector_callback(
                session, "fun", self._bound(self._fun), shape, ())
        if callable(self._jac):
            gradient = vector_callback(
                session, "jac", self._bound(self._jac), shape, shape)
        handle = session.own(session.make(
            session.lib.carom_objective_new, shape[0], value, gradient, None))
        if self._jac is True:
            check(session.lib.carom_objective_set_combined(
                handle, session.callback(COMBINED_FN, self._combined)))
        if self.has_hessian:
            check(session.lib.carom_objective_set_hessian(
                handle, session.callback(HESSIAN_FN, self._hessian)))
        return handle

    def _bound(self, function: Any) -> Callable[[Floats], Any]:
        return lambda x: function(x, *self._args)

    def _combined(self, value: int, gradient: int, at: int) -> None:
        both = self._fun(read(at, self._shape), *self._args)
        try:
            f, g = both
        except (TypeError, ValueError):
            raise ValueError("with jac=True, fun must return a pair of the "
                             "value and the gradient") from None
        write(value, (), "fun", f)
        write(gradient, self._shape, "fun, for the gradient,", g)

    def _hessian(self, out: Any, at: int) -> None:
        session, x, n = self._session, read(at, self._shape), self._shape[0]
        if callable(self._hess):
            self._hessian_calls += 1
            value = self._hess(x, *self._args)
            h = as_matrix("the Hessian", np.reshape(value, (1, 1))
                          if n == 1 and np.ndim(value) < 2 else value)
            if h.shape != (n, n):
                raise ValueError(
                    f"hess returned the shape {h.shape}, not {(n, n)}")
            if not isinstance(h, Products):
                out[0] = h.make(session, SYMMETRIC)
                return
            self._product = h.apply
        else:
            self._product = partial(self._hessian_product, x)
        out[0] = session.make(session.lib.carom_operator_callback,
                              n, n, SYMMETRIC, self._apply, None, None)

    def _hessian_product(self, x: Floats, p: Floats) -> Any:
        self._hessian_calls += 1
        return self._hessp(x, p, *self._args)

    def read_result(self, handle: int) -> OptimizeResult:
        """Copy a carom_result, and add the fields that SciPy's would have."""
        result = read_result(self._shape, handle)
        counts = CResult.from_address(handle)
        return in_scipy_terms(
            result, _STATUS.get(result.status, 2), nfev=counts.value_calls,
            njev=counts.gradient_calls, nhev=self._hessian_calls)
