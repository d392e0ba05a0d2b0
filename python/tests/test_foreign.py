"""PETSc and DOLFINx, where they are installed."""
import os

import numpy as np
import pytest
from numpy.testing import assert_allclose

import carom
from problems import assert_solves, laplacian, planted

pytestmark = pytest.mark.filterwarnings("ignore")

# One rank needs neither Open MPI's daemon nor a network.
os.environ.update(OMPI_MCA_ess_singleton_isolated="1", OMPI_MCA_btl="self")


@pytest.mark.parametrize("kind", ["aij", "baij", "sbaij", "dense"])
def test_petsc(kind):
    PETSc = pytest.importorskip("petsc4py.PETSc")
    p = planted(laplacian(9, 14))
    H = PETSc.Mat().createAIJ(p.H.shape, csr=(
        p.H.indptr, p.H.indices, p.H.data))
    H.setOption(PETSc.Mat.Option.SYMMETRIC, True)
    H, c = H.convert(kind), PETSc.Vec().createWithArray(p.c)
    assert_solves(carom.solve(H, c, 0, 1), p)
    assert_allclose(carom.nnls(H, p.H @ p.x)[0], p.x, atol=1e-9)


def test_a_dolfinx_function_is_its_values():
    dolfinx = pytest.importorskip("dolfinx")
    from mpi4py import MPI
    mesh = dolfinx.mesh.create_unit_interval(MPI.COMM_SELF, 2)
    space = getattr(dolfinx.fem, "functionspace", dolfinx.fem.FunctionSpace)
    obstacle = dolfinx.fem.Function(space(mesh, ("Lagrange", 1)))
    obstacle.x.array[:] = [1, -1, 2]
    for lb in obstacle, obstacle.x:
        assert_allclose(carom.solve(np.eye(3), np.zeros(3), lb).x, [1, 0, 2],
                        atol=1e-9)
    level = dolfinx.fem.Constant(mesh, 0.5)
    assert_allclose(carom.solve(np.eye(3), np.zeros(3), level).x, 0.5)
    with pytest.raises(ValueError, match="interpolated"):
        carom.solve(np.eye(3), np.zeros(3), obstacle + level)
