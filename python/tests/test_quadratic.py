import doctest
import pickle
import tracemalloc

import numpy as np
import pytest
import scipy.sparse as sp
from numpy.testing import assert_allclose, assert_array_equal
from scipy.optimize import OptimizeResult
from scipy.sparse.linalg import LinearOperator

import carom
from problems import assert_solves, laplacian, planted, second_difference

# The first is solved on the caller's thread, and the second on a worker.
both_sizes = pytest.mark.parametrize(
    "p", [planted(laplacian(3, 4)), planted(laplacian(9, 14))], ids=[12, 126])


def wide_indices(H):
    H = H.copy()
    H.indices, H.indptr = H.indices.astype(np.int64), H.indptr.astype(np.int64)
    return H


def repeated_entries(H):
    return sp.csr_matrix((np.repeat(H.data / 2, 2), np.repeat(H.indices, 2),
                          2 * H.indptr), H.shape)


FORMS = {
    "array": lambda H: H.toarray(),
    "lists": lambda H: H.toarray().tolist(),
    "matrix": lambda H: H.todense(),
    "fortran": lambda H: H.toarray(order="F"),
    "single": lambda H: H.toarray().astype(np.float32),
    "big-endian": lambda H: H.toarray().astype(">f8"),
    "strided": lambda H: np.repeat(H.toarray(), 2, axis=1)[:, ::2],
    "rounded": lambda H: H.toarray() + np.triu(H.toarray()) * 2e-16,
    "csr": lambda H: H,
    "csr64": wide_indices,
    "repeated": repeated_entries,
    "csc": sp.csc_array,
    "coo": sp.coo_matrix,
    "bsr": sp.bsr_matrix,
    "lil": sp.lil_matrix,
    "operator": lambda H: LinearOperator(H.shape, H.dot),
    "function": lambda H: H.dot,
}


@both_sizes
@pytest.mark.parametrize("form", FORMS)
def test_forms_of_h(p, form):
    assert_solves(carom.solve(FORMS[form](p.H), p.c, 0, 1), p)


@pytest.mark.parametrize("bare", [False, True])
def test_a_grid_is_in_numpys_order(bare):
    shape = 40, 70
    p = planted(laplacian(*shape))

    def apply(x):
        assert x.shape == shape
        return (p.H @ x.ravel()).reshape(shape)

    H, c = apply if bare else p.H, p.c.reshape(shape)
    result = carom.solve(H, c, np.zeros(70), np.ones(p.n), shape=shape,
                         precond="multigrid")
    assert_solves(result, p)
    assert result.x.shape == result.jac.shape == shape
    with pytest.raises(ValueError, match="not a stencil"):
        carom.solve(H, c, 0, 1, shape=shape[::-1])


def test_a_grid_with_components():
    p = planted(sp.kron(laplacian(20, 30), [[2, 1], [1, 3]], "csr"))
    result = carom.solve(p.H, p.c.reshape(20, 30, 2), 0, [1, 1],
                         shape=(20, 30), components=2, precond="multigrid")
    assert_solves(result, p)
    assert result.precond == "multigrid"


def test_vectors_are_read_in_c_order_whatever_their_layout():
    p = planted(laplacian(3, 4))
    c = np.asfortranarray(p.c.reshape(3, 4))
    c.flags.writeable = False
    assert_solves(carom.solve(p.H, c, 0, np.ones(24)[::2]), p)
    with pytest.raises(ValueError, match=r"lb has the shape \(4, 3\)"):
        carom.solve(p.H, c, np.zeros((4, 3)))


@pytest.mark.parametrize("form", ["array", "fortran", "csr", "csr64", "csc"])
def test_python_copies_no_matrix(form):
    p = planted(sp.csr_matrix(np.eye(300) + 1))
    H = FORMS[form](p.H)
    tracemalloc.start()
    carom.solve(H, p.c, 0, 1)
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert peak < 2 * p.n**2  # half of the smallest array


def truss(m):
    """Return the stiffness of a braced cantilever, and its free nodes."""
    index = np.arange(4 * m * m).reshape(4 * m, m)
    nodes = np.argwhere(index >= 0).astype(float)
    bars = [(index[:-1], index[1:]), (index[:, :-1], index[:, 1:]),
            (index[:-1, :-1], index[1:, 1:]), (index[1:, :-1], index[:-1, 1:])]
    a, b = (np.concatenate([bar[k].ravel() for bar in bars]) for k in (0, 1))
    along = nodes[b] - nodes[a]
    strain = sp.csr_matrix((
        np.hstack([-along, along]).ravel(),
        np.column_stack([2 * a, 2 * a + 1, 2 * b, 2 * b + 1]).ravel(),
        4 * np.arange(a.size + 1)))[:, 2 * m:]
    return (strain.T @ strain).tocsr(), nodes[m:]


