"""What a column holds, as far as its heading says."""

import re
from dataclasses import dataclass, field, replace

from dichroic_validation.cases.spectral import quantity_of, read_axis
from dichroic_validation.files.quantities import AXES, doubtful_label, quantity_named, scale_in, units_set_off
from dichroic_validation.files.tokens import PHI, THETA
from dichroic_validation.files.unit_words import plain_units, unit_of, usual_unit
from dichroic_validation.references.conditions import angles_in_heading, frequency_in
from dichroic_validation.references.waves import polarizations, s_parameter

# Roles, beside the forms. An `ANGLE` could be that of incidence or a phase, and `OTHER` is no part of S.
AXIS, TIME, ANGLE, OTHER = "axis", "time", "angle", "other"
TIME_HEADING = re.compile(r"^\W*(time|delay|zeit)\b|^\W*t\W+[fpnum]?s\W*$", re.IGNORECASE)
ANGLE_UNITS = {"deg", "degree", "degrees", "rad", "radians"}
FORM_WORDS = {
    "re": {"re", "real"},
    "im": {"im", "imag", "imaginary"},
    "phase": {"phase", "phs", "ph", "pha", "ang", "cang", "angle", "arg", *ANGLE_UNITS},
    "db": {"db", "logmag"},
    "power": {"power", "transmittance", "reflectance", "transmissivity", "reflectivity"},
    "magnitude": {"mag", "magnitude", "abs", "lin", "linear", "linmag", "amplitude"},
}
# Names that need care, since "t" and "r" are as common in optics, where time runs as exp(-iwt).
PARAMETER_WORDS = {
    "s21": {"t", "transmission", "transmittance", "transmissivity", "insertion", "il", "attenuation", "shielding"},
    "s11": {"r", "reflection", "reflectance", "reflectivity", "return", "rl"},
}
LOSS_WORDS = {"loss", "il", "rl", "attenuation", "shielding"}
OTHER_WORDS = {
    *("imp", "impedance", "portz", "vswr", "swr", "delay"),
    *("differential", "axial", "absorbed", "absorbance", "absorptance", "diffracted", "noise", "temperature"),
}
# As u(Mag), S21 error or ± dB, with any coverage. A word that is given a value, as in sigma=5.8e7, is a setting.
UNCERTAINTY = re.compile(
    r"(?<![^\W_])(?:u(?=c?[(_])c?|(?:(?:standard|expanded)[ _])?(?:uncertainty|uncert|unc|error(?:[ _]bars?)?|err)"
    r"|std[ _.]*dev|standard[ _]deviation|stdev|std|sigma|σ)(?![a-z]| ?= ?'?\.?\d)"
    r"|(?:±|\+/?-)(?! ?(?:180|π|pi)\b)",
    re.IGNORECASE,
)
COVERAGE = re.compile(r"\bk ?= ?\d(\.\d+)?|\b(68|95|99)(\.\d+)? ?%")
# A percent sign that belongs to a number, as in "50% fill", is not the column's. A full scale of 100% is.
SHARE = re.compile(r"(?<![\w.,])(?:(?!100%)\d+(?:\.\d+)?%|\d+(?:\.\d+)? ?% ?(?=[^\W\d_]))")
# Units that belong to an instrument's reading, and not to a ratio of waves.
READING_UNIT = re.compile(r"dB[a-zµμ]+|Np|nepers?|[mkunµμ]?[VW]|[mu]U|mdB")
FILLERS = {
    "in",
    "part",
    "of",
    "y",
    "loss",
    "s",
    "coefficient",
    "percent",
    "field",
    "out",
    "to",
    "from",
    "emw",
    "ewfd",
    "effectiveness",
}
SQUARED = re.compile(r"\^\s*2|²|\*\*2|squared", re.IGNORECASE)
DECIBELS = re.compile(r"\b[12]0 ?[*·]? ?(log(10)?|lg)\b", re.IGNORECASE)
FORMULA = re.compile(
    r"sqrt|√|\(x ?\d|\bmu\)|"
    r"\b(log(10)?|ln|lg) ?\(|\)\s*\*\s*\w|^\W*1 ?- ?\D|π|\bpi\b|s\d\d.*[-+/ ].*\bs\d\d",
    re.IGNORECASE,
)
OTHER_ANGLE = re.compile(r"graz|glanc|elevation|rotat|polari[sz]er|analy[sz]er|twist|draft|\bpol\b", re.IGNORECASE)
HFSS_FUNCTION = re.compile(r"\b(c?ang_(deg|rad)|mag)\(.*\[")


