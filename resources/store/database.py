"""DuckDB connections, and the quoting that keeps users' text from being read as SQL."""

import re
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path, PurePath
from weakref import WeakSet

import duckdb

_connections: WeakSet[duckdb.DuckDBPyConnection] = WeakSet()


def connect(spill: Path | None = None, memory: str | None = None) -> duckdb.DuckDBPyConnection:
    """In memory, and never on the network. It spills only to the folder given."""
    config: dict[str, str | bool | int | float | list[str]] = {
        "autoinstall_known_extensions": False,
        "autoload_known_extensions": False,
        "temp_directory": str(spill or ""),
    }
    return interruptible(duckdb.connect(config=config | ({"memory_limit": memory} if memory else {})))


def interruptible(connection: duckdb.DuckDBPyConnection) -> duckdb.DuckDBPyConnection:
    """The connection, with no progress bar, and known to `interrupt_all`."""
    connection.execute("SET enable_progress_bar = false")
    _connections.add(connection)
    return connection


def interrupt_all() -> None:
    """DuckDB heeds no signal while it fetches rows, or in any thread but the main one."""
    for connection in list(_connections):
        with suppress(duckdb.ConnectionException):
            connection.interrupt()


def literal(text: str) -> str:
    return "'" + text.replace("'", "''") + "'"


def parquet(files: Iterable[PurePath]) -> str:
    """SQL that reads just these files, whatever their names look like."""
    names = ", ".join(literal(re.sub(r"([*?\[])", r"[\1]", file.as_posix())) for file in files)
    return f"read_parquet([{names}], hive_partitioning = false)"
