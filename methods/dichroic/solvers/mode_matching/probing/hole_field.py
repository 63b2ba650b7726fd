"""The field of the waves on all the modes of one hole, computed and residual."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import shapely

from dichroic.bem.interior import InteriorField
from dichroic.core.standing_waves import SlabWaves, batches, mode_field
from dichroic.modes.protocol import Modes
from dichroic.numerics import Array, to_pairs
from dichroic.solvers.mode_matching import discretisation as tuned
from dichroic.solvers.mode_matching.basis.bases import ReducedBasis
from dichroic.solvers.mode_matching.meshed.face import Face, MeshSpectrum
from dichroic.solvers.mode_matching.probing.levels import Band, bands
from dichroic.solvers.mode_matching.probing.potentials import (
    fastest_layer,
    inverse_cutoffs,
    laplacian,
    residual_potential,
    tapered,
)


def hole_field(basis: ReducedBasis, slab: SlabWaves, k0: float, places: Array, depths: Array) -> Array:
    """The (points, 6, columns) field in a `slab` whose lines are the modes of a `basis`, at points inside the hole."""
    spectrum, count = basis.spectrum, basis.spectrum.computed
    if isinstance(spectrum, MeshSpectrum):
        return _face_field(spectrum.face, slab, k0, places, depths)
    field = np.zeros((len(places), 6, slab.voltages.shape[2]), complex)
    # By point, the amplitudes of ex and ey, of curl e and of div e that the residual modes add to the computed ones.
    corrections = []
    is_used = slab.voltages[:, count:].any(axis=(0, 2))
    decays = slab.gamma.real[count:][is_used]
    core = basis.outline.polygon.buffer(-tuned.BY_WALL / fastest_layer(spectrum), quad_segs=2)
    is_clear = shapely.contains_xy(core, to_pairs(places))
    is_clear |= abs(depths[:, None] - slab.faces).min(axis=1) * fastest_layer(spectrum) > tuned.AT_FACE
    for own in (np.flatnonzero(is_clear), np.flatnonzero(~is_clear)) if len(decays) else ():
        for band in bands(slab, places[own], depths[own], decays.min(), decays.max()):
            band = replace(band, points=own[band.points])
            values, added = _residual_field(basis, slab, k0, band, is_clear[own[0]])
            field[band.points] = band.interpolated(values)
            corrections.append((band, added))
    band_of, row_of = np.full(len(places), -1), np.zeros(len(places), int)
    for number, (band, _) in enumerate(corrections):
        band_of[band.points], row_of[band.points] = number, np.arange(len(band.points))
    for batch, shapes in _shapes(basis.modes, places):
        field[batch] += _of_waves(basis.modes, shapes, slab.of_lines(slice(count)), k0, depths[batch])
        for number in np.unique(band_of[batch][band_of[batch] >= 0]):
            (band, added), own = corrections[number], band_of[batch] == number
            values = _of_computed(shapes[own], added, spectrum.is_te[:count], slab, k0)
            by_depth = values.reshape(len(values), 6, len(band.depths), -1)
            field[batch[own]] += np.einsum("pcdn,pd->pcn", by_depth, band.weights[row_of[batch[own]]])
    return field


def computed_field(modes: Modes, slab: SlabWaves, k0: float, places: Array, depths: Array) -> Array:
    """As `hole_field`, for a `slab` whose lines are a mode solver's `modes` alone."""
    field = np.zeros((len(places), 6, slab.voltages.shape[2]), complex)
    for batch, shapes in _shapes(modes, places):
        field[batch] = _of_waves(modes, shapes, slab, k0, depths[batch])
    return field


def _face_field(face: Face, slab: SlabWaves, k0: float, places: Array, depths: Array) -> Array:
    """As `hole_field`, for the modes of a meshed `face`."""
    field, is_te = np.zeros((len(places), 6, slab.voltages.shape[2]), complex), face.spectrum.is_te[:, None]
    for depth in np.unique(depths):
        voltages, currents = slab.at(np.array([depth]))[:, 0]
        amplitudes = np.ascontiguousarray(np.hstack([voltages, currents, voltages * is_te, currents * ~is_te]))
        vectors, axial = face.at(amplitudes.view(float), places[depths == depth])
        x, y, along = (
            np.hsplit(np.ascontiguousarray(own).view(complex), 4) for own in (vectors.real, vectors.imag, axial)
        )
        field[depths == depth] = _assembled([x[0], y[0]], [x[1], y[1]], along[2], along[3], slab, k0)
    return field


