"""A user's Parquet table."""

from pathlib import Path

from simstudy._support.files.guards import check_file, reading
from simstudy.recordings.reading.containers import objects
from simstudy.recordings.reading.containers.budget import BYTES_PER_NUMBER, Budget
from simstudy.recordings.reading.contents import Contents

ROWS_AT_ONCE = 4096


def read(path: Path) -> Contents:
    """Return the table's columns. Its size is checked as declared, and again as it is loaded."""
    import pyarrow as pa
    import pyarrow.parquet as pq

    check_file(path)
    with reading(path, "Parquet file"), pq.ParquetFile(path) as file:
        declared = Budget(path)
        for group in map(file.metadata.row_group, range(file.num_row_groups)):
            for column in map(group.column, range(group.num_columns)):
                # A run of equal values takes a few bytes in the file, and its full size in memory.
                full_size = BYTES_PER_NUMBER * column.num_values
                declared.spend(max(column.total_uncompressed_size, full_size))

        loaded = Budget(path)
        batches = []
        for batch in file.iter_batches(ROWS_AT_ONCE):
            loaded.spend(batch.nbytes)
            batches.append(batch)
        frame = pa.Table.from_batches(batches, file.schema_arrow).to_pandas()
    return objects.from_frame(str(path), frame)
