"""Campaign files, and the trials that they expand to: one for each case and set of parameter values."""

import itertools
import math
import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from dichroic import InputError
from dichroic.toolkit import (
    Plan,
    StandInWarning,
    default_methods,
    known_methods,
    require_available,
    require_full_wave,
    suggest,
)
from dichroic_validation.campaign.one_mesh import with_one_solver
from dichroic_validation.campaign.referee import REFEREE
from dichroic_validation.campaign.targets import Target, angle_of, load_target
from dichroic_validation.cases.case import Case, build_case, load_case
from dichroic_validation.cases.machining import MachiningErrors, read_machining
from dichroic_validation.cases.tables import Number, Several, Table, flattened, in_file, parse, under
from dichroic_validation.errors import BadInput
from dichroic_validation.files.ledger import caution
from dichroic_validation.files.reading import read_toml
from dichroic_validation.files.shipped import locate
from dichroic_validation.files.writing import slug
from dichroic_validation.references.published import PublishedFiles, Unavailable

MAX_TRIALS = 2000


class CampaignCase(Table):
    file: str
    title: str | None = None
    methods: Several[str] = []
    tolerance: Number | None = None
    parameters: dict[str, Any] = {}
    reference: Several[Any] = []


class CampaignFile(Table):
    title: str = ""
    methods: Several[str] = []
    tolerance: Number | None = None
    case: Several[CampaignCase]


@dataclass(frozen=True, eq=False)
class Trial:
    """A case at one set of parameter values. Its grid includes the references' frequencies and angles.

    If it `is_refereed`, full-wave is run at a few points after its `methods`, of which it is not one. `skipped` has
    the title of each reference that could not be had, and the reason. `errors` are those of the case's inputs.
    """

    name: str
    title: str
    case: Case
    methods: tuple[str, ...]
    targets: tuple[Target, ...]
    parameters: dict[str, Any]
    is_refereed: bool = False
    skipped: tuple[tuple[str, str], ...] = ()
    errors: MachiningErrors | None = None

    @property
    def all_methods(self) -> tuple[str, ...]:
        return self.methods + (REFEREE,) * self.is_refereed


@dataclass(frozen=True)
class Campaign:
    title: str
    trials: list[Trial]


def load_campaign(
    names: Sequence[str], methods: Sequence[str] = (), tolerance: float | None = None, data: Path | None = None
) -> Campaign:
    """From campaign files and case files alike.

    `methods` and `tolerance` override what they say. Published curves are taken from the folder `data`, if given.
    """
    published = PublishedFiles(data)
    with in_file(""):
        methods = _methods("--method", methods)
    for method in methods:
        require_available(method)
    titles, trials = [], list[Trial]()
    for path in map(locate, names):
        document = read_toml(path)
        with in_file(path):
            is_campaign = "case" in document or not {"units", "layer", "sweep", "section"} & set(document)
            spec = parse(CampaignFile, document if is_campaign else {"case": {"file": path.name}})
            shared = _methods("methods", spec.methods)
            for number, entry in enumerate(spec.case, 1):
                case = load_case(entry.file, path.parent) if is_campaign else build_case(path, document)
                case = case.with_settings(
                    tolerance=next((t for t in (tolerance, entry.tolerance, spec.tolerance) if t is not None), None)
                )
                with under(f"case[{number}]"):
                    trials += _trials(
                        case,
                        entry,
                        path.parent,
                        methods or _methods("methods", entry.methods) or shared,
                        trials,
                        published,
                    )
        titles.append(spec.title or (path.stem if is_campaign else case.title))
    return Campaign("; ".join(titles), trials)


def load_trial(name: str, method: str | None, tolerance: float | None, data: Path | None) -> Trial:
    """That of one case, with flags that override its settings. Published curves are taken from any folder `data`."""
    return trial_of(load_case(name).with_settings(method=method, tolerance=tolerance), data)


def trial_of(case: Case, data: Path | None) -> Trial:
    """That of a `case` alone, with any published curves from the folder `data`."""
    with in_file(case.path):
        return _trials(case, CampaignCase(file=case.path.name), case.path.parent, [], [], PublishedFiles(data))[0]


def _methods(key: str, names: Sequence[str]) -> list[str]:
    methods = [part.strip().lower().replace("_", "-") for name in names for part in name.split(",")]
    for method in (method for method in methods if method not in ("auto", *known_methods())):
        raise InputError(key, f"there is no method '{method}'; {suggest(method, known_methods())}")
    return list(dict.fromkeys(methods))


