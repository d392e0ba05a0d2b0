"""Minimisation between bounds, lb <= x <= ub, for large problems.

==================  ====================================================
solve, Solver       c'x + x'Hx/2, once or for a sequence with one H
compare             the same, once with each preconditioner
nnls, lsq_linear    |Ax - b|, in place of SciPy's functions
minimize            a smooth function; a method for SciPy's minimize
==================  ====================================================

Bad input raises ValueError. An exception in a callback comes out as itself.
A solve releases the GIL, calls back on the caller's thread, and stops at
Ctrl-C. With multiprocessing, use the start method "spawn".
"""
from ._least_squares import lsq_linear, nnls
from ._minimize import minimize
from ._quadratic import Solver, compare, solve
from ._results import Comparison, Progress, Result

__version__ = "0.1.0"

__all__ = [
    "Comparison", "Progress", "Result", "Solver",
    "compare", "lsq_linear", "minimize", "nnls", "solve",
]
