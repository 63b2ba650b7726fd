"""The field and the heat of a solved network."""

from functools import cache

import numpy as np

from dichroic.core.near_field import Absorber, Heat, NearField
from dichroic.numerics import Array, to_complex
from dichroic.solvers.mode_matching import discretisation as tuned
from dichroic.solvers.mode_matching.conductor_loss import ground_heat, heated_surfaces
from dichroic.solvers.mode_matching.fields import Fields
from dichroic.solvers.mode_matching.meshed.field import SectionField
from dichroic.solvers.mode_matching.meshed.region import MeshedAdmittance
from dichroic.solvers.mode_matching.model import ConvergedModel
from dichroic.solvers.mode_matching.probing.apertures import ApertureFields
from dichroic.solvers.mode_matching.probing.harmonic_grid import HarmonicGrid
from dichroic.solvers.mode_matching.probing.region_field import RegionField
from dichroic.structure.lattice import Lattice, reciprocal_vectors


class NetworkField(NearField):
    """That of a `model` which was made to be probed, from its `fields` at one frequency."""

    def __init__(self, model: ConvergedModel, fields: Fields) -> None:
        self._model, self._fields, chain = model, fields, model.chain
        lengths = [span.length for span in chain.spans]
        # A short on side 1 is a block of metal in front of the reference plane.
        behind = lengths[1] if chain.shorts[0] else 0.0
        self._planes = np.cumsum([0, *lengths]) - behind
        self._lattice = chain.lattice or _box(model)
        least = tuned.GRID_REACH / np.sqrt(self._lattice.area)
        for_slots = tuned.SLOT_REACH / min((outline.mean_width for outline in chain.openings), default=np.inf)
        self._reach = max(
            float(np.clip(for_slots, least, tuned.SLOT_GAIN * least)), tuned.GRID_MARGIN * model.truncation
        )
        self.resolution = tuned.SMOOTHED_PHASE / self._reach
        self._apertures = cache(self._apertures_to)
        self._region = cache(self._region_field)

    def at(self, places: Array, depths: Array, is_rough: bool = False) -> Array:
        field = np.zeros((len(places), 6, self._fields.amplitudes[0].shape[2]), complex)
        region_of = np.searchsorted(self._planes[[run.start for run in self._model.chain.runs[1:]]], depths, "right")
        for index in np.unique(region_of):
            own = region_of == index
            field[own] = self._region(int(index), is_rough).at(places[own], depths[own])
        return field

    def heat(self) -> list[Heat]:
        chain, fields, found = self._model.chain, self._fields, list[Heat]()
        in_media, surfaces = fields.in_films()[0], heated_surfaces(fields)
        for index, (region, run) in enumerate(zip(chain.regions, chain.runs, strict=True)):
            in_region = fields.dissipated(index)[0] * region.has_dielectric_loss
            own = [surface for surface in surfaces if surface.region == index]
            for surface in (*own, *ground_heat(fields, index, in_region)):
                terminal, power = surface.terminal, surface.heat
                in_region = in_region - surface.heat_in_lines * region.has_dielectric_loss
                if terminal is None:
                    found.append(Heat(Absorber.WALL, power, self._planes[run.start] + region.length / 2))
                else:
                    plane = chain.terminals[index][terminal] + 1
                    found.append(
                        Heat(Absorber.FRONT if plane == run.stop else Absorber.BACK, power, self._planes[plane])
                    )
            in_media = in_media + in_region
        return [*found, Heat(Absorber.MEDIA, in_media)]

    def _region_field(self, index: int, is_rough: bool) -> RegionField | SectionField:
        share, run = tuned.ROUGH_REACH if is_rough else 1.0, self._model.chain.runs[index]
        planes = self._planes[run.start : run.stop + 1]
        if isinstance(admittance := self._fields.admittances[index], MeshedAdmittance):
            return SectionField(
                admittance, self._fields.section_coordinates(index), self._model.chain.lattice, planes[0]
            )
        return RegionField(self._model, self._fields, self._apertures(share * self._reach), index, planes, share)

    def _apertures_to(self, reach: float) -> ApertureFields:
        illumination = self._fields.illumination
        if self._model.chain.lattice:
            low = illumination.floquet.harmonics.vectors
        else:
            low = reciprocal_vectors(self._lattice, self._model.truncation)
        grid = HarmonicGrid(self._lattice, illumination.bloch[0], reach, low)
        return ApertureFields(self._model, self._fields, grid)


def _box(model: ConvergedModel) -> Lattice:
    """A lattice on which the guides of a waveguide would stand clear of each other."""
    points = np.concatenate([to_complex(outline.loops()[0]) for outline in model.chain.outlines])
    sizes = np.array([np.ptp(points.real), np.ptp(points.imag)])
    return Lattice.from_spacing(*(sizes + tuned.BOX_MARGIN * sizes.max()).tolist())