@dataclass(frozen=True)
class Column:
    """What is not stated is empty.

    Attributes:
        heading: As the file has it.
        role: A form such as "db" or "re"; "theta" or "phi"; or one of the roles above.
        unit: That of an axis or an angle.
        quantity: Which an axis is: frequency, wavelength, wavenumber or energy.
        parameter: Such as "s21".
        wave_out: As a curve has it, or `UNORDERED`.
        wave_in: As a curve has it.
        label: What tells like curves apart.
        is_loss: Whether in dB it is the negative of a level.
        is_percent: Whether it is a hundred times its value.
        names_s: Whether it is named as network analysers and simulators do, which implies exp(+jωt).
        angles: θ and φ in degrees.
        doubt: Why the heading cannot be taken at its word, if it cannot.
        frequency: In hertz, for a curve against angle.
        foreign_unit: One that no S-parameter has, such as dBm.
        names: Words that were taken as names, though they could mean more.
        uncertain: For a column of uncertainty, what it says of the column that it belongs to.
    """

    heading: str
    role: str = ""
    unit: str = ""
    quantity: str = ""
    parameter: str = ""
    wave_out: str = ""
    wave_in: str = ""
    label: str = ""
    is_loss: bool = False
    is_percent: bool = False
    names_s: bool = False
    angles: dict[str, float] = field(default_factory=dict)
    doubt: str = ""
    frequency: float | None = None
    foreign_unit: str = ""
    names: str = ""
    uncertain: "Column | None" = None


def describe(heading: str, decimal: str = ".") -> Column:
    """What a column's `heading` says of it, in a table with this `decimal` mark."""
    # HFSS appends the values of swept variables: "dB(S(1,1)) [] - theta='30deg'".
    text, _, variation = heading.partition(" - ") if "='" in heading else (heading, "", "")
    if UNCERTAINTY.search(text):
        of = describe(UNCERTAINTY.sub(" ", COVERAGE.sub(" ", text)).replace("_", " "), decimal)
        return replace(of, heading=heading, role=OTHER, uncertain=of)
    # COMSOL writes (1) for no unit.
    text = re.sub(r"(?i)\b(log|lin)[ _]?mag(nitude)?", r"\1mag ", text).removesuffix(" (1)")
    text = re.sub(r"^%([TR])\b", r"\1 power %", DECIBELS.sub(" dB ", text))
    name, mode_out, mode_in, rest = s_parameter(text, set().union(*FORM_WORDS.values()))
    if not name and (axis := _axis(heading, text)):
        return axis
    angles, rest = angles_in_heading(rest)
    wave_out, wave_in, rest = polarizations(rest)
    words = _words(rest)
    parameter = name or next((known for known, names in PARAMETER_WORDS.items() if names & set(words)), "")
    role = OTHER if OTHER_WORDS & set(words) else _form(rest, words)
    if not parameter and role in ("", "phase") and not set(words) & (FORM_WORDS["phase"] - ANGLE_UNITS - {"angle"}):
        role = _angle_role(words) or role
    named_angles = [f"{key}_{value:g}" for key, value in angles.items()]
    return Column(
        heading,
        role,
        unit=_angle_unit(rest, words),
        parameter=parameter,
        wave_out=mode_out or wave_out,
        wave_in=mode_in or wave_in,
        label="_".join(_label(text, words) + named_angles + re.findall(r"[a-z0-9.]+", variation.lower())),
        is_loss=bool(LOSS_WORDS & set(words)),
        is_percent="%" in SHARE.sub(" ", text) or "percent" in words,
        names_s=bool(name or HFSS_FUNCTION.search(text)),
        angles=angles | angles_in_heading(re.sub(r"(?i)\b(?!\w*(theta|phi))\w+='[^']*'", "", variation))[0],
        doubt=_doubt(text, role, bool(angles)) or _unit_doubt(rest, role),
        frequency=frequency_in(heading, decimal),
        foreign_unit=_foreign_unit(rest),
        names=doubtful_label(rest.strip()),
    )


def _foreign_unit(text: str) -> str:
    """A ratio such as V/V is none."""
    words = re.findall(r"[(\[/] ?(\w+) ?(?:[)\]]|$)", re.sub(r"\b(\w+)/\1\b", "", text))
    return next((word for word in words if READING_UNIT.fullmatch(word)), "")


