"""The `dichroic` command. Commands import what they need as they run, so that `--help` answers at once."""

import re
import sys
import warnings
from collections.abc import Callable, Sequence
from typing import Any

import typer
from typer.core import TyperGroup

from dichroic_validation.cli import designing, probing, solving, starting, validating
from dichroic_validation.errors import BadInput
from dichroic_validation.files.ledger import ReadingWarning, keeping_ledger

# These flags take several numbers, after one flag or joined by commas.
LIST_FLAGS = ("--modes", "--floquet-modes", "--triangles", "--orders", "--segments")

TASKS: dict[str, Sequence[Callable[..., None]]] = {
    "Describe a plate": (starting.new, starting.check, starting.cases, starting.schema),
    "Solve it": (solving.solve, designing.report, probing.fields, solving.modes),
    "Compare it with other methods and with measurements": (
        validating.validate,
        validating.import_,
        designing.reconcile,
        validating.converge,
    ),
    "Design it, and take it elsewhere": (designing.optimize, designing.tolerance, designing.fit, designing.export),
    "Study the methods themselves": (validating.study, validating.benchmark, validating.build_references),
}


def _name_of(command: Callable[..., None]) -> str:
    return command.__name__.rstrip("_").replace("_", "-")


class _ByTask(TyperGroup):
    def format_commands(self, ctx: Any, formatter: Any) -> None:
        width = max(map(len, self.commands))
        for task, commands in TASKS.items():
            with formatter.section(task):
                formatter.write_dl([(_name_of(one).ljust(width), one.__doc__) for one in commands])


app = typer.Typer(
    cls=_ByTask,
    help="Solve dichroic plates, and cross-validate the methods against each other and against measurements.",
    epilog="To begin, run `dichroic new`. Exit status: 0 done, 1 a check or goal failed, 2 bad input.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 110},
)
for command in (command for commands in TASKS.values() for command in commands):
    app.command(_name_of(command))(command)


def _show_version(asked: bool) -> None:
    if asked:
        from importlib.metadata import version

        typer.echo(f"dichroic {version('dichroic')}")
        raise typer.Exit


@app.callback()
def _options(
    version: bool = typer.Option(False, "--version", callback=_show_version, is_eager=True, help="Show the version."),
) -> None:
    pass


def _normalised(arguments: Sequence[str]) -> list[str]:
    """Accepts two spellings that the parser cannot: `--modes 10 20 40`, and `--plot figure.svg`."""
    result: list[str] = []
    for argument in arguments:
        is_size = re.fullmatch(r"[\d,]+", argument) and arguments[0] == "converge"
        if is_size and len(result) > 1 and result[-2] in LIST_FLAGS:
            result[-1] += f",{argument}"
        elif result[-1:] == ["--plot"] and argument.lower().endswith((".png", ".svg", ".pdf")):
            result[-1:] = ["--plot-file", argument]
        else:
            result.append(argument)
    return result


def main(arguments: Sequence[str] | None = None) -> None:
    try:
        with keeping_ledger(_say), warnings.catch_warnings():
            warnings.simplefilter("default", ReadingWarning)
            warnings.showwarning = _showing_each_once()
            app(_normalised(sys.argv[1:] if arguments is None else arguments), prog_name="dichroic")
    except OSError as error:
        _stop(f"{error.filename}: {error.strerror}" if error.filename else str(error.strerror or error))
    except BadInput as error:
        _stop(str(error))
    except MemoryError:
        _stop("there is not enough memory for this problem; loosen the tolerance, or use fewer modes or points")
    except Exception as error:
        from dichroic import InputError, SolverError

        if not isinstance(error, InputError | SolverError):
            raise
        _stop(str(error))


def _say(text: str) -> None:
    from dichroic_validation.cli.terminal import say

    say(text)


def _showing_each_once() -> Callable[..., None]:
    shown = set()

    def show(message: object, *where: object, **more: object) -> None:
        from dichroic_validation.cli.terminal import warn

        if str(message) not in shown:
            shown.add(str(message))
            warn(str(message))

    return show


def _stop(message: str) -> None:
    typer.echo(f"error: {message}", err=True)
    sys.exit(2)
