"""How films, shorts and the layers beside patches change the size of a mode's admittance from that in free space.

It can change by orders of magnitude, so the reduced basis and the fit (19) must both allow for it.
"""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from dichroic.numerics import Array
from dichroic.solvers.mode_matching import discretisation as tuned
from dichroic.solvers.mode_matching.admittance.pole_fit import PoleFit
from dichroic.solvers.mode_matching.admittance.region import lines_of
from dichroic.solvers.mode_matching.basis.aperture import Aperture
from dichroic.solvers.mode_matching.basis.bases import Basis
from dichroic.solvers.mode_matching.basis.reduction import energy_scale
from dichroic.solvers.mode_matching.basis.spectrum import Spectrum
from dichroic.solvers.mode_matching.chain import Chain, Span
from dichroic.solvers.mode_matching.planes import Holes, PatchPlane, Plane
from dichroic.structure.outline import Outline


def loadings(chain: Chain, spectra: Mapping[Outline, Spectrum], k0: float) -> dict[Outline, Array]:
    """The (2, modes) factors on the energies (26) at `k0` in rad/m, for each opening that has any.

    They are for the softest mixture of equal patterns, and for the one in which all have the same field.
    An opening that is used in several planes has their geometric mean.
    """
    found, least = defaultdict[Outline, list[Array]](list), tuned.TRUNCATION_REACH * k0 * chain.refractive_index
    for index, plane in enumerate(chain.planes):
        regions = [pair for pair in zip(chain.regions, chain.terminals, strict=True) if index in pair[1]]
        for opening, film in zip(plane.outlines, plane.films, strict=True):
            spectrum = spectra[opening]
            modes = k0, np.hypot(spectrum.cutoffs, least), spectrum.is_te
            sizes = [
                _relative_sizes(span, [chain.apertures[i] for i in own], own.index(index), plane, *modes)
                for span, own in regions
            ]
            found[opening].append(np.mean(sizes, axis=0) + film / (2 * energy_scale(spectrum, k0) ** 2))
    return {opening: np.exp(np.log(own).mean(axis=0)) for opening, own in found.items() if np.any(np.array(own) != 1)}


def loaded_fits(fit: PoleFit, span: Span, apertures: Sequence[Aperture[Basis]], k0: float) -> tuple[PoleFit, ...]:
    """For each of the `apertures` of a `span`, the `fit` with its errors measured against the sizes there at `k0`."""
    sides, fits = [aperture.outlines for aperture in apertures], dict[Holes, PoleFit]()
    for terminal, aperture in enumerate(apertures):
        if aperture.outlines not in fits:
            te, tm = (
                _relative_sizes(span, sides, terminal, aperture.plane, k0, fit.samples, own)[0] for own in (True, False)
            )
            fits[aperture.outlines] = fit if np.all(te == 1) and np.all(tm == 1) else fit.loaded(te, tm)
    return tuple(fits[side] for side in sides)


def _relative_sizes(
    span: Span, sides: Sequence[Holes], terminal: int, plane: Plane, k0: float, transverse: Array, is_te: Any
) -> Array:
    """Those of `loadings` at `transverse` wavenumbers, for a function's TE or TM part on a `terminal` of a `span`."""
    is_patches = isinstance(plane, PatchPlane)
    is_shorted_lip = span.is_lip and not all(sides)
    if not (sides[terminal] and (is_patches or is_shorted_lip or any(slab.conductance for slab in span.slabs))):
        return np.ones((2, len(transverse)))
    alike = [side == sides[terminal] for side in sides]
    matrix = lines_of(span, len(sides), np.array(k0), transverse, is_te == is_patches).admittance()[alike][:, alike]
    # Equal patterns that lie close have a soft mixture, in which their currents cancel.
    least = np.linalg.svd(np.moveaxis(matrix, 2, 0), compute_uv=False)[:, -1]
    common = abs(matrix.sum(axis=(0, 1))) / len(matrix)
    return (1 + is_patches) * np.array([least, common]) * (transverse / k0) ** np.where(is_te, -1, 1)
