"""Handing a stage's stored table to a user's own asset."""

from pathlib import Path

import dagster as dg
import pandas as pd

from lustrum.assets.graph import GRAPH
from lustrum.assets.machinery.plan import Plan
from lustrum.assets.machinery.stage import Stage
from lustrum.resources.errors import InputError, listed
from lustrum.resources.store import database
from lustrum.resources.store.formulas import FORMULAS
from lustrum.resources.store.schema import Table
from lustrum.resources.store.stage_folders import as_frame, conform, read_parquet


class StoredTables(dg.IOManager):
    """A stage stores its own tables, so this only loads them."""

    def __init__(self, file: Path, out: Path) -> None:
        self._file, self._out = file, out

    def handle_output(self, context: dg.OutputContext, obj: object) -> None:
        """There is nothing left to store."""

    def load_input(self, context: dg.InputContext) -> pd.DataFrame:
        stage = next(stage for stage in GRAPH if stage.name == context.asset_key.path[-1])
        table = _chosen(stage, (context.definition_metadata or {}).get("table"))
        with Plan(self._file, self._out, GRAPH) as plan:
            plan.findings.stop_on_problems()
            keys = context.asset_partition_keys if stage.by and context.has_asset_partitions else plan.partitions(stage)
            tasks = [(stage, key) for key in keys]
            if due := [key for _, key in tasks if (stage, key) not in plan.tasks or not plan.record(stage, key)]:
                raise InputError(f"{stage.name} {listed(due)}".strip() + ": is stale or missing. Materialize it first.")
            return _read(table, [plan.folder(*task) for task in tasks])


def _chosen(stage: Stage, name: object) -> Table:
    tables = {table.name: table for table in stage.tables}
    if name is None:
        return tables.get(stage.name, stage.tables[0])
    if name not in tables:
        raise InputError(f"The asset {stage.name} has no table '{name}'. It has {listed(tables, 20)}.")
    return tables[name]


def _read(table: Table, folders: list[Path]) -> pd.DataFrame:
    def files(part: Table) -> list[Path]:
        return [file for folder in folders if (file := folder / part.file_name).exists()]

    if (formula := FORMULAS.get(table)) and all(map(files, formula.parts)):
        parts = {part.name: database.parquet(files(part)) for part in formula.parts}
        with database.connect() as connection:
            return as_frame(connection.sql(formula.sql.format(**parts)).to_arrow_table())
    return as_frame(read_parquet(files(table)) if files(table) else conform(table, pd.DataFrame(), {}))
