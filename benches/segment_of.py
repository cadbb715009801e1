"""What it costs to use saved segments, against the same SQL by hand."""

from harness import Bench

LIMIT = 3


def compare(bench: Bench, table: str, target: str, search: str) -> None:
    """segment_of against its CASE, and check_segments against its aggregates."""
    bench.sql(f"""CREATE TEMP TABLE saved AS SELECT jsonb_agg(conditions ORDER BY rank) AS segments,
        array_agg(predicate ORDER BY rank) AS predicates FROM {search}; ANALYZE saved""")
    ((predicates,),) = bench.sql("SELECT predicates FROM saved")
    whens = " ".join(f"WHEN {test} THEN {rank}" for rank, test in enumerate(predicates, 1))
    name = f"{table}, {len(predicates)} segments"
    bench.workers(0)
    bench.pair(
        f"segment_of, {name}",
        f"SELECT sum(segment_of(t, (SELECT segments FROM saved))) FROM {table} t",
        f"SELECT sum(CASE {whens} END) FROM {table}",
        LIMIT,
    )
    sums = (f"count({target}) FILTER (WHERE {test})" for test in predicates)
    bench.pair(
        f"check_segments, {name}",
        f"SELECT * FROM check_segments((SELECT segments FROM saved), '{table}', '{target}')",
        f"SELECT {', '.join(sums)} FROM {table}",
    )
    bench.sql("DROP TABLE saved")


def segment_of(bench: Bench) -> None:
    """Saved segments on a narrow table and on a wide one, in one process."""
    table = bench.table("tenth")
    compare(bench, table, "y", f"mine_segments('{table}', 'y', max_segments => 1)")
    if bench.public_data("flights"):
        search = "mine_segments('flights', 'late', 0.05, max_segments => {}, exclude => '{}')"
        for count in [3, 8]:
            compare(bench, "flights", "late", search.format(count, "{dep_delay, time_hour, dest}"))


SECTIONS = [segment_of]
