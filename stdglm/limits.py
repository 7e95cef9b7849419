"""Sizes far above real use. Past them a file is refused at once, before memory runs out."""

from stdglm.errors import InputError

FILE_BYTES = 4 * 10**9
FILE_CELLS = 300 * 10**6
UNPACKED_BYTES = 2 * 10**9  # of a .gz, a .zip or a pipe, which go through a scratch file
PACKED_FILES = 10_000
WORKBOOK_BYTES = 10**9  # unpacked
WORKBOOK_CELLS = 30 * 10**6  # a sheet
JSON_BYTES = 10**9  # it is parsed whole
PANEL_CELLS = 50 * 10**6  # sites × days, or sites × hours
STREET_LINES = 10**6
EXTRACT_BYTES = 400 * 10**6  # of an OpenStreetMap extract, which has no count of its lines


def check(subject: str, size: int, limit: int, unit: str) -> None:
    if size > limit:
        raise InputError(
            f"{subject} {size:,} {unit}, and the limit is {limit:,}. Split the data by period or "
            "by area."
        )