def _shapes(modes: Modes, places: Array) -> Iterator[tuple[Array, Array]]:
    """The indices of some of the `places`, and the mode solver's (those, 3, modes) fields there."""
    order = np.argsort(places)
    for batch in (order[own] for own in batches(len(places), 3 * len(modes))):
        distinct, place_of = np.unique(places[batch], return_inverse=True)
        yield batch, modes.fields(to_pairs(distinct))[place_of]


def _of_waves(modes: Modes, shapes: Array, slab: SlabWaves, k0: float, depths: Array) -> Array:
    field = np.zeros((len(depths), 6, slab.voltages.shape[2]), complex)
    for factors, voltages, currents in slab.waves(depths):
        field += _of_computed(
            shapes * factors[:, None], np.array([voltages, currents] * 2), modes.families == "TE", slab, k0
        )
    return field


def _of_computed(shapes: Array, amplitudes: Array, is_te: Array, slab: SlabWaves, k0: float) -> Array:
    """From the mode solver's (points, 3, modes) `shapes`, the (points, 6, columns) field.

    The (4, modes, columns) `amplitudes` are the voltages and currents for the transverse field, then for the axial one.
    """
    x, y, axial = shapes.swapaxes(0, 1)
    curl, divergence = axial[:, is_te] @ amplitudes[2, is_te], axial[:, ~is_te] @ amplitudes[3, ~is_te]
    return _assembled(
        [x @ amplitudes[0], y @ amplitudes[0]], [x @ amplitudes[1], y @ amplitudes[1]], curl, divergence, slab, k0
    )


def _assembled(
    by_voltage: list[Array], by_current: list[Array], curl: Array, divergence: Array, slab: SlabWaves, k0: float
) -> Array:
    """From the (points, columns) sums Σ V e, Σ I e, Σ V curl e and Σ I div e."""
    zero, one = np.zeros(()), np.ones(())
    electric = mode_field(np.array([*by_voltage, curl, 0 * curl]), one, zero, slab.medium, k0)
    return (electric + mode_field(np.array([*by_current, 0 * curl, divergence]), zero, one, slab.medium, k0)).swapaxes(
        0, 1
    )


def _residual_field(basis: ReducedBasis, slab: SlabWaves, k0: float, band: Band, is_clear: bool) -> tuple[Array, Array]:
    """The (places, 6, depths, columns) field of the boundary layers, and what is to be added as for `_of_computed`.

    The `band` either `is_clear` of the wall's ends, or lies along them.
    """
    spectrum, count = basis.spectrum, basis.spectrum.computed
    cutoffs, inverses = spectrum.cutoffs[:, None], inverse_cutoffs(spectrum)
    residual = slab.of_lines(slice(count, None)).at(band.depths).swapaxes(1, 2)
    voltages, currents = np.pad(residual.reshape(2, residual.shape[1], -1), ((0, 0), (count, 0), (0, 0)))
    # e is the gradient of φ / κ, or that of ψ / κ turned. Their Laplacians are div e and −curl e.
    is_at_face, both = (
        band.distance * fastest_layer(spectrum) < tuned.AT_FACE,
        [voltages * inverses, currents * inverses],
    )
    te = [residual_potential(spectrum, True, own) for own in both]
    tm = [residual_potential(spectrum, False, tapered(spectrum, own) if is_at_face else own) for own in both]
    # By the wall, and once the last layers have decayed, κψ is the more exact form of the curl.
    te.append(
        laplacian(te[0], spectrum)
        if is_at_face and is_clear
        else residual_potential(spectrum, True, -voltages * cutoffs)
    )
    tm.append(laplacian(tm[1], spectrum))
    on_rim = (np.concatenate([getattr(one, name) for one in te + tm], axis=2) for name in ("values", "fluxes"))
    inside = InteriorField(spectrum.wedge, te[0].decays, *on_rim).at(band.places)
    value, by_x, by_y = inside.reshape(len(inside), 3, 2, 3, -1).transpose(1, 2, 3, 0, 4)
    transverse = [[by_y[0, own] + by_x[1, own], by_y[1, own] - by_x[0, own]] for own in (0, 1)]
    values = _assembled(transverse[0], transverse[1], -value[0, 2] - te[2].constant, value[1, 2], slab, k0)
    added = [(te[own].computed + tm[own].computed) * cutoffs[:count] for own in (0, 1)]
    added += [-one[2].computed * inverses[:count] for one in (te, tm)]
    return values.reshape(len(values), 6, len(band.depths), -1), np.array(added)
