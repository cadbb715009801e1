"""The dashboard of docs/clients.md, in a real browser. UPDATE_DOCS=1 renews its screenshot."""

import base64
import os
import time

import psycopg
import pytest
from psycopg.types.json import Jsonb
from recipes import recipe

from cluster import REPO

# Each begins with a mark that the filter's search box can find.
AWKWARD = [
    "#1 O'Hare \"Air\" \\ \\' \\\\n é",
    "#2 x'); DROP TABLE flights; --",
    "#3 $$ OR true OR $$' OR '1' = '1",
    '#4 "]} 100% %s %L %(x)s :name {{ 7 * 7 }} <b> \\',
]
KINDS = ["quotes", "statement", "dollars", "markers"]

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

        def records(name, function, *columns):
            source = dataset(function, sql=recipe("jinja", function))
            settings = {"query_mode": "raw", "order_by_cols": ['["rank", true]']}
            settings |= {"all_columns": ["rank", *columns], "allow_render_html": False}
            formats = dict.fromkeys(["row_count", "new_rows"], "d")
            formats |= dict.fromkeys(["late", "before", "after", "share"], ".2f")
            settings["column_config"] = {c: {"d3NumberFormat": f} for c, f in formats.items()}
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
        columns = ["description", "new_rows", "late", "note"]
        self.target = records("Which flights are late?", "explain_target", *columns)
        columns = ["description", "before", "after", "share", "note"]
        self.change = records("Why did that change?", "explain_change", *columns)
        columns = ["predicate", "row_count"]
        self.segments = records("The worst 5%", "mine_segments", *columns, "confidence")
        self.averages = records("Where are delays longest?", "mine_averages", *columns, "average")
        self.rules = metric("The worst hours at each airport", "rule", "origin")
        self.picture = metric("Late by time of day", "picture")
        rows = [
            [(self.target, 12, 28)],
            [(self.change, 12, 30)],
            [(self.segments, 7, 28), (self.rules, 5, 28)],
            [(self.picture, 6, 50), (self.averages, 6, 50)],
        ]
        awkward = "SELECT carrier, carrier FROM flights WHERE starts_with(carrier, '#')"
        months = dataset("months", sql=f"{recipe('pgsql', 'before_month')} UNION {awkward}")
        filters = [(self.flights, "carrier"), (months, "before_month"), (months, "after_month")]
        superset.arrange(self.id, rows, filters)

    def open(self):
        self.page.goto(f"/superset/dashboard/{self.id}/?expand_filters=1")

    def choose(self, *carriers, before=(), after=()):
        """Picks values in the filters, as a viewer does."""
        boxes = self.page.get_by_role("combobox")
        clear = self.page.get_by_role("button", name="Clear all")
        boxes.nth(2).wait_for()
        if clear.is_enabled():
            clear.click()
        for number, values in enumerate([carriers, before, after]):
            box = boxes.nth(number)
            for value in values:
                box.focus()
                box.fill(value[:2] if value in AWKWARD else value)
                options = self.page.locator(".ant-select-item-option:visible")
                options.filter(has=self.page.get_by_text(value, exact=True)).click()
            box.blur()
            self.page.locator(".ant-select-dropdown:visible").wait_for(state="detached")
        self.page.get_by_role("button", name="Apply filters").click()

    def assert_shows(self, expected):
        """Waits until each chart has the expected cells. Of mined segments, the first three."""
        widths = {self.segments: 3, self.averages: 3}
        deadline = time.monotonic() + 60
        while True:
            tables = {chart: self.page.evaluate(CELLS, chart) for chart in expected}
            shown = {
                chart: sorted(row[: widths.get(chart)] for row in rows)
                for chart, rows in tables.items()
            }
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


def mined(dashboard, sql, *carriers, before=("2013-09",), after=("2013-07",)):
    """What each chart should show: the answers on a table that has only these carriers' rows."""
    sql(
        """SELECT * INTO TEMP chosen FROM flights WHERE carrier = ANY(%s) OR %s""",
        *[list(carriers), not carriers],
    )
    target = sql("""SELECT rank, description, new_rows, round(new_average::numeric, 2), note
        FROM explain_target('chosen', 'late', max_segments => 3,
                            attributes => '{origin, distance, sched_dep_time}')""")
    sql("""SELECT to_char(day, 'YYYY-MM') AS month, carrier, origin, sched_dep_time, late
        INTO TEMP monthly FROM chosen""")
    change = sql(
        """SELECT rank, description, round(before_value::numeric, 2),
                  round(after_value::numeric, 2), round(share::numeric, 2), note
        FROM explain_change('monthly', 'late', %s, %s, exclude => %s, max_segments => 3)""",
        *[Jsonb({"month": months}) for months in [before, after]],
        ["carrier"] if len(carriers) == 1 else [],  # A note omits what the filter makes constant.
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
    sql("DROP TABLE chosen, monthly")
    assert segments and averages and rules
    tables = {
        dashboard.target: target,
        dashboard.change: change,
        dashboard.segments: segments,
        dashboard.averages: averages,
        dashboard.rules: rules,
        dashboard.picture: [
            [f"data:image/svg+xml;base64,{base64.b64encode(svg.encode()).decode()}"]
        ],
    }
    return {chart: sorted(map(as_shown, rows)) for chart, rows in tables.items()}


def as_shown(row):
    return ["N/A" if cell is None else str(cell) for cell in row]


def notes(rows):
    return " ".join(row[-1] for row in rows)


def test_a_filter_changes_the_mined_rows(dashboard, sql):
    everything, one = mined(dashboard, sql), mined(dashboard, sql, "UA")
    assert all(everything[chart] != one[chart] for chart in one)
    dashboard.assert_shows(everything)
    dashboard.choose("UA")
    dashboard.assert_shows(one)
    assert "max_segments" in notes(one[dashboard.target])
    assert "read as dates" in notes(one[dashboard.change])
    dashboard.choose("AA", "DL")
    dashboard.assert_shows(mined(dashboard, sql, "AA", "DL"))


def test_the_periods_come_from_the_filters(dashboard, sql):
    periods = {"before": ["2013-10", "2013-11"], "after": ["2013-12"]}
    usual, expected = mined(dashboard, sql, "UA"), mined(dashboard, sql, "UA", **periods)
    assert [chart for chart in usual if usual[chart] != expected[chart]] == [dashboard.change]
    dashboard.choose("UA", **periods)
    dashboard.assert_shows(expected)
    if os.environ.get("UPDATE_DOCS"):
        dashboard.page.evaluate("scrollTo(0, 0)")
        dashboard.page.screenshot(path=REPO / "docs" / "superset.png", animations="disabled")


def test_a_month_in_both_periods_is_shown_as_an_error(dashboard):
    dashboard.choose(before=["2013-03"], after=["2013-03"])
    dashboard.page.get_by_text("rows meet both before").wait_for()


@pytest.mark.parametrize("number", range(len(AWKWARD)), ids=KINDS)
def test_a_period_stays_text(dashboard, sql, number):
    periods = {"before": [AWKWARD[number]], "after": [AWKWARD[number - 1]]}
    expected = mined(dashboard, sql, **periods)
    # The note quotes both values, so the chart shows that they arrived whole.
    assert all(month[:2] in notes(expected[dashboard.change]) for (month,) in periods.values())
    dashboard.choose(**periods)
    dashboard.assert_shows(expected)


@pytest.mark.parametrize("carrier", AWKWARD, ids=KINDS)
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
