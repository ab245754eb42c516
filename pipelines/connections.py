"""Keeping Dagster's SQLite event log open for the length of a piece of work.

Dagster makes a new engine for each query, which compiles its SQL again and checkpoints the file when it closes. For a
small project that takes longer than all the stages.
"""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager

import dagster as dg
import sqlalchemy
from dagster._core.instance.utils import RUNLESS_RUN_ID
from dagster._core.storage.event_log import SqliteEventLogStorage
from dagster._core.storage.event_log.sqlite.sqlite_event_log import INDEX_SHARD_NAME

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
                # A run's own file is not held, so that it can be pruned.
                pool = sqlalchemy.QueuePool if shard in (INDEX_SHARD_NAME, RUNLESS_RUN_ID) else sqlalchemy.NullPool
                options = {"timeout": _BUSY_SECONDS, "check_same_thread": False}
                url = storage.conn_string_for_shard(shard)
                engines.setdefault(shard, sqlalchemy.create_engine(url, poolclass=pool, connect_args=options))
                stack.callback(engines[shard].dispose)
        with storage._db_lock, engines[shard].begin() as connection:
            yield connection

    with ExitStack() as stack:
        vars(storage)["_connect"] = connect
        stack.callback(vars(storage).pop, "_connect")
        yield
