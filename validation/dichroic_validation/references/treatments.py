"""What a range does to its raw curves: division by a run of the empty fixture, a time gate, and moved planes."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from dichroic.toolkit import Array
from dichroic_validation.errors import BadInput
from dichroic_validation.files.ledger import tell
from dichroic_validation.references.model import Curve, Reference

NANOSECOND = 1e-9
REFLECTIONS = ("s11", "s22")
# Two frequencies are one if they agree to this share, which allows for a file that rounds them.
SAME_FREQUENCY = 1e-7
# The steps of a sweep are even if they agree to this share of one.
EVEN_STEPS = 1e-2
# The gate is flat, so that it leaves a resonance's tail whole, but for this share that tapers at its two ends.
GATE_TAPER = 0.2
# A taper must not reach the pulse, so it takes at most this share of the time from there to the gate's nearer edge.
TAPERED_ROOM = 0.5
# A gate must span so many of the sweep's steps in time, or its tapers have no points.
LEAST_GATE = 10
# A gate spoils each end of the band by over 1 % for so many times the inverse of the time from the pulse to its nearer
# edge. At the inverse itself, a long gate that opens just before the pulse is still 1.6 % off.
SPOILT_REACH = 4 / 3
# That inverse may be up to this share of the band, which leaves the middle ninth.
MOST_SPOILT = 1 / 3
# A pulse is sought on a grid so many times finer than the sweep's own steps in time.
PEAK_REFINEMENT = 16


def treated(
    reference: Reference, path: Path, empty: tuple[Path, Reference] | None, gate: tuple[float, float] | None
) -> Reference:
    """The `reference` that was read from a `path`, divided by any `empty` run, and within any `gate` in nanoseconds."""
    if not (empty or gate):
        return reference
    if reference.raw:
        raise BadInput(path, "divide_by" if empty else "gate", "it has been treated already; start from the raw file")
    curves = [curve for curve in reference.curves if not (empty and curve.parameter in REFLECTIONS)]
    if not curves:
        raise BadInput(path, "divide_by" if empty else "gate", f"it has no {'transmission' if empty else 'curve'}")
    results, spoilt = [], 0.0
    notes = ["Its reflections are left out, since an empty run normalises only transmission."] * (
        len(curves) < len(reference.curves)
    )
    for curve in curves:
        base = _counterpart(curve, path, *empty) if empty else None
        if gate:
            _require_gate(curve, path, gate)
            delay = _arrival(base) if base else 0.0
            room = _room(curve, path, gate, 0.0 if base else _arrival(curve, gate))
            curve, base = _gated(curve, gate, delay, room), base and _gated(base, gate, delay, room)
            spoilt = max(spoilt, SPOILT_REACH / room)
        results.append(_divided(curve, base) if base else curve)
    if gate:
        origin = "the empty run's peak" if empty else "the file's time zero"
        notes.append(
            f"Gated from {gate[0]:g} to {gate[1]:g} ns after {origin}, which costs {spoilt / 1e9:.3g} GHz at each end."
        )
    notes += [f"Divided by the empty fixture's run, {empty[0].name}."] if empty else []
    tell(f"{path.name}: {' '.join(notes)}")
    text = "\n".join(filter(None, [reference.notes, *notes]))
    return replace(reference, curves=results, raw=reference.curves, notes=text)


def through_lines(curve: Curve, gammas: Sequence[Array], lengths: Sequence[float]) -> Curve:
    """The `curve` with matched lines added, of these (frequencies,) `gammas` in rad/m and `lengths` in metres."""
    from skrf import Frequency
    from skrf.media import DefinedGammaZ0

    if curve.form not in ("complex", "phase"):
        return curve
    # A digitized curve may have two points at one frequency, which scikit-rf does not take.
    points, first, places = np.unique(curve.frequency, return_index=True, return_inverse=True)
    factor = np.ones(len(curve.frequency), complex)
    for gamma, length in zip(gammas, lengths, strict=True):
        medium = DefinedGammaZ0(Frequency.from_f(points, unit="Hz"), gamma=gamma[first])
        factor *= medium.line(length, "m").s[places, 1, 0]
    values = curve.values * factor if curve.form == "complex" else curve.values + np.degrees(np.angle(factor))
    return replace(curve, values=values)


def _counterpart(curve: Curve, path: Path, empty_path: Path, empty: Reference) -> Curve:
    """The curve of the `empty` run that normalises this one. A cross-polar one is normalised by the co-polar."""
    alike = [c for c in empty.curves if (c.parameter, c.form) == (curve.parameter, curve.form)]
    is_crossed = curve.wave_in != curve.wave_out
    choices = [c for c in alike if c.name == curve.name and not is_crossed] or [
        c for c in alike if c.wave_in == c.wave_out in (curve.wave_in, "") and (c.theta, c.phi) in _places(curve)
    ]
    if len(choices) != 1:
        names = ", ".join(other.name for other in empty.curves)
        raise BadInput(empty_path, "divide_by", f"it has no one curve to divide '{curve.name}' by; it has {names}")
    (base,) = choices
    ours, theirs = curve.frequency, base.frequency
    if len(ours) != len(theirs) or not np.allclose(ours, theirs, rtol=SAME_FREQUENCY, atol=0):
        grids = [f"{len(f)} points from {f[0] / 1e9:.7g} to {f[-1] / 1e9:.7g} GHz" for f in (theirs, ours)]
        cause = f"it is on another grid: {grids[0]}, where {path.name} has {grids[1]}; measure both on one grid"
        raise BadInput(empty_path, "divide_by", cause)
    is_null = ~np.isfinite(base.values) if curve.form in ("db", "phase") else base.values == 0
    if is_null.any():
        raise BadInput(empty_path, "divide_by", f"'{base.name}' is zero at {theirs[is_null][0] / 1e9:.7g} GHz")
    return replace(base, frequency=ours)


def _places(curve: Curve) -> list[tuple[float | None, float | None]]:
    return [(curve.theta, curve.phi), (None, None)]


def _divided(curve: Curve, base: Curve) -> Curve:
    is_logarithm = curve.form in ("db", "phase")
    return replace(
        curve, values=curve.values - base.values if is_logarithm else curve.values / base.values, is_ratio=True
    )


def _require_gate(curve: Curve, path: Path, gate: tuple[float, float]) -> None:
    steps, span = np.diff(curve.frequency), (gate[1] - gate[0]) * NANOSECOND
    if curve.form != "complex":
        raise BadInput(path, "gate", f"'{curve.name}' has no phase and size together, so it has no time response")
    if len(steps) <= LEAST_GATE or np.ptp(steps) > EVEN_STEPS * steps.mean():
        raise BadInput(path, "gate", f"'{curve.name}' needs more than {LEAST_GATE + 1} evenly spaced frequencies")
    least, most = LEAST_GATE / steps.sum(), 1 / steps.mean() - 2 / steps.sum()
    if not least <= span <= most:
        limits = f"from {least / NANOSECOND:.3g} to {most / NANOSECOND:.3g} ns"
        raise BadInput(path, "gate", f"is [start, stop] in ns, and on this grid it must span {limits}")


def _network(frequency: Array, values: Array) -> Any:
    import skrf

    return skrf.Network(frequency=skrf.Frequency(frequency[0], frequency[-1], len(frequency), "Hz"), s=values)


def _arrival(curve: Curve, gate: tuple[float, float] | None = None) -> float:
    """The time in seconds of its strongest pulse, or of the strongest in a `gate`."""
    count, step = PEAK_REFINEMENT * len(curve.values), np.diff(curve.frequency).mean()
    pulses, times = abs(np.fft.ifft(curve.values * np.hanning(len(curve.values)), count)), np.fft.fftfreq(count, step)
    if gate:
        # The time response repeats.
        times = gate[0] * NANOSECOND + (times - gate[0] * NANOSECOND) % (1 / step)
        pulses[times > gate[1] * NANOSECOND] = 0
    return float(times[pulses.argmax()])


def _room(curve: Curve, path: Path, gate: tuple[float, float], pulse: float) -> float:
    """In seconds, from a `pulse` at this time to the nearer edge of the `gate`."""
    room = min(pulse - gate[0] * NANOSECOND, gate[1] * NANOSECOND - pulse)
    least = 1 / (MOST_SPOILT * np.ptp(curve.frequency))
    if room < least:
        where = f"the pulse at {pulse / NANOSECOND:.3g} ns"
        raise BadInput(path, "gate", f"must reach at least {least / NANOSECOND:.2g} ns to either side of {where}")
    return room


def _gated(curve: Curve, gate: tuple[float, float], delay: float, room: float) -> Curve:
    """The gate's middle is moved to time zero, so that it never wraps round the ends of the time response."""
    frequency, span = curve.frequency, (gate[1] - gate[0]) * NANOSECOND
    advance = np.exp(2j * np.pi * frequency * (delay + np.mean(gate) * NANOSECOND))
    network = _network(frequency, curve.values * advance)
    taper = min(GATE_TAPER, 2 * TAPERED_ROOM * room / span)
    values = network.time_gate(center=0, span=span, t_unit="s", window=("tukey", taper)).s[:, 0, 0] / advance
    kept = np.minimum(frequency - frequency[0], frequency[-1] - frequency) >= SPOILT_REACH / room
    return replace(curve, values=values).only(kept)