def test_coordinates_and_modes_reach_the_preconditioner():
    H, nodes = truss(24)
    c, (x, y) = np.tile([0, 1e-6], len(nodes)), nodes.T
    modes = np.column_stack([np.column_stack(mode).ravel() for mode in (
        (x**0, 0 * x), (0 * x, x**0), (-y, x))])
    plain, *told = (
        carom.solve(H, c, precond="amg", components=2, **mesh)
        for mesh in ({}, {"coords": nodes}, {"near_null": modes}))
    for result in told:
        assert_allclose(result.x, sp.linalg.spsolve(H, -c), atol=1e-6)
        assert result.cg_iterations < plain.cg_iterations


def test_semidefinite_is_believed():
    p = planted(laplacian(20, 20) @ laplacian(20, 20))
    result = carom.solve(p.H.dot, p.c, 0, 1, semidefinite=True)
    assert_solves(result, p)
    assert result.verified == "global_minimum"


H2, C2 = np.array([[2.0, 1], [1, 2]]), [1.0, 1]


def truncated():
    H = sp.csr_matrix(H2)
    H.data = H.data[:-1]
    return H


@pytest.mark.parametrize("words, changes", [
    *((r"symmetric.*\(0, 1\) is 1 ", {"H": form([[2.0, 1], [0, 2]])})
      for form in (list, np.asfortranarray, sp.csr_matrix, sp.csc_matrix)),
    ("square", {"H": np.ones((2, 3))}),
    ("two dimensions", {"H": [1, 2]}),
    ("finite", {"H": [[np.nan, 0], [0, 1]]}),
    ("complex", {"H": H2 * 1j}),
    ("complex", {"H": sp.csr_matrix(H2 * 1j)}),
    ("real numbers", {"H": "H"}),
    ("real numbers", {"H": [[1, 2], [3]]}),
    ("indptr", {"H": truncated()}),
    ("rows", {"H": np.ones((0, 0)), "c": []}),
    ("returned the shape", {"H": lambda x: x[:1]}),
    ("returned None", {"H": lambda x: None}),
    ("c has the shape", {"c": [1, 2, 3]}),
    ("NaN", {"c": [1, np.nan]}),
    ("masked", {"c": np.ma.array(C2, mask=[0, 1])}),
    ("toarray", {"c": sp.csr_matrix(C2)}),
    ("None", {"lb": [0, None]}),
    ("lb has the shape", {"lb": [0, 0, 0]}),
    ("^the bounds cross", {"lb": 1, "ub": 0}),
    ("x0 has the shape", {"x0": [0, 0, 0]}),
    ("tol", {"tol": -1}),
    ("tol", {"tol": "tight"}),
    ("max_iter", {"max_iter": 0}),
    ("whole", {"threads": 1.5}),
    ("one of", {"method": "simplex"}),
    ("one of", {"precond": "ilu"}),
    ("unknowns", {"shape": (2, 2)}),
    ("integers", {"shape": 2.5}),
    ("components", {"components": 0}),
    ("coordinates", {"coords": np.ones((2, 4))}),
    ("near_null has 3 rows", {"near_null": np.ones(3)}),
])
def test_bad_input(words, changes):
    with pytest.raises(ValueError, match=words):
        carom.solve(**{"H": H2, "c": C2, **changes})


def test_a_tol_of_zero_is_not_the_default():
    p = planted(laplacian(40, 40))
    tight, default = (carom.solve(p.H, p.c, 0, 1, precond="jacobi", **tol)
                      for tol in ({"tol": 0}, {}))
    assert tight.success and tight.residual < 1e-3 * default.residual


def test_unbounded():
    result = carom.solve([[1, 0], [0, -1]], C2, ub=[np.inf, 0])
    assert not result.success and result.status == "unbounded"
    assert result.ray[1] < 0 and abs(result.ray[0]) < abs(result.ray[1])


@pytest.mark.parametrize("status, limit", [
    ("iteration_limit", {"max_iter": 1}), ("time_limit", {"timeout": 1e-9})])
