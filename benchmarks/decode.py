"""`python -m benchmarks.decode FOLDER`: Polars decodes every column of a landed day, and keeps nothing."""

import sys
from pathlib import Path

import polars as pl


def decode(folder: Path) -> int:
    """Returns the number of events and away quotes."""
    rows = 0
    for table in ("events", "away_quotes"):
        files = sorted([*folder.glob(f"{table}.*"), *folder.glob(f"{table}/**/*.*")])
        scan = pl.scan_parquet(files) if files[0].suffix == ".parquet" else pl.scan_csv(files)
        rows += sum(len(batch) for batch in scan.collect_batches(maintain_order=False))
    return rows


if __name__ == "__main__":
    print(decode(Path(sys.argv[1])))
