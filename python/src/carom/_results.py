"""What solves return and report."""
from ctypes import c_int
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from scipy.optimize import OptimizeResult

from ._arrays import Floats, Shape, read
from ._library import STATUSES, CBatchResult, CComparison, CProgress, CResult


class Result(OptimizeResult):
    """The outcome of `solve`, however it ended.

    Attributes
    ----------
    x
        The best point found, in c's shape. It is feasible, and if it is
        optimal the variables that a bound holds are exactly on it.
    fun, jac
        The objective and its gradient at x. On a bound the gradient is the
        multiplier.
    success
        Whether x is optimal.
    status
        "optimal", "unbounded", "iteration_limit", "time_limit", "canceled",
        "stalled" or "numerical_error".
    message
        The same, with the reason.
    verified
        "global_minimum", "local_minimum", "free_curvature" or "unverified".
    residual
        The projected gradient, on the scale of tol.
    digits
        An estimate of the decimal digits of an optimal x that can be trusted,
        relative to its largest element. Zero if x is not unique.
    ray
        If the problem is unbounded, a direction in which it is so.
    at_lower, at_upper
        The numbers of variables on their bounds.
    nit, cg_iterations, matvecs, seconds
        Newton steps, their inner iterations, products with H, and time.
    precond
        The preconditioner in use at the end.
    notes
        Anything unusual, such as a preconditioner that gave way.
    """

    x: Floats
    fun: float
    jac: Floats
    success: bool
    status: str
    message: str
    verified: str
    residual: float
    digits: int
    ray: Floats | None
    at_lower: int
    at_upper: int
    nit: int
    cg_iterations: int
    matvecs: int
    seconds: float
    precond: str
    notes: list[str]


def read_result(shape: Shape, handle: int) -> Result:
    """Copy a carom_result whose variables have this shape."""
    r = CResult.from_address(handle)
    status = r.status.decode()
    return Result(
        x=r.x and read(r.x, shape),
        fun=r.objective,
        jac=r.gradient and read(r.gradient, shape),
        success=status == "optimal",
        status=status,
        message=r.message.decode() or status,
        verified=r.verified.decode(),
        residual=r.residual,
        digits=r.digits,
        ray=r.ray and read(r.ray, shape),
        at_lower=r.at_lower,
        at_upper=r.at_upper,
        nit=r.iterations,
        cg_iterations=r.cg_iterations,
        matvecs=r.products,
        seconds=r.seconds,
        precond=r.precond.decode(),
        notes=r.notes.decode().splitlines())


def read_batch(by_columns: bool, handle: int) -> Result:
    """Copy a carom_batch_result, as far as it has a Result's fields."""
    r = CBatchResult.from_address(handle)
    status = r.status.decode()
    codes = np.frombuffer((c_int * r.count).from_address(r.codes), np.intc)
    return Result(
        x=(read(r.x, (r.count, r.n)).T if by_columns
           else read(r.x, (r.n, r.count))),
        fun=read(r.objectives, (r.count,)),
        residual_norm=read(r.residual_norms, (r.count,)),
        success=status == "optimal",
        status=status,
        terminations=np.array(STATUSES)[codes],
        message=r.message.decode() or status,
        nit=r.iterations,
        seconds=r.seconds)


def in_scipy_terms(result: Result, status: int,
                   **fields: Any) -> OptimizeResult:
    """Return a result whose status is SciPy's number.

    The word moves to the field `termination`.
    """
    return OptimizeResult(
        result, termination=result.status, status=status, **fields)


@dataclass(frozen=True)
class Progress:
    """The best point so far, as a callback of `solve` sees it.

    A problem on a grid is first solved on coarser ones. There `level` is above
    zero and x is flat; on the given problem x has c's shape.
    """

    x: Floats = field(repr=False)
    fun: float
    residual: float
    nit: int
    cg_iterations: int
    seconds: float
    level: int


def read_progress(shape: Shape, p: CProgress) -> Progress:
    """Copy a carom_progress of a problem whose variables have this shape."""
    return Progress(
        read(p.x, (p.n,) if p.level else shape), p.objective, p.residual,
        p.iterations, p.cg_iterations, p.seconds, p.level)


@dataclass(frozen=True)
class Comparison:
    """The outcome of a solve with one preconditioner.

    Attributes
    ----------
    precond
        The one that was asked for.
    status, message
        As in a `Result`, or "unsuitable" and why it cannot serve this H.
    result
        Without its vectors. None if the preconditioner is unsuitable.
    bytes
        The memory that the solver held at the end.
    history
        A row of seconds and residual for the start and for each step.
    """

    precond: str
    status: str
    message: str
    result: Result | None
    bytes: int
    history: Floats = field(repr=False, compare=False)

    def __str__(self) -> str:
        head, r = f"{self.precond:<10} {self.status:<15}", self.result
        if r is None:
            return f"{head} {self.message}"
        return (f"{head} {r.seconds:9.3g} s {r.nit:6} steps "
                f"{r.cg_iterations:8} CG {self.bytes / 1e6:9.1f} MB")


def read_comparisons(handle: int) -> list[Comparison]:
    """Copy a list of carom_comparison."""
    rows = []
    while handle:
        row = CComparison.from_address(handle)
        result = read_result((), row.result) if row.result else None
        history = np.empty((row.samples, 2))
        if row.samples:
            history[:, 0] = read(row.seconds, (row.samples,))
            history[:, 1] = read(row.residuals, (row.samples,))
        status = "unsuitable" if result is None else result.status
        rows.append(Comparison(
            row.precond.decode(), status, row.message.decode() or status,
            result, row.bytes, history))
        handle = row.next
    return rows
