"""The one place that chooses how each part of a chain is solved.

| part | how |
|---|---|
| A wall that slopes | A meshed section. Its span has a `slope` from the start. |
| A short guide that is wholly open at one end | A passage. |
| Any other short span between different apertures | Their union, if they have one. |
| Round guides on one axis | Rims, in a few azimuthal orders. |
| All else | Rims. The truncation is then raised to cross any gap that is left. |
"""

from dataclasses import replace

from dichroic.core.near_field import Probing
from dichroic.modes.protocol import ModeSolver
from dichroic.solvers.mode_matching import discretisation as tuned
from dichroic.solvers.mode_matching.cavity import without_dielectric_loss
from dichroic.solvers.mode_matching.chain import Chain
from dichroic.solvers.mode_matching.discretisation import Resolution
from dichroic.solvers.mode_matching.layout import affordable_truncation, least_truncation
from dichroic.solvers.mode_matching.passages import with_passages, with_unions
from dichroic.solvers.mode_matching.round_guides import with_order
from dichroic.structure.outline import Outline


def treated(chain: Chain, solver: ModeSolver, top_k0: float, probing: Probing | None) -> Chain:
    """The `chain` as the converged method solves it with a mode `solver`, up to `top_k0` in rad/m."""
    chain = replace(chain, probing=probing)
    chain = with_order(chain, solver, top_k0)
    if chain.is_closed:
        chain = without_dielectric_loss(chain)
    for_unions = _union_distance(chain, top_k0)
    for_passages = max(for_unions, _passage_distance(chain, top_k0))
    chain = with_unions(chain, for_unions, solver.supports)
    return with_passages(chain, for_passages)


def outlines_to_allow_for(chain: Chain, top_k0: float) -> list[Outline]:
    """All that `treated` would give to a mode solver that could do any outline."""
    return with_unions(chain, _union_distance(chain, top_k0), lambda _: True).outlines


def _passage_distance(chain: Chain, top_k0: float) -> float:
    """In metres, how near two different apertures must be for a passage to cost less than more modes."""
    return 0.0 if chain.order else tuned.CLOSE_DECAYS / least_truncation(chain, top_k0)


def _union_distance(chain: Chain, top_k0: float) -> float:
    """The same for apertures that need a union too."""
    out_of_reach = Resolution(tuned.UNION_LEVEL).gap_decays / affordable_truncation(chain, tuned.MAX_GAP_MODES)
    # The few orders of a round guide make more modes cheap.
    cheaper = 0.0 if chain.order else tuned.UNION_DECAYS / least_truncation(chain, top_k0)
    return max(cheaper, out_of_reach)
