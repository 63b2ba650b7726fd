"""Commands that come before a solve: writing a case, and checking it."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option

from dichroic_validation.cli.options import CaseName, Data, Method, Tolerance

if TYPE_CHECKING:
    from dichroic_validation.cases.case import Case


def new(
    file: Annotated[Path | None, Argument(help="The case file to write.  [default: KIND.toml]")] = None,
    kind: Annotated[str, Option(help="plate, stack or waveguide.")] = "plate",
) -> None:
    """Write a commented case to start from."""
    from dichroic_validation.cases.tables import checked, choice
    from dichroic_validation.cases.templates import PARTS, template
    from dichroic_validation.cli.terminal import say
    from dichroic_validation.errors import BadInput
    from dichroic_validation.files.writing import require_writable, write_text

    kind = checked("--kind", choice, kind, PARTS)
    file = file or Path(kind)
    file = file if file.suffix.lower() == ".toml" or file.is_dir() else file.with_name(f"{file.name}.toml")
    if file.is_file():
        raise BadInput(file, "", "exists already; give another name")
    require_writable(file)
    write_text(file, template(kind))
    say(f"Wrote {file}. Edit it, and then run: dichroic check {file}")


def check(
    name: CaseName,
    output: Annotated[
        Path | None,
        Option("--output", "-o", help="The PNG, SVG or PDF file to draw.  [default: the case's name, -structure.png]"),
    ] = None,
    method: Method = None,
    tolerance: Tolerance = None,
    data: Data = None,
) -> None:
    """Check a case, draw it, and say how large a job it is, without solving it."""
    from dichroic_validation.cases.case import load_case
    from dichroic_validation.cli.case_summary import print_case
    from dichroic_validation.cli.terminal import say, warnings_as_notes
    from dichroic_validation.files.writing import require_writable
    from dichroic_validation.report.structure import structure_figure
    from dichroic_validation.report.style import require_format, save_figure

    with warnings_as_notes():
        case = load_case(name).with_settings(method=method, tolerance=tolerance)
        plan, tables = case.plan(), _read_tables(case, data)
        output = output or Path(f"{case.path.stem}-structure.png")
        require_format(output)
        require_writable(output)
        save_figure(structure_figure(case), output)
        print_case(case, plan, tables)
    say(f"The case is valid. Its drawing is {output}")


def _read_tables(case: "Case", data: Path | None) -> list[str]:
    """Reads those that only some commands would, and says what it found."""
    from dichroic_validation.campaign.spec import trial_of
    from dichroic_validation.cases.beam import read_beam
    from dichroic_validation.cases.machining import read_machining
    from dichroic_validation.cases.tables import in_file, parse, under
    from dichroic_validation.design.goals import read_goals
    from dichroic_validation.design.optimize import read_bounds
    from dichroic_validation.studies.convergence import ConvergenceTable, require_sizes

    top, found = case.top, []
    if top.reference:
        trial = trial_of(case, data)
        found += [f"reference: {target.reference.title}" for target in trial.targets]
        found += [f"reference, skipped: {title}, since {reason}" for title, reason in trial.skipped]
    if top.goal:
        found += [f"goal: {goal.label(case)}" for goal in read_goals(case)[0]]
    if top.optimize is not None:
        found.append(f"optimize: {', '.join(dimension.name for dimension, *_ in read_bounds(case)[1])}")
    if top.machining is not None:
        found.append(f"machining errors: {', '.join(dimension.name for dimension in read_machining(case).dimensions)}")
    if top.beam is not None:
        frequencies = (f"{one:.6g}" for one in read_beam(case).frequencies / case.scale("frequency"))
        found.append(f"beam: at {', '.join(frequencies)} {case.units['frequency']}")
    with in_file(case.path), under("convergence"):
        require_sizes(parse(ConvergenceTable, top.convergence))
    return found


def cases(name: Annotated[str | None, Argument(help="Print this one, to copy and change.")] = None) -> None:
    """List the shipped cases, campaigns and studies."""
    from dichroic_validation.cli.terminal import say, show_table
    from dichroic_validation.files.reading import read_text, read_toml
    from dichroic_validation.files.shipped import locate, shipped_files

    if name:
        say(read_text(locate(name)).rstrip())
    else:
        show_table(
            ["name", "kind", "title"],
            ([key, path.parent.name, read_toml(path)["title"]] for key, path in shipped_files().items()),
        )


def schema(
    output: Annotated[Path, Option("--output", "-o", help="The file to write.")] = Path("case.schema.json"),
) -> None:
    """Write the case file's JSON Schema, for an editor to complete and check keys with."""
    from dichroic_validation.cli.json_schema import case_schema
    from dichroic_validation.cli.terminal import say
    from dichroic_validation.files.writing import require_writable, write_json

    require_writable(output)
    write_json(output, case_schema())
    say(f"Wrote {output}. To use it, begin a case with the line: #:schema {output}")
