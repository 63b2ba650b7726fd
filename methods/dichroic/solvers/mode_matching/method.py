"""Mode matching as a method: its names, the checks before it starts, and what the user is warned of."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial

from dichroic.core import Discretisation, Forecast, Method, Plan, Problem
from dichroic.core.settings import Settings, fixed_sizes, ignored_sizes
from dichroic.core.skin_limits import SkinLimits, foils, with_films_as_media
from dichroic.core.strip_sheet import AS_A_SHEET, HOMOGENISED, has_lobes
from dichroic.errors import InputError
from dichroic.messages import Message
from dichroic.modes.protocol import ModeRequest
from dichroic.modes.registry import available_solvers, choose_solver, stand_in_note
from dichroic.numerics import wavenumber
from dichroic.solvers.mode_matching import discretisation as tuned
from dichroic.solvers.mode_matching.chain import Chain
from dichroic.solvers.mode_matching.chain_builder import chain_of
from dichroic.solvers.mode_matching.forecast import forecast
from dichroic.solvers.mode_matching.layout import require_affordable
from dichroic.solvers.mode_matching.outline_fit import OutlineFit
from dichroic.solvers.mode_matching.planes import PatchPlane
from dichroic.solvers.mode_matching.solver import ModeMatcher
from dichroic.solvers.mode_matching.staircase import with_stairs
from dichroic.solvers.mode_matching.treatment import outlines_to_allow_for
from dichroic.structure.contacts import touch_at_a_point
from dichroic.structure.joined_strips import strips_repeat, with_strips_as_patches
from dichroic.structure.outline import Outline
from dichroic.structure.stack import Structure
from dichroic.structure.strata import DIELECTRIC, PATCHES, PLATE, SECTION, SHEET, SHORT, STRIPS

# The number of modes in the plain method when only the mesh is fixed.
DEFAULT_MODES = 100
# Which of the keys that fix a mesh each built-in mode solver uses. A plug-in is given them all.
ALL_MESH_KEYS = ("triangles", "segments", "order")
MESH_KEYS = {
    "analytic": (),
    "nodal-fem": ("triangles", "order"),
    "edge-fem": ("triangles", "order"),
    "bi-rme": ("segments", "order"),
}
HOLES_TOUCH = (
    "holes touch at a point on a sheet; the metal is taken to be joined there, "
    "and the least break in it would give quite another result"
)
PATCHES_TOUCH = (
    "patches touch at a point; no current is taken to cross there, and the least bridge would give quite another result"
)
FED_FROM_SIDE_2 = (
    "the only port is on side 2, so the reflection is s22; resonances and absorbed power are found only for a wave "
    "from side 1, so list the sections the other way round to have them"
)


class ModeMatching(Method):
    """It goes by the name of the mode solver that it uses."""

    is_default = gives_fields = True

    def names(self) -> list[str]:
        return available_solvers()

    def names_for(self, structure: Structure) -> list[str]:
        return self.names() * strips_repeat(structure) + [HOMOGENISED] * bool(structure.grids)

    def takes(self, structure: Structure) -> bool:
        known = {PLATE, DIELECTRIC, PATCHES, SHEET, STRIPS, SECTION, SHORT}
        return bool(structure.lattice or structure.is_waveguide) and structure.kinds <= known

    def plan(self, problem: Problem) -> Plan:
        _require_true_fields(problem)
        given, problem = problem, _as_solved(problem)
        grid, settings = problem.grid, problem.settings
        fit = OutlineFit.of(problem)
        chain = fit.chain
        require_affordable(chain, wavenumber(grid.band[1]))
        outlines = [*chain.outlines, *_unions(chain, problem), *fit.replaced]
        name, solver = choose_solver(settings, outlines)
        stand_in = stand_in_note(settings, outlines)
        request = ModeRequest(max_cutoff=0, **{key: getattr(settings, key) for key in ALL_MESH_KEYS})
        if (
            chain.outlines
            and request.order
            and request.order > (highest := getattr(solver, "highest_order", request.order))
        ):
            raise InputError("order", f"{name} has elements of order 1 to {highest}, not {request.order}")

        def matcher(structure: Structure) -> ModeMatcher:
            own = chain if structure is fit.first.structure else chain_of(structure)
            return ModeMatcher(own, solver, grid, probing=problem.probing)

        def levels(structure: Structure) -> Iterator[Discretisation]:
            return matcher(structure).discretisations(settings.tolerance)

        def plain() -> Discretisation:
            stepped = with_stairs(fit.closest(), wavenumber(grid.band[1]))
            return matcher(stepped).plain(settings.modes or DEFAULT_MODES, settings.floquet_modes, request)

        def duration() -> Forecast:
            first = matcher(fit.first.structure)
            level = first.level_for(settings.tolerance)
            return forecast(problem, first.prepared, level, name == "analytic")

        notes = (
            *_plain_notes(chain, settings, name),
            *_contact_notes(chain),
            *[FED_FROM_SIDE_2] * (problem.structure.shorts == (True, False) and not problem.probing),
        )
        return Plan(
            given,
            HOMOGENISED if chain.has_grids else name,
            partial(fit.discretisations, levels),
            chain.lattice,
            plain if fixed_sizes(settings) else None,
            (*dict.fromkeys(notes), *fit.notes()),
            AS_A_SHEET * chain.has_grids,
            forecast=duration,
            skin_limits=SkinLimits(fit.first.structure, foils(fit.first.structure)),
            remarks=tuple(filter(None, (stand_in, _mesh_remark(chain, settings, name)))),
        )


def _unions(chain: Chain, problem: Problem) -> list[Outline]:
    """The outlines that "auto" should allow for. A named solver that cannot do them is left with more modes instead."""
    if problem.settings.method != "auto" or fixed_sizes(problem.settings):
        return []
    return outlines_to_allow_for(chain, wavenumber(problem.grid.band[1]))


def _mesh_remark(chain: Chain, settings: Settings, name: str) -> str:
    """What the result says if the mode solver of this `name` did not find all its modes."""
    if not chain.bores or fixed_sizes(settings):
        return ""
    use = "finds only the modes of the upright parts" if {*chain.outlines} - chain.meshed else "is not used"
    return f"sloping walls are solved on a mesh of their own, so {name} {use}"


def _plain_notes(chain: Chain, settings: Settings, name: str) -> Iterator[str]:
    sums, fixed = ("modes", "floquet_modes") if chain.lattice else ("modes",), fixed_sizes(settings)
    yield from ignored_sizes(settings, name, (*sums, *MESH_KEYS.get(name, ALL_MESH_KEYS)))
    if fixed and not {*sums} & {*fixed}:
        yield (
            f"fixing {' and '.join(fixed)} runs the plain method with {DEFAULT_MODES} modes, "
            "which ignores the tolerance and is far less accurate; leave it out to refine to the tolerance"
        )


def _require_true_fields(problem: Problem) -> None:
    if problem.probing and problem.settings.method == HOMOGENISED:
        raise InputError("method", "homogenised strips have no field of their own to show; choose another method")
    for key in fixed_sizes(problem.settings) if problem.probing else ():
        raise InputError(key, "runs the plain method, whose fields are far too rough; leave it out")


def _as_solved(problem: Problem) -> Problem:
    """With its films as media, and its strips as patches. If those are to be homogenised, the mode solver is chosen."""
    structure, settings = with_films_as_media(problem.structure, problem.grid.band), problem.settings
    if settings.method != HOMOGENISED:
        return replace(problem, structure=with_strips_as_patches(structure))
    for stratum in (stratum for stratum in structure.strata if stratum.grids):
        if has_lobes(stratum.grids[0].period, problem.grid, structure.indices):
            raise InputError(f"{stratum.key}.period", "strips with grating lobes of their own cannot be homogenised")
    return replace(problem, structure=structure, settings=replace(settings, method="auto"))


def _contact_notes(chain: Chain) -> Iterator[str]:
    """On a sheet the answer jumps as holes come to touch, so the user is told which side of that was solved."""
    for index, holes in enumerate(chain.apertures):
        is_patches = isinstance(chain.planes[index], PatchPlane)
        gap = max((seam.gap for seam in chain.open_seams(index)), default=0)
        if gap > tuned.SAME_POINT * chain.width:
            between = "no gap" if is_patches else "no metal"
            yield Message(
                "rims up to {:.2g} apart on a sheet are taken to coincide, with {} between them", gap, between
            )
        is_sheet = all(span.holes is None for span in chain.spans[index : index + 2])
        if is_sheet and touch_at_a_point(chain.lattice, holes, chain.open_seams(index)):
            yield PATCHES_TOUCH if is_patches else HOLES_TOUCH
