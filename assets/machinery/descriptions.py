"""What Dagster shows of one stored partition: its row counts and its first rows."""

import re

import dagster as dg
import pyarrow.parquet as pq

from lustrum.assets.machinery.plan import Plan, Task
from lustrum.resources.store.stage_folders import Record

_PREVIEW_ROWS = 6


def describe(plan: Plan, task: Task, record: Record) -> dict[str, dg.MetadataValue]:
    tables = task[0].tables
    rows = {table.name: record.rows.get(table.name, 0) for table in tables}
    main = next((table for table in tables if rows[table.name] and not table.private), tables[0])
    lines = ["This project has no such rows."]
    if rows[main.name]:
        head = next(pq.ParquetFile(plan.folder(*task) / main.file_name).iter_batches(_PREVIEW_ROWS))
        cells = [head.schema.names, *(row.values() for row in head.to_pylist())]
        lines = ["| " + " | ".join(map(_markdown, row)) + " |" for row in cells]
        lines.insert(1, "|" + " --- |" * head.num_columns)
    return {
        "dagster/row_count": dg.MetadataValue.int(rows[main.name]),
        "rows": dg.MetadataValue.json(rows),
        "preview": dg.MetadataValue.md(("*Invented data.*\n\n" if plan.project.invented else "") + "\n".join(lines)),
    }


def _markdown(value: object) -> str:
    text = f"{value:.6g}" if isinstance(value, float) else "" if value is None else " ".join(str(value).split())[:60]
    return re.sub(r"([^\w\s])", r"\\\1", text)
