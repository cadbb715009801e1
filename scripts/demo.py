"""`make demo` and `make psql`: a throwaway server with the flights loaded."""

import signal
import subprocess
import sys

import flights
from cluster import REPO, Installation, Server, clean_environment

IN_ADVANCE = "exclude => '{dep_delay, cancelled, time_hour}'"

TOUR = {
    "Which flights are late? The few segments that matter, of the columns known in advance.": f"""
SELECT rank, description, new_rows, round(new_average::numeric, 2) AS late
FROM explain_target('flights', 'late', max_segments => 5,
                    {IN_ADVANCE});""",
    "Why were more of them late in July than in September?": f"""
SELECT description, round(before_value::numeric, 2) AS september,
       round(after_value::numeric, 2) AS july, round(share::numeric, 2) AS share
FROM explain_change('flights', 'late',
                    before => '{{"day": {{">=": "2013-09-01", "<": "2013-10-01"}}}}',
                    after => '{{"day": {{">=": "2013-07-01", "<": "2013-08-01"}}}}',
                    {IN_ADVANCE});""",
    "Which 5% of the flights are late most often?": f"""
SELECT rank, predicate, row_count, round(confidence::numeric, 3) AS confidence
FROM mine_segments('flights', 'late', min_support => 0.05, max_segments => 1,
                   {IN_ADVANCE});""",
    "When are at least 30% of flights late?": """
SELECT predicate, row_count, round(confidence::numeric, 3) AS confidence
FROM optimized_support('flights', 'sched_dep_time', 'late', min_confidence => 0.3);""",
    "Which stretch of the year, of at least 5% of flights, is the worst for each airport?": """
SELECT origin, r.predicate, round(r.confidence::numeric, 3) AS confidence
FROM (SELECT origin, bucketize(day, late) AS counts FROM flights GROUP BY origin) g,
     optimized_confidence(g.counts, min_support => 0.05) r
ORDER BY origin;""",
    "Which three stretches have the most cancellations beyond 10%?": """
SELECT predicate, row_count, hit_count
FROM optimized_gain('flights', 'day', 'cancelled', min_confidence => 0.1, max_ranges => 3);""",
    "Which days and hours together?": """
SELECT predicate, round(confidence::numeric, 3) AS confidence
FROM optimized_rectangle('flights', 'day', 'sched_dep_time', 'late', min_support => 0.05);""",
    "And if the shape need not be a box?": """
SELECT row_count, round(confidence::numeric, 3) AS confidence
FROM optimized_region('flights', 'day', 'sched_dep_time', 'late', min_support => 0.05,
                      buckets => 100);""",
}

FILES = {
    "flights.svg": """
SELECT plot_rule((SELECT bucketize(sched_dep_time, late) FROM flights), rule)
FROM optimized_support('flights', 'sched_dep_time', 'late', min_confidence => 0.3) rule LIMIT 1;""",
    "flights.html": f"SELECT target_report('flights', 'late', {IN_ADVANCE});",
}


def tour(server: Server) -> None:
    """Shows some queries with their answers, and writes a chart and the report."""
    for question, query in TOUR.items():
        print(f"-- {question}{query}\n\n{server.psql(query)}", end="")
    for name, query in FILES.items():
        content = server.psql(f"\\pset format unaligned\n\\pset tuples_only on\n{query}")
        (REPO / "target" / name).write_text(content.strip() + "\n")
    print("A chart of the late departure times is in target/flights.svg.")
    print(f"The report on late flights is in {REPO / 'target' / 'flights.html'}")
    print("For a prompt, run: make psql")


def prompt(server: Server) -> None:
    """Leaves the user in psql."""
    print(f"Try:{next(iter(TOUR.values()))}\n", flush=True)
    # Ctrl-C is for psql, where it cancels a query.
    signal.signal(signal.SIGINT, lambda *_: None)
    subprocess.run(server.client("psql"), env=clean_environment(), check=False)


def main() -> None:
    """Runs the mode that the first argument names."""
    for ending in (signal.SIGTERM, signal.SIGHUP):
        signal.signal(ending, lambda *_: sys.exit(1))
    with Installation() as installation:
        server = installation.start()
        server.psql("CREATE EXTENSION optrules;")
        if flights.load(server):
            print("The table flights has every departure from New York in 2013 (nycflights13).")
        else:
            print("nycflights13 could not be fetched. The table flights has GENERATED rows.")
        print("A flight is late if it arrived more than 15 minutes behind schedule.\n")
        (prompt if sys.argv[1:] == ["psql"] else tour)(server)


if __name__ == "__main__":
    main()
