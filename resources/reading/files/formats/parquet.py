"""Parquet, whose schema is its header."""

from collections.abc import Collection, Iterator

import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from lustrum.resources.errors import InputError
from lustrum.resources.reading.files.formats.grid import BATCH_ROWS, Grid
from lustrum.resources.reading.files.unpacking import Content


def read(content: Content) -> Grid:
    damaged = InputError(f"{content.name}: the Parquet file is damaged or cut short. Write it again.")
    try:
        file = pq.ParquetFile(content.stream)
    except (pa.ArrowException, OSError) as error:
        raise damaged from error
    names = file.schema_arrow.names

    def body(identifiers: Collection[int], batched: bool) -> Iterator[pd.DataFrame]:
        labels = [name for position, name in enumerate(names) if position not in identifiers]
        reader, first = pq.ParquetFile(content.stream, read_dictionary=labels), 1
        try:
            for batch in reader.iter_batches(BATCH_ROWS) if batched else [reader.read()]:
                frame = batch.replace_schema_metadata().to_pandas(date_as_object=False, integer_object_nulls=True)
                yield frame.set_axis(range(len(names)), axis=1).set_axis(range(first, first + len(frame)))
                first += len(frame)
        except (pa.ArrowException, OSError) as error:
            raise damaged from error

    return Grid(content.name, content.member, [names], 0, body, typed=True, rows=file.metadata.num_rows)
