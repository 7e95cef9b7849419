"""The files of the named sets: where they lie, and how they are fetched and checked.

STDGLM_DATA lists the folders that may hold them, and a download goes into the first. STDGLM_MIRROR
replaces GitHub's address.
"""

import os
import tomllib
from functools import cache
from importlib.resources import files
from pathlib import Path
from typing import NamedTuple
from urllib.parse import quote

import pooch

from stdglm.errors import InputError

_GITHUB = "https://raw.githubusercontent.com"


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
                pooch.retrieve(url, pin.sha256, pin.file, path.parent)
            except (OSError, ValueError) as error:
                raise InputError(
                    f"Cannot download {url} into {path.parent}: {_cause(error)}. Run the command "
                    "again, or get the file another way and set STDGLM_DATA to its folder."
                ) from error
    return checked(name)


def _cause(error: Exception) -> str:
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
