"""Where the MLflow store and its files are, also after their folder has moved."""

import os
import shutil
import sqlite3
import tempfile
from contextlib import closing
from pathlib import Path
from urllib.parse import unquote

from sqlalchemy import URL

from stdglm.atomic import replacing
from stdglm.errors import InputError

_SQLITE, _ARTIFACTS = "sqlite:///", "mlruns"


def locate_store() -> tuple[str, Path | None]:
    """The tracking URI, and its file if it is SQLite's."""
    uri = os.environ.get("MLFLOW_TRACKING_URI") or f"{_SQLITE}mlflow.db"
    if uri.startswith("file:") or ("://" not in uri and uri != "databricks"):
        raise InputError(
            f"MLFLOW_TRACKING_URI is {uri}, a folder of files, which MLflow has retired and "
            f"parallel runs cannot share. Give a database, such as {_SQLITE}mlflow.db, or a server."
        )
    if not uri.startswith(_SQLITE):
        return uri, None
    path, mark, query = uri.removeprefix(_SQLITE).partition("?")
    file = Path(path).resolve()
    if not file.parent.is_dir():
        file = Path(unquote(path)).resolve()  # as a URI spells it
    if not file.parent.is_dir():
        raise InputError(f"MLFLOW_TRACKING_URI names {file}, whose folder does not exist. Make it.")
    return _uri_of(file) + mark + query, file


def _uri_of(database: Path) -> str:
    # From version 2.1, SQLAlchemy decodes a path's % signs.
    return URL.create("sqlite", database=str(database)).render_as_string()


def create_store(database: Path) -> None:
    """MLflow takes seconds to make its tables, and cannot open a file that has only some."""
    from mlflow import MlflowClient

    # MLflow keeps its file open, and Windows then neither moves nor removes it.
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as scratch:
        made = Path(scratch, "mlflow.db")
        MlflowClient(_uri_of(made)).search_experiments(max_results=1)
        with replacing(database) as (draft,):
            shutil.copyfile(made, draft)


def artifact_folder(database: Path, name: str) -> Path:
    return database.parent / _ARTIFACTS / name


def follow_move(database: Path) -> None:
    """MLflow stores absolute paths. Point them at the files that now lie beside the database."""
    columns = {"experiments": "artifact_location", "runs": "artifact_uri"}
    with closing(sqlite3.connect(database)) as connection, connection:
        for table, column in columns.items():
            for (stored,) in connection.execute(f"SELECT {column} FROM {table}").fetchall():
                _, found, tail = stored.replace("\\", "/").rpartition(f"/{_ARTIFACTS}/")
                here = artifact_folder(database, unquote(tail))
                local = "://" not in stored or stored.startswith("file:")
                if found and local and here.exists() and stored != here.as_uri():
                    update = f"UPDATE {table} SET {column} = ? WHERE {column} = ?"
                    connection.execute(update, (here.as_uri(), stored))
