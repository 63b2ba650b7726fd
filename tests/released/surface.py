"""What programs may rely on, as plain data. Run as a script under a release, it prints that release's record."""

import inspect
import json

import typer.main

import dichroic
import dichroic.modes
import dichroic_validation
from dichroic_validation.campaign import spec, targets
from dichroic_validation.cases import beam, schema
from dichroic_validation.cli import app
from dichroic_validation.design import goals, machining, optimize
from dichroic_validation.studies import convergence

MEMBERS = {
    "Lattice": ["from_spacing"],
    "Shape": ["outline"],
    "PoleZeroModel": ["fit", "__call__", "poles", "to_dataset", "from_dataset"],
    "Modes": ["transform", "fields", "rim_trace", "mesh_lines"],
    "ModeSolver": ["supports", "solve"],
    "Outline": ["loops", "contains"],
}
# Users are handed these, and never make them.
NOT_CONSTRUCTED = {"PoleZeroModel", "Outline", "ModeSolver", "SolverError", "AccuracyWarning", "GratingLobeWarning"}


def public_callables():
    for package in (dichroic, dichroic.modes, dichroic_validation):
        for name in package.__all__:
            value = getattr(package, name)
            if name not in NOT_CONSTRUCTED:
                yield f"{package.__name__}.{name}", value
            for member in MEMBERS.get(name, ()):
                yield f"{package.__name__}.{name}.{member}", getattr(value, member)


def _parameters(function):
    return [
        [one.name, one.kind.name, None if one.default is one.empty else repr(one.default)]
        for one in inspect.signature(function).parameters.values()
    ]


def _flags(command):
    return {flag: str(one.default) for one in command.params for flag in one.opts if flag.startswith("-")}


def _tables():
    named = ["Units", "Document", "Spacing", "Vectors", "Sweep", "Range", "Solver", "Section", "ConstantTable"]
    others = [spec.CampaignFile, spec.CampaignCase, targets.ReferenceTable, goals.GoalTable]
    others += [machining.MachiningTable, optimize.OptimizeTable, convergence.ConvergenceTable, beam.BeamTable]
    return (
        {name: getattr(schema, name) for name in named}
        | schema.SHAPES
        | schema.LAYERS
        | {t.__name__: t for t in others}
    )


def surface():
    return {
        "signatures": {name: _parameters(value) for name, value in public_callables()},
        "flags": {name: _flags(command) for name, command in typer.main.get_command(app).commands.items()},
        "keys": {
            name: {key: field.is_required() for key, field in table.model_fields.items()}
            for name, table in _tables().items()
        },
    }


if __name__ == "__main__":
    parts = (
        f"{json.dumps(part)}: {{\n" + ",\n".join(f" {json.dumps(k)}: {json.dumps(v)}" for k, v in items.items()) + "\n}"
        for part, items in surface().items()
    )
    print("{" + ",\n".join(parts) + "}")
