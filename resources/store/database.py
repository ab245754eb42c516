"""DuckDB connections, and the quoting that keeps users' text from being read as SQL."""

import re
from collections.abc import Iterable
from pathlib import Path

import duckdb


def connect(spill: Path | None = None, memory: str | None = None) -> duckdb.DuckDBPyConnection:
    """In memory, and never on the network. It spills only to the folder given."""
    config: dict[str, str | bool | int | float | list[str]] = {
        "autoinstall_known_extensions": False,
        "autoload_known_extensions": False,
        "temp_directory": str(spill or ""),
    }
    connection = duckdb.connect(config=config | ({"memory_limit": memory} if memory else {}))
    connection.execute("SET enable_progress_bar = false")
    return connection


def literal(text: str) -> str:
    return "'" + text.replace("'", "''") + "'"


def parquet(files: Iterable[Path | str]) -> str:
    """SQL that reads just these files, whatever their names look like."""
    names = ", ".join(literal(re.sub(r"([*?\[])", r"[\1]", str(file))) for file in files)
    return f"read_parquet([{names}], hive_partitioning = false)"
