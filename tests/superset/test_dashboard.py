"""The dashboard of docs/clients.md, in a real browser. UPDATE_DOCS=1 renews its screenshot."""

import base64
import os
import time

import psycopg
import pytest
from recipes import recipe

from cluster import REPO

# Each begins with a mark that the filter's search box can find.
AWKWARD = [
    "#1 O'Hare \"Air\" \\ \\' \\\\n é",
    "#2 x'); DROP TABLE flights; --",
    "#3 $$ OR true OR $$' OR '1' = '1",
    '#4 "]} 100% %s %L %(x)s :name {{ 7 * 7 }} <b> \\',
]

CELLS = """chart => [...document.querySelectorAll(`#chart-id-${chart} tbody tr`)].map(row =>
    [...row.cells].map(cell => {
        const image = cell.querySelector('img');
        return image ? image.naturalWidth && image.src : cell.textContent;
    }))"""


class Dashboard:
    def __init__(self, superset, reader):
        self.page = superset.page
        database = superset.create("database", database_name="flights", sqlalchemy_uri=reader)
        self.id = superset.create("dashboard", dashboard_title="Late flights", published=True)

        def dataset(name, **source):
            place = {"database": database, "schema": "public", "table_name": name}
            return superset.create("dataset", **place, **source)

        def records(name, function, *columns, **settings):
            source = dataset(function, sql=recipe("jinja", function))
            settings |= {"query_mode": "raw", "order_by_cols": ['["rank", true]']}
            settings["all_columns"] = ["rank", "predicate", "row_count", *columns]
            settings["column_config"] = {"row_count": {"d3NumberFormat": "d"}}
            return superset.table_chart(self.id, name, source, **settings)

        def metric(name, metric, *groups):
            settings = {"query_mode": "aggregate", "groupby": groups, "metrics": [metric]}
            return superset.table_chart(self.id, name, self.flights, **settings)

        self.flights = dataset("flights")
        metrics = [
            {"metric_name": "rule", "expression": recipe("pgsql", "replace(predicate")},
            {"metric_name": "picture", "expression": recipe("pgsql", "plot_rule")},
        ]
        superset.api("PUT", f"dataset/{self.flights}", metrics=metrics)
        self.segments = records("Which flights are late?", "mine_segments", "confidence")
        self.averages = records("Where are delays longest?", "mine_averages", "average")
        self.rules = metric("The worst hours at each airport", "rule", "origin")
        self.picture = metric("Late by time of day", "picture")
        rows = [
            [(self.segments, 7, 28), (self.rules, 5, 28)],
            [(self.picture, 6, 50), (self.averages, 6, 50)],
        ]
        superset.arrange(self.id, rows, self.flights, "carrier")

    def open(self):
        self.page.goto(f"/superset/dashboard/{self.id}/?expand_filters=1")

    def choose(self, *carriers):
        """Picks values in the filter, as a viewer does."""
        box = self.page.get_by_role("combobox").first
        clear = self.page.get_by_role("button", name="Clear all")
        box.wait_for()
        if clear.is_enabled():
            clear.click()
        for carrier in carriers:
            box.focus()
            box.fill(carrier[:2])
            options = self.page.locator(".ant-select-item-option")
            options.filter(has=self.page.get_by_text(carrier, exact=True)).click()
        box.blur()
        self.page.get_by_role("button", name="Apply filters").click()

    def assert_shows(self, expected):
        """Waits until each chart has the expected cells in its first columns."""
        deadline = time.monotonic() + 60
        while True:
            tables = {chart: self.page.evaluate(CELLS, chart) for chart in expected}
            shown = {chart: sorted(row[:3] for row in rows) for chart, rows in tables.items()}
            if shown == expected or time.monotonic() > deadline:
                break
            self.page.wait_for_timeout(300)
        assert shown == expected, self.page.inner_text("body")


@pytest.fixture(scope="module")
def dashboard(superset, reader, sql):
    for number, carrier in enumerate(AWKWARD):
        sql(
            """INSERT INTO flights (day, carrier, origin, distance, sched_dep_time, dep_delay, late)
            SELECT date '2013-01-01' + n %% 360, %s, 'JFK', 500, n, n %% 360 / 30 + n %% 7, n > %s
            FROM generate_series(1, %s) n""",
            *[carrier, 700 + 50 * number, 1000 + 100 * number],
        )
    dashboard = Dashboard(superset, reader)
    dashboard.open()
    return dashboard


