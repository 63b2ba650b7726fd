"""What a statement can be about, and the words for it. A word that is not here never makes a statement plain."""

from dataclasses import dataclass


def _words(text: str) -> frozenset[str]:
    return frozenset(text.split())


@dataclass(frozen=True)
class Topic:
    """One thing that the text above a table may set.

    Attributes:
        name: As a message has it.
        names: Any one of these words names it.
        symbols: Those of its words that a title may run straight into, as in "Widget theta" and "Widget outline".
        qualifiers: The other words that its key may have.
        subjects: The nouns that a title may end in, if its value is to be the table's.
    """

    name: str
    names: frozenset[str]
    symbols: frozenset[str]
    qualifiers: frozenset[str]
    subjects: frozenset[str]

    def knows(self, word: str) -> bool:
        return word in self.names or word in self.qualifiers


FILLERS = _words("a an the all is are and here below given note notes comment title description used nominal fixed")
# After one of these, the words are about something else than those before it.
PREPOSITIONS = _words("of from by on to through")
# These begin a remark after a value.
REMARKS = _words("at for with from on of in unless relative about throughout")
# Each of these brings in a value, whatever it is said of.
INTRODUCERS = _words("at use uses using assume assumes assuming follow follows")

_TABLE = _words("data value values result results measured measurement measurements simulated simulation computed")
_CURVE = _TABLE | _words(
    "s db transmission reflection transmittance reflectance parameters scan sweep run test setup settings conditions"
    " vs versus filter response incident incidence inc plane wave waves floquet source excitation hfss cst comsol"
)
_SPECIMENS = _words(
    "plate sample specimen mesh screen foil film sheet slab array fss dichroic radome panel wafer substrate stack"
    " copper cu brass gold au silver nickel steel aluminium aluminum al silicon si quartz sapphire glass polyimide ptfe"
)
_ANGLE = _CURVE | _words("angle direction normal oblique i o pw ang elevation was")
_FIGURES = _words(
    "cross slot hole aperture patch dipole tripole loop ring hexagon rectangle square circle ellipse triangle meander"
    " dogbone element plate"
)

THETA = Topic("theta", _words("theta"), _words("theta"), _ANGLE, _SPECIMENS)
PHI = Topic("phi", _words("phi"), _words("phi"), _ANGLE, _SPECIMENS)
FREQUENCY = Topic(
    "frequency",
    _words("frequency f"),
    _words("f"),
    _CURVE | _words("cw rf signal carrier center centre operating operation working angle angular theta phi"),
    _SPECIMENS,
)
POLARIZATION = Topic(
    "polarization",
    _words("polarization"),
    _words("polarization"),
    _CURVE | _words("mode light input linear only case"),
    _SPECIMENS | _words("grid"),
)
CONVENTION = Topic(
    "time convention",
    _words("convention dependence"),
    _words("convention dependence"),
    _CURVE | _words("time harmonic factor phase phases field fields sign physics engineering assumed"),
    _SPECIMENS,
)
LENGTH_UNIT = Topic(
    "unit",
    _words("unit converted dimension dimensions dims coordinate coordinates coords"),
    _words("unit coordinates coords outline polygon contour vertices"),
    _TABLE
    | _words(
        "x y z xy xyz length lengths sizes numbers everything position positions point points probe probes corner"
        " corners vertices outline polygon profile contour shape geometry cad model drawing file exported digitized"
        " digitised measure decimal counter clockwise anticlockwise counterclockwise"
    ),
    _FIGURES,
)
AXIS_UNIT = Topic(
    "unit", _words("unit"), frozenset(), _TABLE | _words("frequency f wavelength wavenumber energy x axis"), frozenset()
)
