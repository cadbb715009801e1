"""What a user would pick instead, on the same rows and against the same floor."""

import io
from typing import Any

import duckdb
import pandas
from optbinning import OptimalBinning

from harness import Bench, floor
from product import NTILE

WIDTH_BUCKET = """SELECT width_bucket(x, (
        SELECT percentile_disc(ARRAY(SELECT generate_series(1, 999) / 1000.0::float8))
            WITHIN GROUP (ORDER BY x) FROM floats TABLESAMPLE BERNOULLI (0.4)
    )) AS bucket, min(x), max(x), count(*), count(*) FILTER (WHERE y) FROM floats GROUP BY bucket"""


def export(bench: Bench) -> Any:
    """The table as a data frame, by way of CSV."""
    buffer = io.BytesIO()
    with bench.connection.cursor().copy(
        "COPY (SELECT x, y::int FROM floats) TO STDOUT CSV"
    ) as copy:
        buffer.writelines(copy)
    buffer.seek(0)
    return pandas.read_csv(buffer, names=["x", "y"])


def peers(bench: Bench) -> None:
    """Other ways to bucket 10 million rows, each with both cores."""
    baseline = floor(bench.table("floats"))
    bench.workers()
    bench.pair("ntile in SQL", NTILE.format("floats"), baseline, rounds=3)
    bench.pair("a sample and width_bucket in SQL", WIDTH_BUCKET, baseline, rounds=3)

    frame = export(bench)
    duck = duckdb.connect()
    duck.register("exported", frame)
    duck.execute("CREATE TABLE floats AS SELECT x, y = 1 AS y FROM exported")
    ntile = NTILE.format("floats")
    bench.pair(
        "DuckDB ntile, data loaded", lambda: duck.execute(ntile).fetchall(), baseline, rounds=3
    )

    bench.pair("the export alone", lambda: export(bench), baseline, rounds=1)
    for name, options in [
        ("quantile pre-bins", {"prebinning_method": "quantile"}),
        ("defaults", {}),
    ]:

        def fit(options: dict[str, str] = options) -> None:
            OptimalBinning(dtype="numerical", **options).fit(frame["x"], frame["y"])

        bench.pair(f"optbinning, {name}, after the export", fit, baseline, rounds=1)
