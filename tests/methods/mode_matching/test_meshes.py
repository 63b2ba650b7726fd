"""The mesh of a sloping wall: that it fills its hole at every offset, and that its modes are the hole's."""

import numpy as np
import pytest
from scipy import special

from dichroic import Annulus, Circle, Cross, Lattice, Plate, Polygon, Rectangle, SplitRing
from dichroic.solvers.mode_matching.chain_builder import chain_of
from dichroic.solvers.mode_matching.discretisation import Resolution
from dichroic.solvers.mode_matching.layout import lay_out
from dichroic.solvers.mode_matching.meshed.cross_section import CrossSection
from dichroic.solvers.mode_matching.meshed.face import Face
from dichroic.solvers.mode_matching.slope import unbroken_walls
from dichroic.structure.offsets import offset_outline
from dichroic.structure.stack import Structure
from support import MM

CELL = Lattice.from_spacing(20 * MM, 20 * MM)
NOTCHED = np.array([(0, 0), (3, 0), (3, 3), (3.6, 3), (3.6, 0), (7, 0), (7, 6), (0, 6)]) * MM


def meshed(hole, first, last, level=1):
    """The chain, the layout and the cross-section of a hole whose wall moves between two offsets in mm."""
    plate = Plate(hole, 3 * MM, profile=[(0, first * MM), (3 * MM, last * MM)])
    chain = chain_of(Structure.of_layers(plate, CELL))
    layout = lay_out(chain, 300, Resolution(level), chain.mirrors)
    ((bore, sizes),) = layout.meshes.items()
    return chain, layout, CrossSection(bore.base, bore.low, bore.high, chain.mirrors, sizes)


@pytest.mark.parametrize(
    ("hole", "first", "last"),
    [
        (Circle(7 * MM), 1, -3),
        (Rectangle(9 * MM, 0.3 * MM, rotation=25), 0.5, -0.13),
        (Annulus(8 * MM, 5 * MM), 0, -0.7),
        (Cross(8 * MM, 2 * MM, 8 * MM, 2 * MM, corner_radius=0.2 * MM), 0.5, -0.5),
        (SplitRing(8 * MM, 5 * MM, MM), 0.3, -0.3),
        (Polygon(NOTCHED), 0.2, -1.2),
    ],
    ids=["a deep cone", "a narrow slot", "an island", "fillets that vanish", "one mirror", "no mirror"],
)
def test_a_mesh_fills_its_hole_at_every_offset(hole, first, last):
    section = meshed(hole, first, last)[2]
    points, weights = section.space.rule
    for offset in np.linspace(first, last, 6) * MM:
        sampled, outline = points.sampled(*section.motion.at(offset)), offset_outline(hole.outline(), offset)
        # A fold would count twice.
        assert len(section.mirrors) * (sampled.areas * weights).sum() == pytest.approx(outline.area, rel=1e-5)
        chosen = sampled.places.ravel()[::97]
        found = section.space.located(section.motion.at(offset)[0], chosen).sampled(*section.motion.at(offset))
        assert abs(found.places.ravel() - chosen).max() < 1e-7 * outline.radius


def modes_of(hole, offset, level=1):
    chain, layout, section = meshed(hole, offset, 0, level)
    outline = chain.apertures[0][0]
    return Face(section, offset * MM, layout.wedges[outline], layout.scales, 3000, range(4)).spectrum


def test_a_face_converges_to_the_modes_of_its_own_outline():
    spectra = [modes_of(Circle(8 * MM), -1, level) for level in (1, 2, 3)]
    for family, zeros in (("TE", special.jnp_zeros), ("TM", special.jn_zeros)):
        exact = np.sort([zero for order in range(-4, 5) for zero in zeros(abs(order), 2)])[:5] / (3 * MM)
        coarse, middle, fine = (abs(one.cutoffs[one.families == family][:5] / exact - 1).max() for one in spectra)
        assert middle < 1e-4
        assert coarse > 10 * middle > 100 * fine


def test_an_island_brings_one_tem_mode_with_the_charge_of_a_coaxial_line():
    spectrum = modes_of(Annulus(8 * MM, 4 * MM), 0.5)
    (tem,) = np.flatnonzero(spectrum.families == "TEM")
    radii = np.array([4.5, 1.5]) * MM
    expected = (1 / radii).sum() / np.log(radii[0] / radii[1])
    assert (spectrum.normal_fields(np.array([tem])) ** 2).sum() == pytest.approx(expected, rel=1e-3)


def test_a_flat_part_is_a_step_only_if_it_is_too_thin_to_matter():
    def walls(thickness):
        return list(unbroken_walls(((0, 1), (1, 1), (1 + thickness, 0), (2, -0.1)), 5))

    assert len(walls(1e-2)) == 1
    first, second = walls(1e-6)
    assert (first[-1][1], second[0][1]) == (1, 0)
    assert first[-1][0] + second[-1][0] == pytest.approx(2, abs=1e-12)
