"""The case file's JSON Schema, made from the same tables that read it."""

from collections.abc import Mapping
from typing import Any

from dichroic.toolkit import UNITS
from dichroic_validation.campaign.targets import ReferenceTable
from dichroic_validation.cases import schema
from dichroic_validation.cases.beam import BeamTable
from dichroic_validation.cases.machining import MachiningTable
from dichroic_validation.cases.tables import Table
from dichroic_validation.design.goals import GoalTable
from dichroic_validation.design.optimize import OptimizeTable
from dichroic_validation.studies.convergence import ConvergenceTable

Schema = dict[str, Any]

# It may be text, since it can carry its unit or be an expression in the dimensions.
VALUE: Schema = {"type": ["number", "string"]}
# What an editor shows for a key, in whichever table it is.
HINTS = {
    "units": "The units of bare numbers.",
    "dimensions": "Named numbers, for use in expressions.",
    "lattice": "How the holes repeat: d1, d2 and angle, or the vectors a1 and a2.",
    "layer": "The layers from side 1; or for a polygon, those of its drawing.",
    "section": "The sections of a waveguide, from port 1.",
    "side1": "The half-space that the wave comes from. By default it is free space.",
    "side2": "The half-space beyond the stack.",
    "sweep": "The frequencies and the directions.",
    "reference": "Measurements or other results, which validate compares with.",
    "beam": "The feed that lights the plate.",
    "goal": "The limits that optimize and tolerance work to.",
    "theta": "Degrees from the normal.",
    "phi": "Degrees from x toward y.",
    "rotation": "Degrees counter-clockwise.",
    "offset": "[x, y], after any rotation.",
    "loop_width": "Leaves only a slot of this width inside the rim.",
    "conductivity": "In S/m. Without it the metal is perfect.",
    "roughness": "The rms height of the metal's surface.",
    "profile": "[depth, outward offset] points of the wall.",
    "draft": "Degrees by which the hole narrows toward side 2.",
    "chamfer": "The depth to which both rims are cut back at 45 degrees.",
    "sheet_resistance": "In ohms a square.",
    "at_infinity": "The value far above every relaxation and resonance.",
    "delta": "What each term adds to the value at zero frequency.",
    "relaxation_time": "In seconds, or with its unit, as in '8.3 ps'.",
    "linewidth": "The full width of each resonance, as a frequency.",
    "short": "Whether a wall closes the outer end.",
}


def case_schema() -> Schema:
    """It checks the keys and the kinds of their values. `dichroic check` also checks the values themselves."""
    shape, span = {"$ref": "#/definitions/shape"}, _table(schema.Range, start=VALUE, stop=VALUE)
    constant = {"anyOf": [VALUE, _table(schema.ConstantTable), _object({"file": {"type": "string"}}, ["file"])]}
    has_model = {"type": "object", "required": ["model"]}
    modelled = {"if": has_model, "then": {"$ref": "#/definitions/model"}, "else": constant}
    parts: Schema = dict.fromkeys(schema.Material.model_fields, constant)
    parts |= dict.fromkeys(("eps_r", "mu_r"), modelled)
    parts |= dict.fromkeys(("hole", "patch", "guide"), shape)
    shapes, axis = {"type": "array", "items": shape}, {"if": {"type": "object"}, "then": span, "else": _several(VALUE)}
    parts |= dict.fromkeys(("holes", "patches"), shapes)
    corners = {"type": "array", "items": {"type": "array", "items": VALUE, "minItems": 2, "maxItems": 3}}
    outline = {
        "points": corners,
        "islands": {"type": "array", "items": corners},
        "layer": _several({"type": ["string", "integer"]}),
    }
    document = _table(
        schema.Document,
        units=_table(
            schema.Units, **{kind: {"type": "string", "examples": [*UNITS[kind]]} for kind in schema.Units.model_fields}
        ),
        lattice={"anyOf": [_table(schema.Spacing), _table(schema.Vectors)]},
        layer=_several(_variants("type", schema.LAYERS, parts)),
        section=_several(_table(schema.Section, **parts)),
        sweep=_table(schema.Sweep, **dict.fromkeys(schema.Sweep.model_fields, axis)),
        solver=_table(schema.Solver),
        reference=_several(_table(ReferenceTable)),
        convergence=_table(ConvergenceTable),
        beam=_table(BeamTable),
        optimize=_table(OptimizeTable),
        machining=_table(MachiningTable),
        goal=_several(_table(GoalTable)),
        **dict.fromkeys(
            ("side1", "side2"), _table(schema.HalfSpace, **dict.fromkeys(schema.HalfSpace.model_fields, VALUE))
        ),
    )
    heading = {"$schema": "http://json-schema.org/draft-07/schema#", "title": "A dichroic case file"}
    definitions = {"shape": _variants("shape", schema.SHAPES, outline), "model": _variants("model", schema.MODELS, {})}
    return heading | document | {"definitions": definitions}


def _several(item: Schema) -> Schema:
    """With a condition in place of a choice, an editor can name the key that is wrong."""
    return {"if": {"type": "array"}, "then": {"items": item}, "else": item}


def _object(properties: Schema, required: list[str]) -> Schema:
    hinted = {
        key: own | {"description": HINTS[key]} if key in HINTS and "$ref" not in own else own
        for key, own in properties.items()
    }
    return {"type": "object", "properties": hinted, "additionalProperties": False} | (
        {"required": required} if required else {}
    )


def _table(model: type[Table], **given: Schema) -> Schema:
    """That of a `model`, with those of the `given` keys that it has in place of its own."""
    own = model.model_json_schema()
    properties = {key: given.get(key) or _plain(one, own.get("$defs", {})) for key, one in own["properties"].items()}
    return _object(properties, own.get("required", []))


def _variants(key: str, models: Mapping[str, type[Table]], given: Schema) -> Schema:
    """A table whose own `key` names one of the `models`."""
    cases = []
    for name, model in models.items():
        own = _table(model, **given)
        own["properties"] = {key: {}} | own["properties"]
        cases.append({"if": {"properties": {key: {"const": name}}, "required": [key]}, "then": own})
    return {"type": "object", "properties": {key: {"enum": [*models]}}, "required": [key], "allOf": cases}


def _plain(own: Schema, definitions: Schema) -> Schema:
    """What pydantic gives, as TOML can hold it: with no null, with text for any number, and one item for a list."""
    if "$ref" in own:
        table = definitions[own["$ref"].rpartition("/")[2]]
        return _object(
            {key: _plain(one, definitions) for key, one in table["properties"].items()}, table.get("required", [])
        )
    if "anyOf" in own:
        (only,) = (one for one in own["anyOf"] if one != {"type": "null"})
        return _plain(only, definitions)
    if "prefixItems" in own:
        return {"type": "array", "items": VALUE, "minItems": own["minItems"], "maxItems": own["maxItems"]}
    if own.get("type") == "array":
        return _several(_plain(own["items"], definitions))
    return VALUE if own.get("type") == "number" else {"type": own["type"]} if "type" in own else {}
