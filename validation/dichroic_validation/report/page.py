"""One HTML file that needs nothing else. Everything put on it is escaped."""

import platform
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

import jinja2
from matplotlib.figure import Figure

from dichroic_validation.campaign.jobs import versions
from dichroic_validation.files.writing import printable, write_text
from dichroic_validation.report.style import picture_of
from dichroic_validation.report.svg import data_url


@dataclass(frozen=True)
class Cell:
    text: str
    style: str = ""
    anchor: str = ""


def verdict_cell(verdict: str) -> Cell:
    return Cell(verdict, verdict.replace(" ", "-"))


def number(value: Any, unit: str = "", digits: int = 3) -> str:
    if value is None or value != value:
        return ""
    text = f"{value:.{digits - 2}e}" if 0 < abs(value) < 0.01 else f"{value:.{digits}g}"
    return f"{text} {unit}".strip()


class Page:
    """Figures are embedded, and also saved under `figures/` beside the page."""

    def __init__(self, title: str, folder: Path) -> None:
        self.title = title
        self.folder = folder
        self.blocks: list[dict[str, Any]] = []
        # Nothing is written until all is drawn, so that a command which is stopped leaves the old report.
        self._pictures: dict[str, str] = {}

    def extend(self, part: "Page") -> None:
        self.blocks += part.blocks
        self._pictures |= part._pictures

    def section(self, text: str, anchor: str = "") -> None:
        self._add("section", text=text, anchor=anchor)

    def heading(self, text: str) -> None:
        self._add("heading", text=text)

    def text(self, text: str, style: str = "") -> None:
        self._add("text", text=text, style=style.replace(" ", "-"))

    def bullets(self, entries: Iterable[str]) -> None:
        self._add("list", entries=list(entries))

    def listing(self, label: str, text: str) -> None:
        self._add("listing", folded=label, text=text)

    def table(self, header: Sequence[str], rows: Iterable[Sequence[Any]], folded: str = "", style: str = "") -> None:
        cells = [[_cell(value) for value in row] for row in rows]
        self._add("table", header=header, rows=cells, folded=folded, style=style)

    def figure(self, name: str, figure: Figure, caption: str) -> None:
        self._pictures[name] = picture_of(figure, ".svg").decode()
        self._add("figure", text=caption, image=data_url(self._pictures[name]))

    def write(self) -> Path:
        source = Path(__file__).with_name("page.html.j2").read_text(encoding="utf-8")
        template = jinja2.Environment(autoescape=True, trim_blocks=True).from_string(source)
        made = f"Made on {datetime.now(UTC):%Y-%m-%d %H:%M} UTC with Python {platform.python_version()}, "
        footer = made + ", ".join(f"{name} {version}" for name, version in versions().items()) + "."
        for name, picture in self._pictures.items():
            write_text(self.folder / "figures" / f"{name}.svg", picture)
        write_text(self.folder / "index.html", printable(template.render(page=self, footer=footer)))
        return self.folder / "index.html"

    def _add(self, kind: str, **content: Any) -> None:
        self.blocks.append({"kind": kind, **content})


def _cell(value: Any) -> Cell:
    if isinstance(value, Cell):
        return value
    text = value if isinstance(value, str) else str(value) if isinstance(value, int) else number(value)
    return Cell(text, "number" if len(text) < 24 else "")
