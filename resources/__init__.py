"""The outside world: the project file, input readers, the Parquet store, DuckDB and writers. Private."""
