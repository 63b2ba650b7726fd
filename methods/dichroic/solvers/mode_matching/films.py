"""The fine scales that films bring to a rim. Until one is resolved, the error falls too slowly for a step to show."""

from collections.abc import Iterator

from dichroic.solvers.mode_matching.chain import Chain
from dichroic.structure.outline import Outline


def film_scales(chain: Chain, outline: Outline, k0: float) -> Iterator[tuple[float, float]]:
    """Each length in metres on an opening's rim at `k0` in rad/m, with about how much of S depends on it."""
    for index, plane in enumerate(chain.planes):
        if outline not in plane.outlines:
            continue
        if film := plane.films[plane.outlines.index(outline)]:
            # It rounds off the singular field within this distance of the edge.
            yield film / k0, film
        for slabs in (chain.spans[index].slabs[:: -1 if index else 1], chain.spans[index + 1].slabs):
            # The reactance of the gap between the metal and a film, in series for current that crosses it.
            gap = 0.0
            for slab in slabs:
                if slab.conductance and gap:
                    yield (
                        (slab.conductance * gap / k0) ** 0.5,
                        min(slab.conductance, (k0 * gap / slab.conductance) ** 0.5),
                    )
                gap += slab.thickness / abs(slab.medium.permittivity(k0))
