"""The files of the named sets: where they lie, and how they are fetched and checked.

STDGLM_DATA lists the folders that may hold them, and a download goes into the first. STDGLM_MIRROR
replaces GitHub's address.
"""

import os
import sys
import tomllib
from functools import cache
from importlib.resources import files
from pathlib import Path
from typing import Any, NamedTuple
from urllib.parse import quote

import pooch
import requests
from requests.adapters import HTTPAdapter
from urllib3.exceptions import InvalidHeader
from urllib3.util import Retry

from stdglm.errors import InputError

_GITHUB = "https://raw.githubusercontent.com"
_LONGEST_WAIT = 300  # seconds


class _Patient(Retry):
    def get_retry_after(self, response: Any) -> float | None:
        try:
            wait = super().get_retry_after(response)
        except InvalidHeader:
            return None
        if wait and wait > _LONGEST_WAIT:
            raise InputError(f"the server asks for a wait of {wait / 60:.0f} minutes")
        if wait:
            print(f"Note: the server is busy, and asks for {wait:.0f} s.", file=sys.stderr)
        return wait


_RETRIES = _Patient(
    5,
    connect=1,  # without a network, waiting does not help
    backoff_factor=1,
    status_forcelist=(429, 500, 502, 503, 504),
    raise_on_status=False,
)


class Pin(NamedTuple):
    file: str
    address: str  # repository, commit and path
    sha256: str


@cache
def pins() -> dict[str, list[Pin]]:
    sets = tomllib.loads(files("stdglm.datasets").joinpath("pins.toml").read_text("utf-8"))
    return {
        name: [
            Pin(
                file, "/".join(filter(None, [x["repository"], x["commit"], x["folder"], file])), sha
            )
            for x in sources
            for file, sha in x["files"].items()
        ]
        for name, sources in sets.items()
    }


def path_of(name: str, pin: Pin) -> Path:
    """Where the file is, or else where a download puts it."""
    given = filter(None, os.environ.get("STDGLM_DATA", "").split(os.pathsep))
    folders = list(map(Path, given)) or [pooch.os_cache("stdglm")]
    places = [x / sub / pin.file for x in folders for sub in (name, f"{name}/published", "")]
    own = places[2] if pin.file.endswith(".RData") else places[0]  # several sets share one of these
    return next((path for path in places if path.exists()), own)


def is_fetched(name: str) -> bool:
    return all(path_of(name, pin).exists() for pin in pins().get(name, ()))


def fetch(name: str) -> list[Path]:
    """Download whichever files are not there. One is kept only if it is whole, with its hash."""
    for pin in pins()[name]:
        if not (path := path_of(name, pin)).exists():
            url = f"{os.environ.get('STDGLM_MIRROR', _GITHUB).rstrip('/')}/{quote(pin.address)}"
            try:
                pooch.retrieve(url, pin.sha256, pin.file, path.parent, downloader=_download)
            except (OSError, ValueError) as error:
                raise InputError(
                    f"Cannot download {url} into {path.parent}: {_cause(error)}. Run the command "
                    "again, or get the file another way and set STDGLM_DATA to its folder."
                ) from error
    return checked(name)


def _download(url: str, path: str, _: object) -> None:
    with requests.Session() as session:
        for scheme in ("http://", "https://"):
            session.mount(scheme, HTTPAdapter(max_retries=_RETRIES))
        with session.get(url, stream=True, timeout=30) as response, Path(path).open("wb") as file:
            response.raise_for_status()
            file.writelines(response.iter_content(2**16))


def _cause(error: Exception) -> str:
    if isinstance(error, InputError):
        return str(error)
    if (response := getattr(error, "response", None)) is not None:
        return f"the server answered {response.status_code} {response.reason}"
    if "SHA256" in str(error):
        return "what arrived has the wrong SHA-256"
    return getattr(error, "strerror", None) or "the connection failed or was cut"


def checked(name: str) -> list[Path]:
    paths = [path_of(name, pin) for pin in pins()[name]]
    for path, pin in zip(paths, pins()[name]):
        if not path.exists():
            raise InputError(
                f"{path} is not there. Run `stdglm data fetch {name}`, or set STDGLM_DATA to the "
                "folder that holds the file."
            )
        if pooch.file_hash(str(path)) != pin.sha256:
            raise InputError(f"{path} has the wrong SHA-256. Delete it, and fetch it again.")
    return paths
