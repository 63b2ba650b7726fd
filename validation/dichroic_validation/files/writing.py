"""Outputs that appear whole or not at all."""

import csv
import io
import json
import math
import os
import re
import uuid
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from dichroic_validation.errors import BadInput


def require_writable(path: Path, inputs: Sequence[Path] = (), *, directory: bool = False) -> None:
    """Refuse before the work is done, not after."""
    if path.exists():
        if path.is_dir() != directory:
            raise BadInput(
                path,
                "",
                f"is {'not ' * directory}a directory; give the name of a {'directory' if directory else 'file'}",
            )
        if any(source.exists() and path.samefile(source) for source in inputs):
            raise BadInput(path, "", "is also an input; choose another output")
    folder = next(folder for folder in (path.absolute(), *path.absolute().parents)[not directory :] if folder.exists())
    if not folder.is_dir() or not os.access(folder, os.W_OK):
        raise BadInput(path, "", f"cannot be written: {folder} is not a writable directory")


@contextmanager
def atomic_path(path: Path) -> Iterator[Path]:
    """A temporary name beside `path`, which replaces it if the block succeeds."""
    target = path.resolve()
    if target.exists() and not target.is_file():
        raise BadInput(path, "", "is not an ordinary file")
    temporary = target.with_name(f".{uuid.uuid4().hex[:12]}.partial{path.suffix}")
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        try:
            yield temporary
            temporary.replace(target)
        finally:
            temporary.unlink(missing_ok=True)
    except OSError as error:
        raise BadInput(path, "", f"cannot be written: {error.strerror or error}") from None


def write_text(path: Path, text: str) -> None:
    with atomic_path(path) as temporary:
        temporary.write_text(text, encoding="utf-8", newline="")


def write_json(path: Path, content: Any) -> None:
    """Strict JSON: a number that is not finite becomes null."""

    def plain(value: Any) -> Any:
        if isinstance(value, dict):
            return {key: plain(item) for key, item in value.items()}
        if isinstance(value, list | tuple):
            return [plain(item) for item in value]
        if hasattr(value, "tolist"):
            return plain(value.tolist())
        return None if isinstance(value, float) and not math.isfinite(value) else value

    write_text(path, json.dumps(plain(content), indent=1, ensure_ascii=False) + "\n")


def write_csv(path: Path, header: Sequence[str], rows: Iterable[Sequence[Any]]) -> None:
    """Text that a spreadsheet would run as a formula gets an apostrophe in front."""

    def cell(value: Any) -> Any:
        if isinstance(value, str):
            return f"'{value}" if re.match(r"\s*[=+\-@]|[\t\r]", value) else value
        return "" if value is None or value != value else value

    buffer = io.StringIO()
    writer = csv.writer(buffer)
    writer.writerow(map(cell, header))
    writer.writerows(map(cell, row) for row in rows)
    write_text(path, buffer.getvalue())


def slug(text: str) -> str:
    """A short, safe piece of a file name."""
    return re.sub(r"[^a-z0-9]+", "-", text.lower()).strip("-")[:60] or "x"