def _trials(
    base: Case,
    entry: CampaignCase,
    folder: Path,
    methods: Sequence[str],
    earlier: Sequence[Trial],
    published: PublishedFiles,
) -> list[Trial]:
    parameters = {
        path: values if isinstance(values, list) else [values] for path, values in flattened(entry.parameters)
    }
    if not 0 < math.prod(map(len, parameters.values())) <= MAX_TRIALS - len(earlier):
        raise InputError("parameters", f"must give from 1 to {MAX_TRIALS} combinations in the whole campaign")
    trials, taken = [], {trial.name for trial in earlier}
    for values in itertools.product(*parameters.values()):
        setting = dict(zip(parameters, values, strict=True))
        case = base.with_values(
            {f"dimensions.{key}" if key in base.top.dimensions else key: value for key, value in setting.items()}
        )
        with in_file(case.path):
            targets, skipped = _targets(case.top.reference, case, case.path.parent, published)
        more, more_skipped = _targets(entry.reference, case, folder, published)
        targets, skipped = targets + more, skipped + more_skipped
        label = ", ".join(f"{path} = {value}" for path, value in setting.items())
        stem = slug(" ".join([case.path.stem, *map(str, values)]))
        name = next(
            name for name in (f"{stem}-{n}" if n > 1 else stem for n in itertools.count(1)) if name not in taken
        )
        taken.add(name)
        frequencies = np.sort(np.concatenate([case.grid.frequency, *(target.frequencies for target in targets)]))
        theta, phi = (
            list(
                dict.fromkeys(
                    [*getattr(case.grid, key), *(angle for target in targets for angle in target.angles(key))]
                )
            )
            for key in ("theta", "phi")
        )
        case = case.on_grid(frequencies[np.diff(frequencies, prepend=0) > 1e-13 * frequencies], theta, phi)
        automatic = _automatic_plan(case, is_used="auto" in methods)
        title = (entry.title + " (a fit)" * case.top.fitted if entry.title else case.title) + (
            f" ({label})" if label else ""
        )
        if not methods:
            require_available(case.settings.method)
        defaults = _default_methods(case, automatic)
        is_refereed = REFEREE in (methods or defaults)
        if is_refereed:
            require_full_wave()
            if any(case.structure.shorts):
                raise BadInput(case.path, "method", f"{REFEREE} cannot do a short, so it cannot referee this case")
        named = dict.fromkeys(automatic.method if name == "auto" else name for name in methods)
        others = [name for name in named if name != REFEREE] or [name for name in defaults if name != REFEREE]
        errors = _input_errors(case) if any(not target.twin for target in targets) else None
        trials.append(
            Trial(name, title, case, tuple(others), tuple(targets), setting, is_refereed, tuple(skipped), errors)
        )
    return trials


def _default_methods(case: Case, automatic: Plan) -> list[str]:
    """Those of a campaign that names none. On a sloping wall, mode solvers differ only in the plain method."""
    own = [case.settings.method] if case.settings.method != "auto" else []
    methods = list(dict.fromkeys(default_methods(case.structure) + own))
    if case.structure.has_slopes and not automatic.fixed:
        return with_one_solver(methods, [*own, automatic.method])
    return methods


def _automatic_plan(case: Case, is_used: bool) -> Plan:
    """That of the method which "auto" takes. Finding it also checks the `case`."""
    with warnings.catch_warnings():
        if not is_used:
            warnings.simplefilter("ignore", StandInWarning)
        return case.with_settings(method="auto").plan()


def _input_errors(case: Case) -> MachiningErrors | None:
    """No verdict rests on them, so a fault in their table stops nothing."""
    try:
        return None if case.top.machining is None else read_machining(case)
    except BadInput as error:
        caution(case.path, f"the budget takes the dimensions as exact, since {error.key} {error.cause}")
        return None


def _targets(
    tables: Sequence[Any], case: Case, folder: Path, published: PublishedFiles
) -> tuple[list[Target], list[tuple[str, str]]]:
    """Those that can be had, and the title of each other with the reason."""
    targets, skipped = [], []
    for number, table in enumerate(tables, 1):
        with under(f"reference[{number}]"):
            twin = table.get("same_as") if isinstance(table, dict) else None
            twins = {twin: load_case(twin, folder)} if isinstance(twin, str) else {}
            if any(bool(other.sections) != bool(case.sections) for other in twins.values()):
                raise InputError("same_as", "a waveguide and a stack cannot be the same structure")
            if any(other.structure.is_closed != case.structure.is_closed for other in twins.values()):
                raise InputError("same_as", "a closed structure and one with a port cannot be the same")
            try:
                targets.append(load_target(table, case, folder, twins, published))
            except Unavailable as reason:
                skipped.append((str(table.get("title") or table["file"]), str(reason)))
                continue
            for key in ("theta", "phi") if len(targets[-1].reference.resonances.frequency) else ():
                angle_of(key, None, targets[-1].table, case)
    return targets, skipped
