"""Full-height irises of real metal in a rectangular guide, by 2-D finite elements that resolve the skin.

It shares nothing with mode matching, and has no surface impedance.
"""

from itertools import pairwise

import numpy as np
from scipy.sparse import diags_array, kron
from scipy.sparse.linalg import splu
from skfem import Basis, BilinearForm, ElementLineP2, LinearForm, MeshLine

from support import C

MU_0 = 1.25663706212e-6
MASS, STIFFNESS = BilinearForm(lambda u, v, _: u * v), BilinearForm(lambda u, v, _: u.grad[0] * v.grad[0])


def _graded(edges, finest, longest):
    """Nodes that crowd toward each of the edges."""
    nodes = [edges]
    for start, end in pairwise(edges):
        steps = np.cumsum(np.minimum(finest * 1.6 ** np.arange(200), longest))
        steps = steps[steps < 0.45 * (end - start)]
        nodes += [start + steps, end - steps, [(start + end) / 2]]
    return np.unique(np.concatenate(nodes))


def _line(nodes):
    basis = Basis(MeshLine(nodes), ElementLineP2())
    return STIFFNESS.assemble(basis), MASS.assemble(basis), basis


def iris(width, window, thickness, conductivity, frequency):
    """S21 and the power absorbed. The guide's own walls are perfect, and the reference planes are the iris's faces."""
    return irises(width, [(window, thickness)], conductivity, frequency)


def irises(width, parts, conductivity, frequency):
    """The same for some (window, thickness) parts, one after another. One as wide as the guide is empty."""
    k0, lead = 2 * np.pi * frequency / C, 2 * width
    metal_k2, beta = -1j * k0 * C * MU_0 * conductivity, np.sqrt(k0**2 - (np.pi / width) ** 2)
    windows, thicknesses = np.array(parts).T
    sizes = 0.1 * min(1 / abs(metal_k2) ** 0.5, thicknesses.min()), width / 24
    faces = np.r_[0, thicknesses.cumsum()]
    x, z = np.unique([0, *windows, width]) / 2, np.r_[-lead, faces, faces[-1] + lead]
    (dx, mx, x_basis), (dz, mz, z_basis) = (_line(_graded(edges, *sizes)) for edges in (x, z))
    near, far = z_basis.probes(z[None, [0, -1]]).toarray()
    along = dz - k0**2 * mz + diags_array(1j * beta * (near + far).round())
    free = x_basis.complement_dofs(x_basis.get_dofs(lambda p: p[0] == x[-1]))
    matrix = kron(dx[free][:, free], mz) + kron(mx[free][:, free], along)
    for window, (start, end) in zip(windows, pairwise(faces), strict=True):
        if window < width:
            matrix -= metal_k2 * kron(_mass(x_basis, window / 2, width)[free][:, free], _mass(z_basis, start, end))
    mode = LinearForm(lambda v, w: np.cos(np.pi * w.x[0] / width) * v).assemble(x_basis)[free]
    field = splu(matrix.tocsc()).solve(2j * beta * np.kron(mode, near))
    s11, s21 = (np.kron(mode, end) @ field * 4 / width for end in (near, far))
    return s21 * np.exp(2j * beta * lead), 1 - abs(s11 - 1) ** 2 - abs(s21) ** 2


def _mass(basis, start, end):
    return MASS.assemble(basis.with_elements(lambda p: (p[0] > start) & (p[0] < end)))
