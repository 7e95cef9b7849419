"""Filling a page's template. Whatever comes from a user's file is escaped."""

from typing import Any

from jinja2 import Environment, PackageLoader

from stdglm.phrases import condensed
from stdglm.version import __version__


def filled(template: str, **values: Any) -> str:
    pages = Environment(loader=PackageLoader("stdglm.page", "."), autoescape=True)
    return pages.get_template(template).render(version=__version__, condensed=condensed, **values)


def shown_names(sites: list[str], labels: dict[str, str]) -> dict[str, list[str]]:
    """Each site's id with its name for people, and the shorter form for a map."""
    short = [labels.get(site) or site for site in sites]
    full = [site if label == site else f"{site} – {label}" for site, label in zip(sites, short)]
    return {"names": full, "labels": short}
