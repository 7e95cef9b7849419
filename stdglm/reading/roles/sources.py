"""Which of the files and sheets hold counts, and which only describe them."""

from collections.abc import Sequence

from stdglm.errors import InputError
from stdglm.reading import words
from stdglm.reading.files.formats import read_sheets
from stdglm.reading.files.sheets import Source
from stdglm.reading.options import DEFAULT, Notes, Reading
from stdglm.reading.roles.channels import other_modes
from stdglm.reading.roles.columns import count_columns
from stdglm.reading.sites.coordinates import coordinate_columns
from stdglm.reading.tables.header import dated_tables
from stdglm.reading.tables.table import Table
from stdglm.reading.tables.times import time_columns


def sort_tables(
    sources: Sequence[Source], options: Reading, notes: Notes
) -> tuple[list[Table], list[Table], list[Source]]:
    """Tables of counts, tables that describe sites or channels, and sources with coordinates."""
    tables, lookups, placing = [], [], []
    for source in sources:
        sheets = read_sheets(source, "counts", options, notes)
        found = [table for table in dated_tables(sheets, options, notes) if len(table.rows)]
        if not found:
            name = sheets[0].file
            raise InputError(f"{name} is empty: it has no rows of counts. Give a file with data.")
        if any(
            options.coordinate_columns or coordinate_columns(table, options)[0] for table in found
        ):
            placing.append(source)
        unwanted = other_modes([table.sheet.title for table in found], options)
        notes.left_out += [f"{found[k].name}: it counts another mode (--mode)." for k in unwanted]
        for table in (table for k, table in enumerate(found) if k not in unwanted):
            if len(sources) + len(found) > 2 and _describes(table, options, len(found) > 1):
                lookups.append(table)
                notes.understood.append(f"{table.name}: holds no counts.")
            else:
                tables.append(table)
    if not sources:
        raise InputError("No file of counts was given. Give at least one.")
    return (tables, lookups, placing) if tables else (lookups, [], placing)


def _describes(table: Table, options: Reading, is_sheet: bool) -> bool:
    """A list with one row for each site or channel and no count, or a sheet without dates."""
    named = [j for j, header in enumerate(table.headers) if words.site_rank(header)]
    counting = count_columns(table, list(range(len(table.headers))))
    if not counting and any(len(table.distinct(j)[0]) == len(table.rows) for j in named):
        placed = any(
            words.mentions(h, words.LATITUDE | words.POSITION | {"x"}) for h in table.headers
        )
        if len(named) > 1 or placed:
            return True
    return is_sheet and not (
        set(map(words.key, options.time_columns)) & set(map(words.key, table.headers))
        or time_columns(table, DEFAULT, Notes())
    )
