"""Outputs that appear whole or not at all."""

import csv
import io
import json
import math
import os
import re
import tomllib
import uuid
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from dichroic_validation.errors import BadInput
from dichroic_validation.files.ledger import is_protected
from dichroic_validation.stopping import partial_file

REPORT_FILES, REPORT_FOLDERS = ("index.html", "summary.json", "checks.csv", "junit.xml"), ("figures", "datasets")
# Every page of every release ends with this, within so many bytes.
OUR_FOOTER, FOOTER_BYTES = re.compile(rb"Made on [^<]* UTC with Python [^<]*, dichroic \d"), 2000
# No larger file is opened to see whether it is a case.
CASE_BYTES = 1_000_000


def require_writable(path: Path, *, directory: bool = False, is_case: bool = False) -> None:
    """Refuse before the work is done, not after. Call it once the inputs have been read.

    Only an output that `is_case` itself may replace a case file.
    """
    if path.exists():
        wanted = "directory" if directory else "file"
        if path.is_dir() != directory:
            raise BadInput(path, "", f"is {'not ' if directory else ''}a directory; give the name of a {wanted}")
        _require_no_input(path)
        if path.is_file() and not is_case and _is_case(path):
            raise BadInput(path, "", "is a case file, and this would replace it; choose another output")
    folder = next(folder for folder in (path.absolute(), *path.absolute().parents)[not directory :] if folder.exists())
    if not folder.is_dir() or not os.access(folder, os.W_OK):
        raise BadInput(path, "", f"cannot be written: {folder} is not a writable directory")


def _is_case(path: Path) -> bool:
    """By its name, or else by what it holds."""
    if path.suffix.lower() == ".toml":
        return True
    try:
        return path.stat().st_size <= CASE_BYTES and "units" in tomllib.loads(path.read_text(encoding="utf-8-sig"))
    except (OSError, ValueError):
        return False


def require_report_folder(folder: Path, *cases: str) -> None:
    """Refuse a folder in which a report, with any `cases` of these names, would replace something of the user's."""
    require_writable(folder, directory=True)
    for name in (*REPORT_FILES, *cases):
        require_writable(folder / name, is_case=name in cases)
    for path in (path for name in REPORT_FOLDERS for path in (folder / name).glob("*")):
        _require_no_input(path)
    page = folder / "index.html"
    if page.is_file() and not OUR_FOOTER.search(_ending(page)):
        raise BadInput(page, "", "was not written by dichroic, and a report would replace it; choose another folder")


def _ending(path: Path) -> bytes:
    with path.open("rb") as stream:
        stream.seek(max(0, path.stat().st_size - FOOTER_BYTES))
        return stream.read()


def _require_no_input(path: Path) -> None:
    if is_protected(path):
        raise BadInput(path, "", "is also an input; choose another output")


@contextmanager
def atomic_path(path: Path) -> Iterator[Path]:
    """A temporary name beside `path`, which replaces it if the block succeeds."""
    _require_no_input(path)
    target = path.resolve()
    if target.exists() and not target.is_file():
        raise BadInput(path, "", "is not an ordinary file")
    temporary = target.with_name(f".{uuid.uuid4().hex[:12]}.partial{path.suffix}")
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        try:
            with partial_file(temporary):
                yield temporary
            temporary.replace(target)
        finally:
            temporary.unlink(missing_ok=True)
    except OSError as error:
        raise BadInput(path, "", f"cannot be written: {error.strerror or error}") from None


def write_text(path: Path, text: str) -> None:
    with atomic_path(path) as temporary:
        temporary.write_text(text, encoding="utf-8", errors="replace", newline="")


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


def name_from(folder: Path, path: Path) -> str:
    """How a case in that `folder` names the file at `path`, on any system."""
    try:
        return Path(os.path.relpath(path.resolve(), folder.resolve())).as_posix()
    except ValueError:  # on Windows there is no way from one drive to another
        return path.resolve().as_posix()


def printable(text: str) -> str:
    """With a space for each character that XML cannot hold even escaped, or that would command a terminal."""
    return re.sub("[\x00-\x08\x0b-\x1f\x7f-\x9f\ud800-\udfff\ufffe\uffff]", " ", text)


def slug(text: str) -> str:
    """A short, safe piece of a file name."""
    return re.sub(r"[^a-z0-9]+", "-", text.lower()).strip("-")[:60] or "x"
