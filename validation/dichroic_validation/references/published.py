"""Other people's measured curves, which may not be shipped. They are fetched on first use, or read from a folder."""

import hashlib
import logging
import os
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from tempfile import TemporaryDirectory
from urllib.parse import quote

from dichroic import InputError
from dichroic.toolkit import suggest
from dichroic_validation.errors import BadInput
from dichroic_validation.files.ledger import protect, tell
from dichroic_validation.files.reading import read_toml
from dichroic_validation.files.shipped import data_directory
from dichroic_validation.references import shim
from dichroic_validation.stopping import partial_file

PREFIX = "published:"
HOST = "https://raw.githubusercontent.com"
CACHE_VARIABLE, MIRROR_VARIABLE = "DICHROIC_CACHE", "DICHROIC_MIRROR"
TIMEOUT_SECONDS = 10
# No pinned file is a tenth as large.
MAX_BYTES = 5_000_000
# A compressed piece can swell a thousandfold, so they are kept small.
PIECE_BYTES = 8192


class Unavailable(Exception):
    """A file cannot be had, for the reason that is its text. A campaign goes on without it."""


class _PastLimit(Exception):
    """A download is larger than any pinned file."""


@dataclass(frozen=True)
class Pin:
    """A file's `name` here, the path of its `address` on the host, and its `sha256`. Some have neither."""

    name: str
    address: str = ""
    sha256: str = ""


def pinned_files() -> dict[str, Pin]:
    """By their names."""
    pins = []
    for source in read_toml(data_directory() / "published.toml")["source"]:
        for name, checksum in source["files"]:
            address = source.get("address") and f"{source['address']}/{name.removeprefix(source.get('prefix', ''))}"
            pins.append(Pin(f"{source['folder']}/{name}", address or "", checksum))
    return {pin.name: pin for pin in pins}


class PublishedFiles:
    """Finds them in the cache or on the network. Given a `folder`, it looks there first, and uses no network."""

    def __init__(self, folder: Path | None = None) -> None:
        if folder is not None and not folder.is_dir():
            raise BadInput(folder, "--data", "is not a directory")
        self._folder, self._outage = folder, ""

    def find(self, name: str) -> Path:
        """The file of this `name`, which starts with `PREFIX`. Raises `Unavailable` if it cannot be had."""
        name = name.removeprefix(PREFIX)
        if name == shim.CORRECTED:
            return shim.write_corrected({one: self.find(one) for one in shim.RAW}, Path(self._scratch.name))
        if name not in self._pins:
            raise InputError(
                "file", f"no published file is named '{name}'; {suggest(name, [*self._pins, shim.CORRECTED])}"
            )
        pin = self._pins[name]
        if self._folder and (given := self._given(pin, self._folder)):
            return given
        cached = self._cache / pin.name
        if pin.sha256 and cached.is_file() and _has_checksum(cached, pin.sha256):
            return cached
        if self._folder:
            raise Unavailable(f"{name} is not in {self._folder}")
        if not pin.address:
            raise Unavailable(f"{name} cannot be downloaded; put it in a folder, and give that as --data")
        return self._download(pin, cached)

    @cached_property
    def _pins(self) -> dict[str, Pin]:
        return pinned_files()

    @cached_property
    def _scratch(self) -> TemporaryDirectory[str]:
        return TemporaryDirectory()

    @cached_property
    def _cache(self) -> Path:
        import pooch

        return Path(os.environ.get(CACHE_VARIABLE) or pooch.os_cache("dichroic")).expanduser()

    @staticmethod
    def _given(pin: Pin, folder: Path) -> Path | None:
        """It may lie in its own subfolder or not, and have our name or its author's."""
        places = (folder / name for name in (pin.name, Path(pin.name).name, Path(pin.address).name) if name)
        path = next((place for place in places if place.is_file()), None)
        if path and pin.sha256 and not _has_checksum(path, pin.sha256):
            cause = f"has the wrong checksum, so it is not the published file, whose SHA-256 is {pin.sha256}"
            raise BadInput(path, "--data", cause)
        if path:
            protect(path)
        return path

    def _download(self, pin: Pin, path: Path) -> Path:
        """Pooch writes beside the `path`, and moves the file there only once its checksum is right."""
        import pooch
        import requests

        if self._outage:
            raise Unavailable(self._outage)
        host = os.environ.get(MIRROR_VARIABLE, HOST).rstrip("/")
        pooch.get_logger().setLevel(logging.ERROR)

        def downloader(url: str, output_file: str, store: object) -> None:
            with partial_file(Path(output_file)):
                _fetch(url, Path(output_file))

        try:
            pooch.retrieve(f"{host}/{quote(pin.address)}", pin.sha256, path.name, path.parent, downloader=downloader)
        except _PastLimit:
            cause = f"it is larger than the limit of {MAX_BYTES / 1e6:g} MB, so the download was stopped"
        except requests.HTTPError as error:
            cause = f"the server answered {getattr(error.response, 'status_code', 'with an error')}"
        except requests.exceptions.ChunkedEncodingError:
            cause = "the download broke off, and was thrown away"
        except requests.RequestException:
            self._outage = f"{host} cannot be reached; run again with a network, or give --data"
            raise Unavailable(self._outage) from None
        except OSError as error:
            cause = (
                f"{self._cache} cannot be written ({error.strerror or error}); set {CACHE_VARIABLE} to another folder"
            )
        except ValueError:
            cause = "what came has the wrong checksum, and was thrown away"
        else:
            tell(f"Fetched {pin.name} into {self._cache}")
            return path
        raise Unavailable(f"{pin.name} could not be fetched from {host}: {cause}")


def _fetch(url: str, path: Path) -> None:
    """Counts the bytes as they come, since a server need not state their number, or may compress them."""
    import requests

    def drop_redirect(response: requests.Response, **_: object) -> None:
        # Otherwise requests reads its whole body into memory.
        if response.is_redirect:
            response.close()

    with requests.get(url, stream=True, timeout=TIMEOUT_SECONDS, hooks={"response": drop_redirect}) as response:
        response.raise_for_status()
        with path.open("wb") as file:
            for piece in response.iter_content(PIECE_BYTES):
                if file.tell() + len(piece) > MAX_BYTES:
                    raise _PastLimit
                file.write(piece)


def _has_checksum(path: Path, sha256: str) -> bool:
    """Whatever its line endings, which git or an editor may have changed."""
    if path.stat().st_size > MAX_BYTES:
        return False
    content = path.read_bytes()
    plain = content.removeprefix(b"\xef\xbb\xbf").replace(b"\r\n", b"\n")
    return any(hashlib.sha256(one).hexdigest() == sha256 for one in (content, plain, plain.replace(b"\n", b"\r\n")))
