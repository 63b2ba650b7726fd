"""Datasets on disk. Complex variables are stored as `name_re` and `name_im`, so any netCDF reader opens them."""

import threading
from importlib.metadata import version
from os import PathLike
from pathlib import Path

import netCDF4
import numpy as np
import xarray as xr
from xarray.backends import NetCDF4DataStore

from dichroic_validation.errors import BadInput
from dichroic_validation.files.ledger import protect
from dichroic_validation.files.writing import atomic_path

FORMAT_VERSION = 1
MAX_BYTES = 4_000_000_000

# The library is not safe between threads. This stands in for xarray's own lock, which Ctrl-C can leave held.
_LOCK = threading.Lock()


def save_dataset(dataset: xr.Dataset, path: str | PathLike[str]) -> None:
    """Write a `dataset` (a result, reference or model) to the netCDF file at `path`, atomically."""
    stored = dataset.assign_attrs(format_version=FORMAT_VERSION, dichroic_version=version("dichroic"))
    for name, variable in dataset.data_vars.items():
        if np.iscomplexobj(variable):
            parts = {f"{name}_re": variable.real, f"{name}_im": variable.imag}
            stored = stored.drop_vars([name]).assign(
                {key: part.assign_attrs(variable.attrs) for key, part in parts.items()}
            )
    with atomic_path(Path(path)) as temporary, _LOCK:
        try:
            _write(stored.drop_encoding(), temporary)
        except (RuntimeError, PermissionError) as error:  # all that the library says of any failed write
            raise BadInput(path, "", f"cannot be written; the disk may be full or read-only ({error})") from None


def open_dataset(path: str | PathLike[str]) -> xr.Dataset:
    """Read the file at `path`, which `dichroic` wrote, into memory, with its complex variables whole again."""
    try:
        with _LOCK, _opened(Path(path).absolute()) as file:
            stored = xr.open_dataset(NetCDF4DataStore(file, lock=False), decode_times=False, decode_timedelta=False)
            _require_ours(path, stored)
            dataset = stored.load()
            dataset.set_close(None)
    except OSError as error:
        raise BadInput(path, "", f"cannot be read as netCDF: {error.strerror or error}") from None
    for name in [str(name)[:-3] for name in dataset.data_vars if str(name).endswith("_re")]:
        if f"{name}_im" in dataset:
            real, imaginary = dataset[f"{name}_re"], dataset[f"{name}_im"]
            dataset = dataset.drop_vars([f"{name}_re", f"{name}_im"]).assign(
                {name: real.copy(data=real.values + 1j * imaginary.values)}
            )
    return dataset


def _write(dataset: xr.Dataset, path: Path) -> None:
    try:
        file, is_in_memory = netCDF4.Dataset(path, "w"), False
    except (OSError, UnicodeError):
        if not _may_confuse(path):
            raise
        file, is_in_memory = netCDF4.Dataset("memory", "w", memory=dataset.nbytes), True
    try:
        dataset.compute().dump_to_store(NetCDF4DataStore(file, lock=False))
    finally:
        content = file.close()
    if is_in_memory:
        path.write_bytes(content)


def _opened(path: Path) -> netCDF4.Dataset:
    try:
        return netCDF4.Dataset(path)
    except (OSError, UnicodeError):
        if not _may_confuse(path):
            raise
    if (size := path.stat().st_size) > MAX_BYTES:
        raise BadInput(path, "", f"is {size:,} bytes, and the limit is {MAX_BYTES:,}")
    return netCDF4.Dataset("memory", memory=path.read_bytes() or b" ")


def _may_confuse(path: Path) -> bool:
    """On Windows the library cannot find a folder with other letters than ASCII, so Python must move the bytes."""
    return not str(path).isascii()


def _require_ours(path: object, stored: xr.Dataset) -> None:
    found = stored.attrs.get("format_version")
    if not isinstance(found, int | np.integer):
        raise BadInput(path, "format_version", "is missing: the file was not written by dichroic")
    if found > FORMAT_VERSION:
        raise BadInput(
            path, "format_version", f"is {found}, and this release reads up to {FORMAT_VERSION}; upgrade dichroic"
        )
    if stored.nbytes > MAX_BYTES:
        raise BadInput(path, "", f"holds {stored.nbytes:,} bytes, and the limit is {MAX_BYTES:,}")


def open_content(path: Path, content: str) -> xr.Dataset:
    protect(path)
    dataset = open_dataset(path)
    if dataset.attrs.get("content") != content:
        raise BadInput(path, "content", f"the file holds a {dataset.attrs.get('content', 'dataset')}, not a {content}")
    return dataset
