"""Every table under OUT, declared once: the source of its Parquet schema, its view and its documentation."""

from lustrum.resources.schema import companions, inputs, projection
from lustrum.resources.schema.columns import TABLES, Table

__all__ = ["TABLES", "Table", "companions", "inputs", "projection"]