def _words(text: str) -> list[str]:
    """In lower case, with camel case split and any square left out."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z][a-z]{2})", " ", SQUARED.sub(" ", text))
    return re.findall(r"[^\W\d_]+\d*|\d+", spaced.lower())


def _axis(heading: str, text: str) -> Column | None:
    """It is named so, or is a digitizer's x, or has only a unit of frequency or wavenumber for a name."""
    if TIME_HEADING.search(text):
        return Column(heading, TIME)
    words = _words(plain_units(text))
    first = next((word for word in words if word not in ("x", "rad", "1")), "")
    if not (quantity_named(text, AXES) or words == ["x"] or usual_unit(first)):
        return None
    axis = read_axis(text)
    if axis.quantity and axis.place < 2 and axis.unit and axis.unit.kind == "time":
        return Column(heading, TIME)
    is_only_unit = axis.unit and axis.unit.kind in ("frequency", "wavenumber", "energy") and not axis.quantity
    # Further on, as in "S at f = 9 GHz", the name of an axis only qualifies something else.
    is_named = axis.quantity and (axis.place < 2 or (axis.unit and not axis.doubt and not axis.rest))
    if not (is_named or is_only_unit or words == ["x"]):
        return None
    if axis.doubt:
        return Column(heading, AXIS, quantity=axis.quantity * (axis.quantity != "frequency"), doubt=axis.doubt)
    unit = axis.unit.name if axis.unit else ""
    quantity = quantity_of(unit) if unit else axis.quantity * (axis.quantity != "frequency")
    return Column(heading, AXIS, unit, quantity, names=" ".join([*axis.rest, doubtful_label(text)]).strip())


def _unit_doubt(text: str, role: str) -> str:
    """Why the units or scales in the heading of a column of values cannot be taken, if they cannot."""
    if role == OTHER:
        return ""
    known = FILLERS.union(*FORM_WORDS.values(), *PARAMETER_WORDS.values()) - ANGLE_UNITS - {"db"}
    if scale := scale_in(text.strip(), known):
        return f"is scaled or shifted, by '{scale}'"
    divisors = [unit_of(word) for word in re.findall(r"(?:/|\bper\b)[\s\d(]*([^\W\d_]+)", plain_units(text))]
    is_angle = role in ("phase", "theta", "phi", ANGLE)
    fitting = ("deg", "rad") if is_angle else ("dB",) if role == "db" else ("%",)
    for unit in units_set_off(text, known):
        is_per_length = unit.kind in ("length", "wavenumber", "frequency") and (
            unit in divisors or unit.name.endswith("-1") or "/" in unit.name or "Hz-1" in plain_units(text)
        )
        if unit.name not in fitting and (unit.kind in ("angle", "ratio", "level") or is_per_length):
            return f"has a unit, {unit.name}, that does not fit it"
    return ""


def _doubt(text: str, role: str, has_angle: bool) -> str:
    if FORMULA.search(text) and not (role == "db" and len(re.findall(r"(?i)s\d\d", text)) < 2):
        return "is a formula"
    other = OTHER_ANGLE.search(text)
    is_wave = other and other[0].lower() == "pol" and re.search(r"\bT[EM]\b|\b[spx]-pol|(co|cross)-pol", text)
    if other and not is_wave and (has_angle or "angle" in text.lower()):
        return "names an angle that may not be that of incidence from the normal"
    return ""


def _angle_role(words: list[str]) -> str:
    for role, names in (("theta", f"{THETA}|incidence|incident|tilt"), ("phi", PHI)):
        if re.search(rf"(?<![a-z])({names})(?![a-z])", " ".join(words)):
            return role
    return ANGLE if "angle" in words and set(words) <= {"angle", "scan", "in", *ANGLE_UNITS} else ""


def _angle_unit(text: str, words: list[str]) -> str:
    if {"rad", "radians"} & set(words):
        return "rad"
    return "deg" if "°" in text or any(word.startswith("deg") for word in words) else ""


def _label(text: str, words: list[str]) -> list[str]:
    """The words that say nothing of form, parameter or unit, and so must be what names the curve."""
    known = FILLERS.union(*FORM_WORDS.values(), *PARAMETER_WORDS.values())
    known |= set(re.findall(r"\[(v|a|mv|ma|ohm)\]", text.lower()))
    return [word for word in words if word not in known]


def _form(text: str, words: list[str]) -> str:
    # A unit of angle makes a phase only where nothing else gives the form.
    role = next((form for form, known in FORM_WORDS.items() if (known - ANGLE_UNITS) & set(words)), "")
    role = role or "phase" * bool(ANGLE_UNITS & set(words))
    if role == "power" and "power" not in words and {"amplitude", "field"} & set(words):
        role = "magnitude"
    if role in ("", "magnitude") and SQUARED.search(text):
        return "power"
    return role or ("phase" if "°" in text else "magnitude" if text.count("|") == 2 else "")
