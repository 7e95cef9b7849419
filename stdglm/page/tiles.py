"""The server of a map's background."""

import re
from typing import NamedTuple
from urllib.parse import urlsplit

from stdglm.errors import InputError


class Tiles(NamedTuple):
    url: str
    name: str
    credit: str | None = None  # None is OpenStreetMap's

    @classmethod
    def of(cls, url: str | None, credit: str | None = None) -> "Tiles":
        if url is None:
            if credit is not None:
                raise InputError("--tiles-credit credits another tile server. Give --tiles too.")
            return OPENSTREETMAP
        try:
            parts = urlsplit(url)
            host = parts.hostname if parts.scheme in ("http", "https") else None
        except ValueError:
            host = None
        if not host or set(re.findall(r"\{.*?\}", url)) != {"{z}", "{x}", "{y}"}:
            raise InputError(
                f"tiles is '{url}'. Give an http or https address with {{z}}, {{x}} and {{y}} and "
                "no other placeholder, such as https://tiles.example.org/{z}/{x}/{y}.png."
            )
        return cls(url, f"the map of {host}", credit or f"Map: {host}")


OPENSTREETMAP = Tiles("https://tile.openstreetmap.org/{z}/{x}/{y}.png", "OpenStreetMap")
