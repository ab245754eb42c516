"""Every table under OUT, declared once: the source of its Parquet schema, its view and its documentation."""

from lustrum.resources.store.schema import companion_tables, observed, projected
from lustrum.resources.store.schema.columns import TABLES, Table

__all__ = ["TABLES", "Table", "companion_tables", "observed", "projected"]