def mined(dashboard, sql, *carriers):
    """What each chart should show: the answers on a table that has only these carriers' rows."""
    sql(
        """SELECT * INTO TEMP chosen FROM flights WHERE carrier = ANY(%s) OR %s""",
        *[list(carriers), not carriers],
    )
    segments = sql("""SELECT rank::text, predicate, row_count::text
        FROM mine_segments('chosen', 'late', min_support => 0.05, max_segments => 3,
                           attributes => '{origin, distance, sched_dep_time}')""")
    for _, predicate, rows in segments:
        recount = f"SELECT count(late)::text FROM chosen WHERE {predicate}"
        assert sql(recount) == [(rows,)]
    averages = sql("""SELECT rank::text, predicate, row_count::text FROM mine_averages(
        query => 'SELECT extract(month FROM day) AS month, origin, dep_delay FROM chosen',
        measure => 'dep_delay', min_support => 0.05, max_segments => 2)""")
    rules = sql("""SELECT origin, r.predicate FROM (SELECT DISTINCT origin FROM chosen) g,
        LATERAL (SELECT predicate FROM optimized_confidence(
            (SELECT bucketize(sched_dep_time, late) FROM chosen WHERE origin = g.origin), 0.1)
            LIMIT 1) r""")
    rules = [(origin, rule.replace("value", "sched_dep_time")) for origin, rule in rules]
    ((svg,),) = sql("""SELECT plot_rule(counts, jsonb_populate_record(
            r, '{"attribute": "sched_dep_time", "target": "late"}'))
        FROM (SELECT bucketize(sched_dep_time, late) AS counts FROM chosen) g,
             optimized_confidence(counts, 0.1) r LIMIT 1""")
    sql("DROP TABLE chosen")
    assert segments and averages and rules
    tables = {
        dashboard.segments: segments,
        dashboard.averages: averages,
        dashboard.rules: rules,
        dashboard.picture: [
            [f"data:image/svg+xml;base64,{base64.b64encode(svg.encode()).decode()}"]
        ],
    }
    return {chart: sorted(map(list, rows)) for chart, rows in tables.items()}


def test_a_filter_changes_the_mined_rows(dashboard, sql):
    everything, one = mined(dashboard, sql), mined(dashboard, sql, "UA")
    assert all(everything[chart] != one[chart] for chart in one)
    dashboard.assert_shows(everything)
    dashboard.choose("UA")
    dashboard.assert_shows(one)
    if os.environ.get("UPDATE_DOCS"):
        dashboard.page.screenshot(path=REPO / "docs" / "superset.png", animations="disabled")
    dashboard.choose("AA", "DL")
    dashboard.assert_shows(mined(dashboard, sql, "AA", "DL"))


@pytest.mark.parametrize("carrier", AWKWARD, ids=["quotes", "statement", "dollars", "markers"])
def test_a_value_of_the_filter_stays_text(dashboard, sql, carrier):
    dashboard.choose(carrier)
    expected = mined(dashboard, sql, carrier)
    if "\\" in carrier:
        # Superset doubles a backslash in the WHERE that it writes for a metric.
        expected |= {dashboard.rules: [], dashboard.picture: [["N/A"]]}
    dashboard.assert_shows(expected)


def test_a_row_rule_of_superset_reaches_the_metrics_alone(dashboard, superset, sql):
    roles = superset.api("GET", "rowlevelsecurity/related/roles")["result"]
    rule = superset.create(
        "rowlevelsecurity",
        name="one carrier",
        filter_type="Regular",
        clause="carrier = 'UA'",
        tables=[dashboard.flights],
        roles=[role["value"] for role in roles if role["text"] == "Admin"],
    )
    everything, one = mined(dashboard, sql), mined(dashboard, sql, "UA")
    dashboard.open()
    dashboard.assert_shows(
        everything | {chart: one[chart] for chart in [dashboard.rules, dashboard.picture]}
    )
    superset.api("DELETE", f"rowlevelsecurity/{rule}")


def test_the_role_cannot_write(reader):
    with psycopg.connect(reader, autocommit=True) as connection:
        connection.execute("SET default_transaction_read_only = off")
        with pytest.raises(psycopg.errors.InsufficientPrivilege):
            connection.execute("DELETE FROM flights")


def test_the_browser_asks_no_other_host(dashboard, superset):
    dashboard.page.get_by_role("combobox").first.wait_for()
    assert superset.hosts == {"127.0.0.1"}
