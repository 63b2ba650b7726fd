"""Scattering by thick perforated plates. Lengths are in metres, frequencies in hertz and angles in degrees."""

from dichroic.errors import AccuracyWarning, GratingLobeWarning, InputError, SolverError
from dichroic.geometry.lattice import Lattice
from dichroic.geometry.shapes import Annulus, Circle, Cross, JerusalemCross, Polygon, Pyle, Rectangle, Shape
from dichroic.layers import Dielectric, Plate, Section
from dichroic.settings import Settings
from dichroic.solving import solve, solve_waveguide

__all__ = [
    "AccuracyWarning",
    "Annulus",
    "Circle",
    "Cross",
    "Dielectric",
    "GratingLobeWarning",
    "InputError",
    "JerusalemCross",
    "Lattice",
    "Plate",
    "Polygon",
    "Pyle",
    "Rectangle",
    "Section",
    "Settings",
    "Shape",
    "SolverError",
    "solve",
    "solve_waveguide",
]
