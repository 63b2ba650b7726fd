"""Curves from Touchstone files, with the waves and angles that their comments give."""

import re

import numpy as np

from dichroic_validation.files.blocks import Source
from dichroic_validation.files.reading import read_text
from dichroic_validation.files.touchstone import Network, read_network
from dichroic_validation.references.conditions import conditions_above
from dichroic_validation.references.model import POLARIZATIONS, Curve
from dichroic_validation.references.options import ImportOptions
from dichroic_validation.references.waves import FLOQUET, side_of, wave_of

# The comments by which our own files say which wave each port is.
PORT_MAP = "Ports: 1 = TE side 1, 2 = TM side 1, 3 = TE side 2, 4 = TM side 2"
GUIDE_PORT_MAP = "Ports: modes 0 to {} of the first guide, then of the last"
# As HFSS has it, "Port[3] = FloquetPort2:1"; or as "port 3 = Zmin(1)".
PORT_NAME = re.compile(r"port\W*(\d+)\]?\s*=.*?(\w+)\s*[:(](\d+)\)?\W*$", re.IGNORECASE)
# As CST has it: 'Touchstone port 3 = CST MWS port 2 ("Zmin") mode 1'.
CST_PORT = re.compile(r'port (\d+) *= *CST\b.*?port (\w+) *(?:\("(.*)"\))?[ ,]*\(?mode (\d+)', re.IGNORECASE)


def read_touchstone(source: Source, options: ImportOptions) -> list[Curve]:
    network = read_network(source, read_text(source.path, encoding=options.encoding))
    if options.frequency_unit not in (None, network.unit):
        raise source.error(f"the option line gives another unit than frequency_unit, {options.frequency_unit}")
    order = np.argsort(network.frequency, kind="stable")
    if (np.diff(network.frequency) <= 0).any():
        source.note("its frequencies do not rise throughout; every row was kept, and they were sorted")
    matrices = network.s[order].conj() if options.time_convention == "-iwt" else network.s[order]
    titled = (line for line in network.comments if not line.startswith("Title:"))
    wanted = ["theta", "phi", *["polarization"] * (network.s.shape[1] <= 2)]
    stated = conditions_above(source, titled, wanted)
    angles, modes, curves = stated.angles, network.mixed_modes, []
    ports = _ports(source, network, stated.polarization)
    for out, into in np.ndindex(matrices.shape[1:]):
        (side_out, wave_out), (side_in, wave_in) = ports[out], ports[into]
        parameter = f"s{side_out}{'_' * (len(side_out + side_in) > 2)}{side_in}"
        name, parameter = (f"{modes[out]}_{modes[into]}", "") if modes else ("", parameter)
        values, where = matrices[:, out, into], (angles.get("theta"), angles.get("phi"))
        curves.append(Curve(name, parameter, "complex", network.frequency[order], values, wave_in, wave_out, *where))
    return curves


def _ports(source: Source, network: Network, wave: str) -> list[tuple[str, str]]:
    """The side and the wave of each. Where the comments do not say, each port is a side, of no stated wave."""
    count = network.s.shape[1]
    if count == 4 and PORT_MAP in network.comments:
        return [(side, wave) for side in "12" for wave in POLARIZATIONS]
    if count > 2 and GUIDE_PORT_MAP.format(count // 2 - 1) in network.comments:
        return [(side, str(mode)) for side in "12" for mode in range(count // 2)]
    named = {int(match[1]): (match[2], match[3]) for line in network.comments if (match := PORT_NAME.search(line))}
    for match in filter(None, map(CST_PORT.search, network.comments)):
        named[int(match[1])] = (match[3] if FLOQUET.search(match[3] or "") else f"port {match[2]}", match[4])
    names = list(dict.fromkeys(name for _, (name, _) in sorted(named.items())))
    is_floquet = any(map(FLOQUET.search, names))
    if set(named) == set(range(1, count + 1)) and (is_floquet or len(names) < count):
        sides = {name: side_of(name) for name in names}
        if not all(sides.values()) or len(set(sides.values())) < len(names):
            sides = {name: str(number) for number, name in enumerate(names, 1)}
            source.note(", ".join(f"{name} was taken as side {side}" for name, side in sides.items()))
        return [(sides[name], wave_of(mode, is_floquet)) for _, (name, mode) in sorted(named.items())]
    if count > 2:
        source.note(
            f"nothing says which side and wave each of its {count} ports is, so s21 is from its port 1 to its port 2"
        )
    return [(str(number), wave if count <= 2 else "") for number in range(1, count + 1)]
