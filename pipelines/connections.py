"""Keeping Dagster's SQLite event log open for the length of a piece of work.

Dagster makes a new engine for each query, which compiles its SQL again and checkpoints the file when it closes. For a
small project that takes longer than all the stages.
"""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager

import dagster as dg
import sqlalchemy
from dagster._core.storage.event_log import SqliteEventLogStorage

_BUSY_SECONDS = 60


@contextmanager
def kept_open(instance: dg.DagsterInstance) -> Iterator[None]:
    storage = instance.event_log_storage
    if not isinstance(storage, SqliteEventLogStorage) or "_connect" in vars(storage):
        yield
        return
    anew, engines = storage._connect, dict[str, sqlalchemy.Engine]()

    @contextmanager
    def connect(shard: str) -> Iterator[sqlalchemy.Connection]:
        if shard not in engines:
            with anew(shard):  # Makes the tables.
                engines.setdefault(shard, _engine(storage.conn_string_for_shard(shard)))
                stack.callback(engines[shard].dispose)
        with storage._db_lock, engines[shard].begin() as connection:
            yield connection

    with ExitStack() as stack:
        vars(storage)["_connect"] = connect
        stack.callback(vars(storage).pop, "_connect")
        yield


def _engine(url: str) -> sqlalchemy.Engine:
    """A power cut may lose the last events, which the ledger then restates. It cannot damage a write-ahead log."""
    engine = sqlalchemy.create_engine(url, connect_args={"timeout": _BUSY_SECONDS, "check_same_thread": False})
    sqlalchemy.event.listen(engine, "connect", lambda connection, _: connection.execute("PRAGMA synchronous = NORMAL"))
    return engine