def test_limits_give_a_feasible_point(status, limit):
    result = carom.solve(laplacian(30, 30), np.full(900, -0.02), 0, 1, **limit)
    assert not result.success and result.status == status
    assert np.all((result.x >= 0) & (result.x <= 1))


@both_sizes
def test_progress(p):
    seen = []
    result = carom.solve(p.H, p.c.reshape(3, -1), 0, 1, callback=seen.append)
    assert seen[0].nit == 0 and seen[-1].nit == result.nit
    for step in seen:  # each has its own x, which outlives the solve
        x = step.x.ravel()
        assert step.x.shape == result.x.shape
        assert_allclose(step.fun, p.c @ x + x @ (p.H @ x) / 2, rtol=1e-9)

    def stop(progress):
        raise StopIteration

    assert carom.solve(p.H, p.c, 0, 1, callback=stop).status == "canceled"


def test_a_result_is_scipys_and_its_own():
    result = carom.solve(H2, C2)
    assert isinstance(result, OptimizeResult) and "optimal" in repr(result)
    assert set(result) == set(carom.Result.__annotations__)
    result.x *= 3
    assert_allclose(pickle.loads(pickle.dumps(result)).x, [-1, -1])


@both_sizes
@pytest.mark.parametrize("form", ["csr", "function"])
def test_solver(p, form):
    with carom.Solver(FORMS[form](p.H)) as solver:
        cold = solver.solve(p.c, 0, 1)
        assert_solves(cold, p)
        other = planted(p.H, seed=1)
        assert_solves(solver.solve(other.c, 0, 1), other)
        assert_solves(cold, p)
        with pytest.raises(ValueError, match="c has the shape"):
            solver.solve(p.c[1:])
    with pytest.raises(ValueError, match="closed"):
        solver.solve(p.c)


@pytest.mark.parametrize("form", ["csr", "function"])
def test_a_solver_starts_from_its_last_solution(form):
    p = planted(laplacian(30, 30))  # a tiny one takes one step from anywhere
    solver = carom.Solver(FORMS[form](p.H))
    assert_solves(solver.solve(p.c, 0, 1), p)
    assert solver.solve(p.c, 0, 1).nit == 0
    solver.reset()
    assert solver.solve(p.c, 0, 1).nit > 0
    solver.reset()
    assert solver.solve(p.c, 0, 1, x0=p.x).nit == 0


@both_sizes
def test_a_solver_takes_a_new_h(p):
    solver = carom.Solver(p.H.dot)
    for k, form in enumerate(["csr", "function", "array", "operator"], 2):
        scaled = planted(k * p.H)
        solver.update(FORMS[form](scaled.H))
        result = solver.solve(scaled.c, 0, 1)
        assert_solves(result, scaled)
        assert k == 2 or result.nit <= 1  # the solution has not moved
    with pytest.raises(ValueError):
        solver.update(H2)
    assert_solves(solver.solve(scaled.c, 0, 1), scaled)


def test_digits_fall_with_the_conditioning():
    good, bad = (carom.solve([[1, 1 - gap], [1 - gap, 1]], [1, 0.5]).digits
                 for gap in (0.5, 1e-10))
    assert good >= 7 and 0 < bad < good


def test_a_solver_copies_h():
    H = H2.copy()
    solver = carom.Solver(H)
    H[:] = np.nan
    assert_allclose(solver.solve(C2).x, [-1 / 3, -1 / 3])


def test_compare():
    p = planted(second_difference(200).tocsr())
    rows = {row.precond: row for row in carom.compare(p.H, p.c, 0, 1)}
    assert rows["multigrid"].status == "unsuitable"
    assert "grid" in str(rows["multigrid"])
    for row in rows["jacobi"], rows["cholesky"]:
        assert row.status == "optimal" and row.result.x is None
        assert_allclose(row.result.fun, p.c @ p.x + p.x @ (p.H @ p.x) / 2)
        seconds, residuals = row.history.T
        assert np.all(np.diff(seconds) >= 0) and residuals[-1] < residuals[0]
    chosen = carom.compare(p.H, p.c, 0, 1, preconds=["ic", "none"])
    assert_array_equal([row.precond for row in chosen], ["ic", "none"])
    with pytest.raises(ValueError, match="ilu"):
        carom.compare(p.H, p.c, preconds=["ilu"])


def test_the_docstrings_example():
    failed, tried = doctest.testmod(carom._quadratic)
    assert tried and not failed
