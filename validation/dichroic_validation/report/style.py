"""How all figures look, and how they are saved."""

import io
import warnings
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import matplotlib
from matplotlib.figure import Figure

from dichroic_validation.errors import BadInput
from dichroic_validation.files.writing import atomic_path
from dichroic_validation.report.fonts import prepare_text

# Okabe and Ito's colours, which colour-blind readers can tell apart; dashes do the same in print.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#666666")
DASHES = ("-", (0, (5, 2)), (0, (1.5, 1.5)), (0, (6, 2, 1, 2)), (0, (3, 3)), (0, (8, 3)), (0, (1, 3)))
MARKERS = "osD^vPX"
METAL, OPEN, DIELECTRIC, FILM = "#aab2bd", "#ffffff", "#f3d9a4", "#86b5a2"
# The rim of metal, and a wall that slopes or steps as it is seen from the front.
EDGE, SLOPE = "#1c2430", "#d5d9df"
FORMATS = (".png", ".svg", ".pdf")
# The least spans of an axis in degrees and in decibels. Each is about 1e-3 in S, the default tolerance.
LEAST_DEGREES, LEAST_DECIBELS = 0.1, 0.01


class ShownFigure(Figure):
    """One that a notebook can show, though pyplot knows nothing of it."""

    def _repr_png_(self) -> bytes:
        prepare_text(self)
        self.savefig(image := io.BytesIO(), format="png", dpi=100)
        return image.getvalue()


def new_figure(
    rows: int = 1, columns: int = 1, size: tuple[float, float] = (10, 4), grid: bool = True, **options: Any
) -> tuple[Figure, Any]:
    """A figure and its (rows, columns) axes, made without pyplot so that no window system is needed."""
    figure = ShownFigure(figsize=size, layout="constrained")
    axes = figure.subplots(rows, columns, squeeze=False, **options)
    for one in axes.flat:
        one.tick_params(labelsize=9)
        if grid:
            one.grid(color="#e2e5ea", linewidth=0.7)
            one.set_axisbelow(True)
            one.spines[["top", "right"]].set_visible(False)
    return figure, axes


def series(index: int) -> dict[str, Any]:
    return {"color": COLOURS[index % len(COLOURS)], "linestyle": DASHES[index % len(DASHES)], "linewidth": 1.5}


def keep_span(panel: Any, least: float, lowest: float = float("-inf")) -> None:
    """Widen its y axis to the `least` span, though not below `lowest`, so that round-off is drawn flat."""
    bottom, top = panel.get_ylim()
    if top - bottom < least:
        bottom = max((bottom + top - least) / 2, lowest - least * panel.margins()[1])
        panel.set_ylim(bottom, bottom + least)


def plain(text: str, longest: int = 90) -> str:
    """Users' text, which matplotlib must not read as mathematics."""
    return (text if len(text) <= longest else text[: longest - 1] + "…").replace("$", r"\$").lstrip("_")


def shared_legend(figure: Figure, axes: Sequence[Any], columns: int = 4) -> None:
    entries = {label: handle for one in axes for handle, label in zip(*one.get_legend_handles_labels(), strict=True)}
    if entries:
        columns = columns if max(map(len, entries)) < 30 else 2
        figure.legend(
            entries.values(), entries.keys(), loc="outside lower center", ncols=columns, frameon=False, fontsize=9
        )


def require_format(path: Path) -> None:
    if path.suffix.lower() not in FORMATS:
        raise BadInput(path, "", f"a figure's name must end in {', '.join(FORMATS)}")


def picture_of(figure: Figure, suffix: str) -> bytes:
    """What a file with this `suffix`, one of `FORMATS`, would hold."""
    prepare_text(figure)
    picture = io.BytesIO()
    with matplotlib.rc_context({"svg.hashsalt": "dichroic"}), warnings.catch_warnings():
        # `prepare_text` has said so more plainly.
        warnings.filterwarnings("ignore", "Glyph .* missing")
        figure.savefig(picture, format=suffix[1:], dpi=130, metadata={"Date": None} if suffix == ".svg" else None)
    return picture.getvalue()


def save_figure(figure: Figure, path: Path) -> None:
    require_format(path)
    picture = picture_of(figure, path.suffix.lower())
    with atomic_path(path) as temporary:
        temporary.write_bytes(picture)
