"""Checks that any mode solver must pass, ours and plug-ins alike."""

from dataclasses import dataclass

import numpy as np

from dichroic.bem.panels import graded_panels
from dichroic.modes.fem.gmsh_mesher import why_no_gmsh
from dichroic.modes.protocol import ModeRequest, Modes, ModeSolver
from dichroic.modes.registry import get_solver
from dichroic.modes.truncation import lowest_modes
from dichroic.numerics import Array, clustered_gauss, dot, to_pairs
from dichroic.structure.area_rule import area_rule
from dichroic.structure.outline import Outline
from dichroic.structure.shapes import Shape

# Loose enough for quadrature of fields that are singular at corners and jump between elements.
TOLERANCE = 5e-3
# Quadrature cannot hold a cutoff closer than that, so each is compared with another solver's too, to this share of it.
CUTOFF_TOLERANCE = 5e-4
REQUEST = ModeRequest(max_cutoff=0, accuracy=2e-5)


@dataclass(frozen=True)
class Check:
    name: str
    error: float
    limit: float

    @property
    def passed(self) -> bool:
        return bool(self.error <= self.limit)


def check_conformance(solver: ModeSolver, shape: Shape, count: int = 30) -> list[Check]:
    """Checks of orthonormality, transforms, cutoffs, rim traces and the number of modes.

    Args:
        solver: The mode solver to check.
        shape: The hole to check it on.
        count: How many of the lowest modes are checked.

    Returns:
        The checks, each with its `name`, `error`, `limit` and whether it `passed`.
    """
    outline = shape.outline()
    modes = lowest_modes(solver, outline, count, REQUEST)
    highest = modes.cutoffs.max()
    points, weights = area_rule(outline, 2.5 * highest)
    fields = modes.fields(to_pairs(points))
    weighted = fields[:, :2] * weights[:, None, None]
    gram = np.tensordot(weighted, fields[:, :2], ((0, 1), (0, 1)))
    axial = (fields[:, 2] ** 2).T @ weights
    # Wavenumbers from zero to beyond the last cutoff, and every cutoff itself, where formulas are 0/0.
    sizes = np.r_[np.linspace(0, 1.5 * highest, 12), modes.cutoffs]
    wavevectors = sizes * np.exp(2.4j * np.arange(len(sizes)))
    direct = np.tensordot(np.exp(1j * dot(wavevectors[:, None], points)), weighted, 1)
    transforms = modes.transform(to_pairs(wavevectors))
    return [
        Check("orthonormality", abs(gram - np.eye(len(modes))).max(), TOLERANCE),
        Check("transforms", abs(transforms - direct).max() / np.sqrt(outline.area), TOLERANCE),
        Check("cutoffs", abs(np.sqrt(axial) - modes.cutoffs).max() / highest, TOLERANCE),
        Check(
            "cutoffs against another solver", _cutoff_mismatch(solver, outline, modes.cutoffs[:count]), CUTOFF_TOLERANCE
        ),
        Check("rim traces", _green_mismatch(outline, modes, wavevectors, transforms), TOLERANCE),
        Check("TEM modes", abs(modes.families.tolist().count("TEM") - outline.islands), 0),
        Check("Weyl's law", _weyl_mismatch(outline, modes), 0.8),
    ]


def _cutoff_mismatch(solver: ModeSolver, outline: Outline, cutoffs: Array) -> float:
    # Without gmsh, nothing is left to compare bi-rme with, and the last choice says so.
    names = ("analytic", "bi-rme", "nodal-fem") if why_no_gmsh() else ("analytic", "nodal-fem", "edge-fem")
    other = next(one for one in map(get_solver, names) if type(one) is not type(solver) and one.supports(outline))
    theirs = lowest_modes(other, outline, len(cutoffs), REQUEST).cutoffs[: len(cutoffs)]
    # A TEM mode's cutoff is zero, so it is held to the size of the hole.
    return float((abs(cutoffs - theirs) / np.where(theirs > 0, theirs, 1 / outline.radius)).max())


def _green_mismatch(outline: Outline, modes: Modes, wavevectors: Array, transforms: Array) -> float:
    """Green's identity ties a mode's transform to its trace on the rim."""
    highest = modes.cutoffs.max()
    curves = graded_panels(outline, 2 / highest, np.full(len(outline.curves), 0.05 / highest)).curves
    nodes, weights = clustered_gauss(12)
    points, tangents = (f(curves.indices[:, None], nodes).ravel() for f in (curves.point, curves.tangent))
    traces = modes.rim_trace(to_pairs(points), to_pairs(-1j * tangents))
    waves = np.exp(1j * dot(wavevectors[:, None], points)) * np.outer(curves.length, weights).ravel()
    direction, k, is_te = np.exp(1j * np.angle(wavevectors)), abs(wavevectors)[:, None], modes.families == "TE"
    along, across = (np.einsum("kc,kcm->km", to_pairs(unit), transforms) for unit in (direction, 1j * direction))
    on_rim = np.where(is_te, waves * dot(1j * direction[:, None], tangents) @ traces, -1j * k * (waves @ traces))
    mismatch = np.where(is_te, across, along) * (k**2 - modes.cutoffs**2) - on_rim
    return abs(mismatch).max() / (highest**2 * np.sqrt(outline.area))


def _weyl_mismatch(outline: Outline, modes: Modes) -> float:
    """The mean surplus or lack of TE or TM modes against Weyl's law, over the upper part of the spectrum.

    The count itself fluctuates by several modes, so it is averaged with a smooth weight.
    """
    curves, angles = outline.curves, np.pi - outline.turns
    corners = ((np.pi**2 - angles**2) / (24 * np.pi * angles)).sum()
    constant = corners + (curves.curvature * curves.length).sum() / (12 * np.pi)
    k = np.linspace(0, modes.cutoffs.max(), 400)
    weight, errors = np.sin(np.pi * k / k[-1]) ** 2 * k, []
    for family, sign, uncounted in (("TE", 1, 1), ("TM", -1, 0)):
        found = np.searchsorted(modes.cutoffs[modes.families == family], k) + uncounted
        expected = (outline.area * k**2 + sign * outline.perimeter * k) / (4 * np.pi) + constant
        errors.append(abs(np.average(found - expected, weights=weight)))
    return max(errors)
