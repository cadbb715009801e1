"""The functions over tables against the floor, with the server's default parallel settings."""

from harness import Bench, floor

SUPPORT = "SELECT count(*) FROM optimized_support('{}', 'x', 'y', 0.55{})"


def tables(bench: Bench) -> None:
    """One attribute and two, on 10 million rows."""
    table, plane = bench.table("floats"), bench.table("plane")
    bench.workers()
    confidence = f"SELECT count(*) FROM optimized_confidence('{table}', 'x', 'y', 0.05)"
    gain = f"SELECT count(*) FROM optimized_gain('{table}', 'x', 'y', 0.4)"
    bench.pair("exact => false", SUPPORT.format(table, ", exact => false"), floor(table), 0.5)
    bench.pair("exact support", SUPPORT.format(table, ""), floor(table), 0.8)
    bench.pair("exact confidence", confidence, floor(table), 0.8)
    bench.pair("exact gain", gain, floor(table))
    rectangle = f"SELECT count(*) FROM optimized_rectangle('{plane}', 'x', 'z', 'y', 0.05)"
    bench.pair("rectangle", rectangle, floor(plane, ["x", "z"]))
    bench.sql(f"CREATE OR REPLACE VIEW computed AS SELECT sqrt(x) * 100 AS x, y FROM {table}")
    bench.pair(
        "exact, a view that computes x", SUPPORT.format("computed", ""), floor("computed"), 1.6
    )
    bench.sql("SET optrules.direct_scan = off")
    bench.pair("exact, with direct_scan off", SUPPORT.format(table, ""), floor(table), rounds=3)
    bench.sql("RESET optrules.direct_scan")


def mining(bench: Bench) -> None:
    """All pairs."""
    for table, pairs, limit in [("paper", 8, 0.55), ("hundreds", 100, 0.9)]:
        baseline = floor(bench.table(table), *([f"{c}{i}" for i in range(pairs)] for c in "xy"))
        bench.workers()
        name = f"mine_rules, {pairs} x {pairs}"
        bench.pair(name, f"SELECT count(*) FROM mine_rules('{table}')", baseline, limit)


def flights(bench: Bench) -> None:
    """Exact answers on the flights 15 times over."""
    if not bench.public_data("flights"):
        return
    table = bench.table("flights_15")
    bench.workers()
    bench.sql("SET client_min_messages = warning")

    def call(function: str, attribute: str, rest: str) -> str:
        return (
            f"SELECT count(*) FROM optimized_{function}('{table}', '{attribute}', 'late', {rest})"
        )

    for kind, attribute, limit in [("integer", "sched_dep_time", 0.7), ("float8", "departure", 1)]:
        baseline = floor(table, [attribute], ["late"])
        found = call("support", attribute, "0.3")
        bench.pair(f"flights, {kind}", found, baseline, limit)
        empty = call("support", attribute, "0.9, shape => 'at_least'")
        assert bench.sql(empty) == [(0,)]
        bench.pair(f"flights, {kind}, empty and one-sided", empty, baseline, 2)
        found = call("support", attribute, "0.3, shape => 'at_least'")
        bench.pair(f"flights, {kind}, that against a found answer", empty, found, 2)
    for attribute in ["distance", "time_hour"]:
        empty, found = call("gain", attribute, "1"), call("gain", attribute, "0.3")
        bench.pair(f"flights, {attribute}, empty against found gain", empty, found, 2)
    empty, found = (call("support", "sched_dep_time", rate) for rate in ["0.99", "0.3"])
    bench.pair("flights, integer, empty against found support", empty, found, 2)

    rare = call("confidence", "sched_dep_time", """0.0001, given => '{"carrier": "HA"}'""")
    baseline = f"{floor(table, ['sched_dep_time'], ['late'])} WHERE carrier = 'HA'"
    bench.pair("flights, given a rare carrier", rare, baseline, 1.2)
    bench.sql("RESET client_min_messages")


def layouts(bench: Bench) -> None:
    """The exact support on other types and other tables, each of 10 million rows."""
    floats = bench.table("floats")
    copy = f"AS TABLE {floats}"
    partitions = [
        f"CREATE UNLOGGED TABLE other_{i} PARTITION OF other "
        f"FOR VALUES WITH (MODULUS 100, REMAINDER {i})"
        for i in range(100)
    ]
    time = "timestamp '2020-01-01' + x * interval '1000 days'"
    words = "CASE WHEN y THEN 'yes' ELSE 'no' END"
    cases = {
        "a text target": (f"AS SELECT x, {words} AS y FROM {floats}", "sum(x)", "y = 'yes'"),
        "numeric": (f"AS SELECT (x * 1e7)::numeric(12, 2) AS x, y FROM {floats}", "sum(x)", "y"),
        "timestamp": (f"AS SELECT {time} AS x, y FROM {floats}", "max(x)", "y"),
        "never vacuumed": (copy, "sum(x)", "y"),
        "100 partitions": (
            f"(LIKE {floats}) PARTITION BY HASH (x); {'; '.join(partitions)};"
            f"INSERT INTO other TABLE {floats}",
            "sum(x)",
            "y",
        ),
    }
    for name, (definition, total, hit) in cases.items():
        unlogged = "" if "PARTITION" in definition else "UNLOGGED"
        bench.sql(f"CREATE {unlogged} TABLE other {definition}")
        bench.sql("ANALYZE other" if definition == copy else "VACUUM (FREEZE, ANALYZE) other")
        bench.workers()
        baseline = f"SELECT {total}, count(*) FILTER (WHERE {hit}) FROM other"
        bench.pair(f"exact, {name}", SUPPORT.format("other", ""), baseline)
        bench.sql("DROP TABLE other")


SECTIONS = [tables, mining, flights, layouts]
