"""What a method is. docs/code.md shows how to add one."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field

from dichroic.core.grid import Grid
from dichroic.core.natural_modes import NaturalModes
from dichroic.core.near_field import Probing
from dichroic.core.response import FrequencyResponse
from dichroic.core.settings import Settings
from dichroic.core.skin_limits import SkinLimits
from dichroic.messages import lengths_in
from dichroic.structure.lattice import Lattice
from dichroic.structure.stack import Structure

# The least error claimed for a closed form.
CLOSED_FORM_FLOOR = 1e-13


@dataclass(frozen=True)
class Problem:
    """A `structure`, the `grid` of frequencies and directions at which it is wanted, and the user's `settings`.

    It has a `probing` if the field itself is wanted too.
    """

    structure: Structure
    grid: Grid
    settings: Settings
    probing: Probing | None = None


@dataclass(frozen=True)
class Discretisation:
    """A structure as a method resolves it at one level of refinement.

    Attributes:
        response: Gives the frequency response for θ and φ in degrees.
        sizes: The counts that the result reports, such as {"modes": 40}.
        floor: The least error that may be claimed for a fully exposed entry of S.
        warnings: Faults that finer levels would not cure. Any of them ends the refinement.
        last_because: Why no finer level may follow it, if none may.
        natural_modes: Finds those of a closed structure, which has no response.
        closed_form: Whether it is so cheap that it is never fitted over frequency.
        costly: Whether it is so dear that it is fitted only where that saves solutions.
        dearest: Whether it is too dear even to search for a resonance. One that no fit covers is only bracketed.
        needs_one_job: Whether one solution can fill the memory, so that processes must not share the work.
        restarts: Whether it is not finer than the one before, and so is not to be compared with it.
        fit_tolerance: No fit over frequency need be closer than this. Power and reciprocity then hold no better.
        step_share: Its error is taken as this times its step from the one before. The default suits a method whose
            error falls only fourfold, and erratically.
        skin_limits: Those of its plan, which are put here for it.
    """

    response: Callable[[float, float], FrequencyResponse]
    sizes: dict[str, int] = field(default_factory=dict)
    floor: float = 0.0
    warnings: tuple[str, ...] = ()
    last_because: str = ""
    natural_modes: Callable[[], NaturalModes] | None = None
    closed_form: bool = False
    costly: bool = False
    dearest: bool = False
    needs_one_job: bool = False
    restarts: bool = False
    fit_tolerance: float = 0.0
    step_share: float = 1.5
    skin_limits: SkinLimits | None = None


@dataclass(frozen=True)
class Forecast:
    """Roughly how many `seconds` a solve will take on one core, and the `cause`, as words that can follow "because"."""

    seconds: float
    cause: str


@dataclass(frozen=True)
class Plan:
    """How a method will solve a problem that it has checked. Nothing costly has been done yet.

    Attributes:
        problem: What is solved.
        method: The name that the result reports.
        discretisations: Yields ever finer ones. It may raise `TooLarge` where a size limit ends them.
        lattice: The lattice whose grating lobes the result reports, if any.
        fixed: Makes the discretisation that the user fixed, if any. The others then only measure its error.
        notes: What the user is to be warned of.
        remarks: What the result's notes say besides, of which the user has been warned already.
        approximation: How the method simplifies the structure, if it does.
        useful_tolerance: The error beyond which resolving that simpler structure gains nothing.
        forecast: Says how long it will take, if the method can tell. It is never part of the result.
        skin_limits: Those of any surface impedance that stands for the metal.
    """

    problem: Problem
    method: str
    discretisations: Callable[[], Iterable[Discretisation]]
    lattice: Lattice | None = None
    fixed: Callable[[], Discretisation] | None = None
    notes: tuple[str, ...] = ()
    approximation: str = ""
    useful_tolerance: float = 0.0
    forecast: Callable[[], Forecast | None] = lambda: None
    remarks: tuple[str, ...] = ()
    skin_limits: SkinLimits | None = None

    @property
    def model_faults(self) -> tuple[str, ...]:
        """Why its model does not hold somewhere in the band, if it does not. No tolerance is then met."""
        faults = self.skin_limits.notes(self.problem.grid.band) if self.skin_limits else ()
        return tuple(map(self.worded, faults))

    def worded(self, text: str) -> str:
        """A `text` as the user is to see it, with its lengths in the unit of the structure."""
        return lengths_in(self.problem.structure.unit, text)


class Method(ABC):
    """A way of solving structures, with one name or with several variants.

    Attributes:
        is_default: Whether "auto" and campaigns choose it for the structures that it takes.
        stands_in: Whether it also answers for a named method that does not take such a structure.
        gives_fields: Whether its responses have a `near_field`.
        takes_any_medium: Whether its S holds where a model takes a permittivity under 1, or a permeability to 0.
    """

    is_default = False
    gives_fields = False
    stands_in = False
    takes_any_medium = False

    @abstractmethod
    def names(self) -> list[str]:
        """The values of `Settings.method` that choose it, in lower case."""

    def names_for(self, structure: Structure) -> list[str]:
        """Those that choose it for a `structure` that it takes and is the default for."""
        return self.names()

    @abstractmethod
    def takes(self, structure: Structure) -> bool:
        """Whether it knows every kind of stratum in this `structure`. `plan` may still refuse the details."""

    @abstractmethod
    def plan(self, problem: Problem) -> Plan:
        """Check the `problem` quickly, and raise `InputError` with the key "method" if it cannot be done."""
