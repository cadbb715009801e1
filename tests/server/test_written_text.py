"""Numbers and dates that are kept as text, in the ways that people save them."""

import datetime as dt
import json
import random
import re
from decimal import Decimal

import pytest

from report_pages import words
from support import PARALLEL, Database

SETTINGS = "SET DateStyle = 'SQL, YMD'; SET TimeZone = 'Asia/Kathmandu'; SET lc_numeric = 'C'"


def load(db, values, hits, kind="text", name="t"):
    db.run(f"DROP TABLE IF EXISTS {name} CASCADE; CREATE TABLE {name} (id int, x {kind}, y bool)")
    with db.connection.cursor().copy(f"COPY {name} FROM STDIN") as copy:
        for row in zip(range(len(values)), values, hits, strict=True):
            copy.write_row(row)


def ids(db, predicate, source="t"):
    return db.value(f"SELECT array_agg(id ORDER BY id) FROM {source} WHERE {predicate}")


def grouped(number, thousands=",", mark=".", places=2):
    return f"{abs(number):,.{places}f}".translate({ord(","): thousands, ord("."): mark})


def signed(number, text, form="-{}"):
    return form.format(text) if number < 0 else text


def indian(number):
    whole, fraction = f"{abs(number):.2f}".split(".")
    return re.sub(r"(\d)(?=(\d\d)*\d{3}$)", r"\1,", whole) + "." + fraction


NUMBERS = {
    "percent": lambda n: f"{n}%",
    "dollars": lambda n: signed(n, f"${grouped(n)} "),
    "minus after the sign": lambda n: "$" + signed(n, grouped(n)),
    "accounting": lambda n: signed(n, f" $ {grouped(n)} ", "({})"),
    "parentheses after the sign": lambda n: "£" + signed(n, grouped(n), "({})"),
    "decimal comma": lambda n: signed(n, grouped(n, "", ",")),
    "german": lambda n: signed(n, grouped(n, ".", ",") + " €"),
    "french": lambda n: signed(n, grouped(n, "\u202f", ",") + "\u00a0€", "\u2212{}"),
    "swiss": lambda n: "CHF " + signed(n, grouped(n, "'")),
    "brazilian": lambda n: signed(n, "R$ " + grouped(n, ".", ",")),
    "indian": lambda n: signed(n, "₹" + indian(n)),
    "spaces": lambda n: signed(n, grouped(n, " ")),
    "unit": lambda n: f" {n} months",
    "attached unit": lambda n: f"{n:+}km/h",
    "exponent": lambda n: f"{n:E}".replace(".", ","),
    "plain": str,
}
DATES = {
    "date": [
        "%Y-%m-%d", "%Y/%m/%d", "%-m/%-d/%Y", "%d.%m.%Y", "%d/%m/%Y", "%d-%m-%Y", "%d-%b-%Y",
        "%-d %B %Y", "%b %-d, %Y", "%B %d, %Y", "%d-%b-%y", "%-m/%-d/%y", "%d.%m.%y", " %Y.%m.%d\r",
    ],
    "timestamp": [
        "%Y-%m-%d %H:%M:%S.%f", "%Y-%m-%dT%H:%M:%S.%f", "%-m/%-d/%Y %-I:%M:%S.%f %p",
        "%d.%m.%Y, %H:%M:%S.%f", "%d-%b-%y %I:%M:%S.%f%p",
    ],
    "timestamptz": ["%Y-%m-%dT%H:%M:%S.%f%z", "%Y-%m-%d %H:%M:%S.%f %z"],
    "time": ["%H:%M:%S.%f", "%-I:%M:%S.%f %p"],
}  # fmt: skip
MISSING = ["", " ", "NA", "n/a", "NULL", "null", "None", "?", "-", None]
CALLS = [
    "optimized_support('{t}', 'x', 'y', 0.9)",
    "optimized_confidence('{t}', 'x', 'y', 0.2, exact => false)",
    "optimized_rectangle('{t}', 'x', 'id', 'y', min_confidence => 0.9)",
    "optimized_region('{t}', 'x', 'id', 'y')",
    "optimized_average('{t}', 'x', 'id', min_support => 0.1)",
    "mine_rules('{t}', attributes => '{{x}}', min_support => 0.1, min_confidence => 0.9)",
    "mine_segments('{t}', 'y', exclude => '{{id}}')",
    "rank_attributes('{t}', 'y', attributes => '{{x}}')",
    "explain_target('{t}', 'y', exclude => '{{id}}')",
]


def assert_as_typed(db, seed, values, kind, write):
    """Each function selects the same rows in the text as in a column of the type."""
    chance = random.Random(seed)
    low, high = sorted(values)[len(values) // 2], sorted(values)[-len(values) // 8]
    hits = [low <= value <= high for value in values]
    values = [None if chance.random() < 0.05 else value for value in values]
    load(db, values, hits, kind, "typed")
    load(db, [chance.choice(MISSING) if v is None else write(v) for v in values], hits)
    db.run("CREATE VIEW v AS SELECT * FROM t OFFSET 0")
    for call in CALLS:
        wanted = [ids(db, row.predicate, "typed") for row in db.call(call.format(t="typed"))]
        assert wanted
        for source in "tv":
            found = db.call(call.format(t=source))
            with db.settings(SETTINGS):
                assert [ids(db, row.predicate) for row in found] == wanted, (call, found)
            assert [row.row_count for row in found] == [len(rows or []) for rows in wanted]
    first, *_ = found
    saved = json.dumps([first.conditions])
    with db.settings(SETTINGS + "; SET search_path = ''"):
        member = f"public.segment_of(t, '{saved.replace(chr(39), chr(39) * 2)}') = 1"
        assert ids(db, member, "public.t") == wanted[0]
    for source in ["t", "typed"]:
        checked, _ = db.call("check_segments(%s, %s, 'y')", saved, source)
        assert (checked.row_count, checked.description) == (first.row_count, first.description)
    clean = db.value(
        "SELECT conditions FROM explain_target('typed', 'y', exclude => '{id}') LIMIT 1"
    )
    checked, _ = db.call("check_segments(%s, 't', 'y')", json.dumps([clean]))
    assert checked.row_count == first.row_count


@pytest.mark.parametrize("spelling", NUMBERS)
def test_numbers_give_the_rows_of_the_typed_column(db, spelling):
    chance = random.Random(spelling)
    values = [
        Decimal(chance.randint(-(10**9), 10**9) // 10 ** chance.randrange(7)) / 100
        for _ in range(400)
    ]
    assert_as_typed(db, spelling, values, "numeric", NUMBERS[spelling])


@pytest.mark.parametrize(("kind", "form"), [(k, f) for k, forms in DATES.items() for f in forms])
def test_dates_give_the_rows_of_the_typed_column(db, kind, form):
    chance = random.Random(form)

    def value():
        moment = dt.datetime(1975, 1, 1) + dt.timedelta(seconds=chance.uniform(0, 1.6e9))
        zone = dt.timezone(dt.timedelta(minutes=chance.randrange(-720, 720, 15)))
        ways = {"date": moment.date(), "time": moment.time(), "timestamp": moment}
        return ways.get(kind, moment.replace(tzinfo=zone))

    assert_as_typed(db, form, [value() for _ in range(400)], kind, lambda v: v.strftime(form))


def series(db, sql, hits="i >= 150", rows=200):
    db.run(
        f"""DROP TABLE IF EXISTS t CASCADE;
        CREATE TABLE t AS SELECT i AS id, {sql} AS x, {hits} AS y
        FROM generate_series(0, {rows - 1}) i"""
    )


def offered(message):
    """The expressions in a hint."""
    return re.findall(
        r"[Uu]se ((?:replace|substring|to_date|CASE WHEN).*?)(?: in a view\.|$)", message
    )


@pytest.mark.parametrize(
    "sql",
    [
        "((50 + i) / 10.0)::numeric(9, 1) || '%'",
        "'$' || i || '.00'",
        "i || ',0'",
        "' ' || i || CASE i WHEN 1 THEN ' month' ELSE ' months' END",
        'to_char(60000 + 37 * i, \'FM"$"99,999" "\')',
        "to_char(date '2024-01-01' + i, 'YYYY-MM-DD')",
        "to_char(date '2004-01-01' + i * interval '1 month', 'Mon-YYYY')",
        "to_char(date '2004-01-01' + i * interval '1 month', 'YYYY-MM')",
        "to_char(date '2024-01-01' + i, 'FMMM/DD/YYYY') "
        "|| CASE i % 2 WHEN 0 THEN ' 9:30' ELSE '' END",
        "CASE WHEN i = 3 THEN 'N/A' WHEN i = 4 THEN 'NULL' ELSE i::text END",
        "(i || ',5')::char(12)",
        "('$' || i)::name",
        "('$' || i) COLLATE \"POSIX\"",
    ],
)
def test_the_highest_values_are_a_range(db, sql):
    series(db, sql)
    for call in [
        "mine_segments('t', 'y', exclude => '{id}')",
        "optimized_support('t', 'x', 'y', 1)",
    ]:
        (rule,) = db.call(call)
        assert all("disguise" in notice for notice in db.notices)
        assert ids(db, rule.predicate) == list(range(150, 200))
        assert re.search(">=|BETWEEN", rule.predicate)


@pytest.mark.parametrize(
    ("texts", "values"),
    [
        (["$3.00", "(12.50)"], ["-12.5", "3"]),
        (["10%", "10,5%"], ["10", "10.5"]),
        (["$5.00", "-", "$ -  "], ["5"]),
        (["0", "5%"], ["0", "5"]),
        (["$1,234", "$999"], ["999", "1234"]),
        (["1,234", "1,234,567"], ["1234", "1234567"]),
        (["0,125", "1,234"], ["0.125", "1.234"]),
        (["5.125%", "6.375%"], ["5.125", "6.375"]),
        ([".5", "1e-04", "NA", "NaN"], ["0.0001", "0.5"]),
    ],
)
def test_a_few_values_are_read_together(db, texts, values):
    load(db, texts, [True] * len(texts))
    (rule,) = db.call("optimized_support('t', 'x', 'y', 1)")
    assert (rule.low, rule.high) == (Decimal(values[0]), Decimal(values[-1]))
    assert rule.row_count == len(ids(db, rule.predicate)) == len(values)


@pytest.mark.parametrize(
    "texts",
    [
        ["$900K", "$2M"], ["900K ", "2M"], ["$5", "€5"], ["5 kg", "5 lb"], ["5 kg", "5"],
        ["1,5", "1.5"], ["A12", "A13"], ["4G", "5G"], ["1.2.10", "1.3.11"], ["12,34,5", "1"],
        ["2024-02-30", "2024-02-28"], ["13/01/2024", "01/13/2024"], ["2024-01-05", "17"],
        ["2024-01-05 10:00Z", "2024-01-05 10:00"], ["-(5)", "5"], ["Infinity", "N/A", "5"],
        ["5m", "5ms"], ["85%", "0.85"], ["192.168.100.107", "192.168.100.108"], ["6a", "7a"],
        ["+1 280 555 123", "+1 281 555 123"], ["2024-01-04T1:05pmZ", "2024-01-04T2:05pmZ"],
    ],
)  # fmt: skip
def test_no_sql_is_offered_where_no_reading_fits(db, texts):
    load(db, texts * 50, [True, False, False][: len(texts)] * 50)
    message = db.fails("42804", "SELECT * FROM optimized_support('t', 'x', 'y', 1)")
    assert any(f'"{text.strip()}"' in message for text in texts)
    assert not offered(message)
    (rule,) = db.call("mine_segments('t', 'y', attributes => '{x}')")
    assert rule.predicate == f"x = '{texts[0]}'"


@pytest.mark.parametrize(
    ("texts", "readings"),
    [
        (
            ["1,234", "999", "NA"],
            {"decimal point": ["1234", "999"], "decimal comma": ["1.234", "999"]},
        ),
        (["€1,799", "€2", ""], {"decimal point": ["1799", "2"], "decimal comma": ["1.799", "2"]}),
        (["1.234 €", "5 €", ""], {"decimal point": ["1.234", "5"], "decimal comma": ["1234", "5"]}),
        (
            ["01/07/2014", "12/08/2014", "?"],
            {
                "day first": ["2014-07-01", "2014-08-12"],
                "month first": ["2014-01-07", "2014-12-08"],
            },
        ),
    ],
)
def test_where_two_readings_fit_both_are_named(db, texts, readings):
    load(db, texts * 50, [True, False, False] * 50)
    message = db.fails("42804", "SELECT * FROM optimized_support('t', 'x', 'y', 1)")
    assert "read_as" not in message
    for (name, values), sql in zip(readings.items(), offered(message), strict=True):
        assert f"For {name}," in message
        read = db.rows(f"SELECT ({sql})::text FROM t ORDER BY id LIMIT 3")
        assert [row[0] for row in read] == [*values, None]
        first, _ = db.call(
            "explain_target('t', 'y', exclude => '{id}', read_as => %s)",
            json.dumps({"x": [name, "value"]}),
        )
        assert (first.row_count, db.notices) == (50, [])
        assert first.predicate.startswith(sql)
    first, rest = db.call("explain_target('t', 'y', exclude => '{id}')")
    assert first.predicate == f"x = '{texts[0]}'"
    assert all(f"""read_as => '{{"x":"{name}"}}'""" in rest.note for name in readings)


def test_one_late_cell_decides(db):
    series(
        db,
        "CASE i WHEN 59999 THEN '13/01/2014' ELSE (1 + i % 12) || '/07/2014' END",
        "i % 12 > 8",
        60000,
    )
    with db.settings(PARALLEL + "; SET maintenance_work_mem = '1MB'"):
        (rule,) = db.call("mine_segments('t', 'y', exclude => '{id}', max_segments => 1)")
    assert "DD/MM/YYYY" in rule.predicate
    assert len(ids(db, rule.predicate)) == rule.row_count == 14999


def test_the_century_is_named_as_a_guess(db):
    load(db, ["1-Apr-39", "2-May-85"], [True, False])
    db.call("optimized_support('t', 'x', 'y', 1)")
    (notice,) = db.notices
    assert "century" in notice and "guess" in notice
    past = db.rows(f"SELECT extract(year FROM {offered(notice)[0]}) FROM t ORDER BY id")
    assert [row[0] for row in past] == [1939, 1985]


def test_a_word_among_values_is_named_with_its_cure(db):
    series(db, "CASE i WHEN 7 THEN 'unknown' ELSE '$' || i END")
    for sqlstate, call in [
        ("42804", "optimized_support('t', 'x', 'y', 1)"),
        ("42804", "mine_averages('t', 'x')"),
        ("22P02", """mine_segments('t', 'y', among => '{"x": {">": 5}}')"""),
        ("22P02", """optimized_support('t', 'id', 'y', 1, given => '{"x": {">": 5}}')"""),
    ]:
        message = db.fails(sqlstate, f"SELECT * FROM {call}")
        assert '"unknown"' in message
        assert db.value(f"SELECT sum({offered(message)[0]}) FROM t") == sum(range(200)) - 7
    assert '"unknown"' in db.call("explain_target('t', 'y')")[-1].note
    assert "unknown" in db.fails(
        "22023", """SELECT explain_target('t', 'y', read_as => '{"x": "decimal point"}')"""
    )
    among = '{"x": {">": 5, "<>": "unknown"}}'
    (rule,) = db.call("mine_segments('t', 'y', attributes => '{x}', among => %s)", among)
    assert (rule.support, ids(db, rule.predicate)) == (50 / 193, list(range(150, 200)))


@pytest.mark.parametrize("source", ["'t'", "query => 'SELECT * FROM t'"])
def test_comparisons_are_of_the_values(db, source):
    series(db, "to_char(date '2024-09-20' + i / 10, 'FMMM/DD/YYYY')", "i % 2 = 0 OR i > 150")
    db.run("ALTER TABLE t ADD price text; UPDATE t SET price = '$' || id * 10")
    sides = """before => '{"x": {"<": "2024-10-01"}}', after => '{"x": {">=": "10/1/2024"}}'"""
    among = """among => '{"price": {">=": 90, "<": "$1,900"}}'"""
    (rest,) = db.call(
        f"explain_change({source}, target => 'y', attributes => '{{}}', {sides}, {among})"
    )
    assert (rest.before_rows, rest.after_rows) == (101, 80)


def test_a_query_with_such_text_runs_once(db):
    series(db, "'$' || i")
    db.run(
        """CREATE FUNCTION noisy() RETURNS SETOF t LANGUAGE plpgsql
        AS $$ BEGIN RAISE NOTICE 'ran'; RETURN QUERY SELECT * FROM t; END $$"""
    )
    query = "query => 'SELECT *, 1 / (id - id) AS unread, to_jsonb(n) AS j FROM noisy() n'"
    for call in [
        f"explain_target({query}, target => 'y', exclude => '{{unread}}')",
        f"""mine_segments({query}, target => 'y', attributes => '{{x}}',
            among => '{{"x": {{">": 5}}}}')""",
        f"optimized_average({query}, attribute => 'x', measure => 'id', min_support => 0.25)",
    ]:
        db.call(call)
        assert db.notices.count("ran None") == 1


def test_measures_weights_and_sentinels(db):
    series(db, "CASE WHEN i % 50 = 0 THEN 'n/a' ELSE '(' || i || ',10 €)' END")
    db.run(
        "ALTER TABLE t ADD w text DEFAULT '1,000.0'; ALTER TABLE t ADD g bool; UPDATE t SET g = y"
    )
    first, _ = db.call(
        "explain_target('t', 'x', direction => 'low', attributes => '{g}', per => 'w')"
    )
    assert first.total == -sum(i + Decimal("0.1") for i in range(151, 200))
    assert first.average == pytest.approx(float(first.total) / 49000)
    (rule,) = db.call("optimized_support('t', 'x', 'y', 1, sentinels => '{-160.1}')")
    assert rule.row_count == len(ids(db, rule.predicate)) == 48
    db.run("UPDATE t SET y = false WHERE id = 160 OR id % 50 = 0")
    (rule,) = db.call(
        """mine_segments('t', 'y', attributes => '{x}', sentinels => '{"x": [-160.1]}')"""
    )
    assert (rule.confidence, rule.row_count, len(ids(db, rule.predicate))) == (1, 48, 48)


def test_versions_are_not_merged_in_silence(db):
    series(db, "(ARRAY['2.1', '2.2', '2.9', '2.10'])[i % 4 + 1]", "i % 4 = 3")
    first, rest = db.call("explain_target('t', 'y')")
    assert first.predicate == "x = '2.10'"
    assert 'both "2.1" and "2.10"' in rest.note
    for call in ["mine_segments('t', 'y')", "optimized_support('t', 'x', 'y', 0.5)"]:
        db.call(call)
        assert any('both "2.1" and "2.10"' in n and "'v' || x" in n for n in db.notices)


def test_codes_as_a_category(db):
    series(db, "101 + i % 20", "101 + i % 20 IN (103, 109, 117)", 2000)
    for _ in range(2):
        first, _ = db.call("""explain_target('t', 'y', read_as => '{"x": "category"}')""")
        assert first.predicate.replace("'", "") == "x IN (103, 109, 117)"
        db.run("ALTER TABLE t ALTER x TYPE text")


@pytest.mark.parametrize("source", ["t", "v"])
def test_rows_that_differ_in_case_or_blanks_are_counted(db, source):
    series(db, "(ARRAY['Lost', 'lost', 'Lost ', 'Won'])[i % 4 + 1]", "i % 4 = 0", 400)
    db.run("CREATE VIEW v AS SELECT * FROM t OFFSET 0")
    calls = [
        f"optimized_support('{source}', 'id', 'x', 0.2, target_value => 'Lost')",
        f"""optimized_support('{source}', 'id', 'y', 0.2, given => '{{"x": "Lost"}}')""",
        f"explain_target('{source}', 'x', 'Lost')",
        f"mine_segments('{source}', 'y')",
        """explain_target('t', 'y', among => '{"x": "Lost"}')""",
        f"explain_target('{source}', 'y')",
    ]
    message = """200 rows of column "x" differ from 'Lost' only in case or blanks"""
    for call in calls:
        rows = db.call(call)
        assert sum(message in notice for notice in db.notices) == 1, call
        assert "explain" not in call or message in rows[-1].note
    db.call(f"optimized_support('{source}', 'id', 'x', 0.2, target_value => 'Won')")
    assert not db.notices


def test_a_target_of_yes_or_null(db):
    series(db, "CASE WHEN i < 30 THEN 'yes' END")
    for call in [
        "mine_segments('t', 'x')",
        "optimized_support('t', 'id', 'x', 1)",
        "explain_target('t', 'x')",
    ]:
        rows = db.call(call)
        assert any("170 rows were left out" in n and "(x = 'yes') IS TRUE" in n for n in db.notices)
    assert "170 rows were left out" in rows[-1].note


def test_a_latin_database(server, db):

    db.run("DROP DATABASE IF EXISTS latin")
    db.run("CREATE DATABASE latin ENCODING 'WIN1252' LOCALE 'C' TEMPLATE template0")
    with Database(server, "latin") as latin:
        latin.run("CREATE EXTENSION optrules")
        series(latin, "'\u2013' || 200 - i || '\u00a0000,5\u00a0€'")
        first, _ = latin.call("explain_target('t', 'y', exclude => '{id}')")
        assert ids(latin, first.predicate) == list(range(150, 200))
        assert (
            latin.call("check_segments(%s, 't', 'y')", json.dumps([first.conditions]))[0].row_count
            == 50
        )


@pytest.mark.parametrize(
    ("form", "bound", "rows"),
    [
        ("DD/MM/YYYY", "01/03/2024", 60),
        ("DD/MM/YYYY", "1 March 2024", 60),
        ("DD/MM/YYYY", "1/3/24", 60),
        ("DD/MM/YYYY", "01/03/2024 00:01", 61),
        ("DD/MM/YYYY", "03/20/2024", 79),
        ("DD/MM/YYYY", "2024-03", 60),
        ("YYYY-MM-DD", "2024-03-01 12:00", 61),
        ("YY-MM-DD", "24-03-01", 60),
        ("YY/MM/DD", "24/03/01", 60),
        ('"$"FMDDD",000"', "$50,000", 49),
        ('"$"FMDDD",000"', "5000", 4),
    ],
)
def test_a_bound_is_read_in_any_spelling(db, form, bound, rows):
    series(db, f"to_char(date '2024-01-01' + i, '{form}')")
    (rest,) = db.call(
        "explain_target('t', 'y', attributes => '{}', among => %s)", json.dumps({"x": {"<": bound}})
    )
    assert rest.row_count == rows
    assert ("more than one way" in rest.note) == form.startswith(("YY-", "YY/"))


def test_a_bound_in_another_unit_is_named(db):
    series(db, "'$' || i")
    db.call("""mine_segments('t', 'y', among => '{"x": {"<": "5k"}}')""")
    assert '"5k" is no value of column "x"' in db.notices[0]


def test_later_data_in_another_format_is_missing_and_named(db):
    series(db, "i || ',50'")
    saved = '[[{"attribute": "x", "low": 80, "read_as": "decimal point", "symbols": "$"}]]'
    assert db.call("check_segments(%s, 't', 'y')", saved)[0].row_count == 0
    assert "not written as when the segments were saved" in db.notices[0]


def test_sentinels_may_be_spelled_as_the_column_is(db):
    series(db, "CASE WHEN i < 5 THEN 'N/A' WHEN i < 20 THEN '$999' ELSE '$' || i END")
    sentinels = '{"x": ["N/A", "$999"]}'
    first, rest = db.call(
        "explain_target('t', 'y', attributes => '{x}', sentinels => %s)", sentinels
    )
    assert ids(db, first.predicate) == list(range(150, 200))
    assert '"N/A" as missing' in rest.note


@pytest.mark.parametrize(
    ("form", "alike", "others"),
    [
        ("%s kg", ["190 kg", "190kg"], ["500 g", "500 k", "500 gk"]),
        ("%s m", ["190 m"], ["500 mm", "500 km"]),
        ("%s months", ["190 months", "190 month"], ["500 mo", "500 s"]),
        ("US$%s", ["US$190"], ["S$500", "$500"]),
        ("%s $/kg", ["190 $/kg"], ["500 $/g"]),
    ],
)
def test_a_later_value_in_another_unit_is_missing_and_named(db, form, alike, others):
    series(db, f"format('{form}', i)")
    first, _ = db.call("explain_target('t', 'y', exclude => '{id}')")
    saved = json.dumps([first.conditions])
    for text in alike + others:
        load(db, [text], [True])
        rows = int(text in alike)
        assert db.call("check_segments(%s, 't', 'y')", saved)[0].row_count == rows
        assert len([notice for notice in db.notices if text in notice]) == 1 - rows
        assert db.value("SELECT count(segment_of(t, %s)) FROM t", saved) == rows
        assert len(ids(db, first.predicate) or []) == rows


def test_a_saved_unit_is_no_pattern(db):
    series(db, "i || ' kg'")
    saved = '[[{"attribute": "x", "low": 80, "read_as": "decimal point", "unit": "(.*"}]]'
    assert "unit" in db.fails("22023", f"SELECT check_segments('{saved}', 't', 'y')")


@pytest.mark.parametrize(
    ("form", "later", "rows"),
    [
        ("YYYY-MM-DD HH24:MI", "2024-12-01 10:00 (est.)", 1),
        ("YYYY-MM-DD HH24:MI", "2024-12-01 10:00.", 1),
        ("DD/MM/YYYY HH24:MI", "01/12/2024 10:00: late", 1),
        ('YYYY-MM-DD"T"HH24:MI"Z"', "2024-12-01 10:00+01 (est.)", 1),
        ('YYYY-MM-DD"T"HH24:MI"Z"', "2024-12-01 10:00", 0),
    ],
)
def test_a_remark_after_a_later_time_fails_nothing(db, form, later, rows):
    series(db, f"to_char(timestamp '2024-01-01' + i * interval '25 hours', '{form}')")
    first, _ = db.call("explain_target('t', 'y', exclude => '{id}')")
    load(db, [later], [True])
    checked, _ = db.call("check_segments(%s, 't', 'y')", json.dumps([first.conditions]))
    assert checked.row_count == len(ids(db, first.predicate) or []) == rows


def test_the_reading_of_a_comparison_holds_for_the_rows_that_it_picks(db):
    series(db, "to_char(date '2024-07-01' + i % 31, 'DD/MM/YYYY')", "i % 31 % 7 > 4", 3100)
    sides = """before => '{"x": {"<": "2024-07-06"}}',
        after => '{"x": {">=": "2024-07-06", "<": "2024-07-11"}}'"""
    first, rest = db.call("""explain_target('t', 'y', among => '{"x": {"<=": "2024-07-12"}}',
        attributes => '{x}', read_as => '{"x": "weekday"}')""")
    assert first.description == "weekday of x is Saturday or Sunday"
    assert "more than one way" not in rest.note
    assert "more than one way" not in db.call(f"explain_change('t', 'y', {sides})")[-1].note
    page = words(db.value(f"SELECT explain_report('t', 'y', attributes => '{{}}', {sides})"))
    assert "2024-07-06" in page and "to_date" not in page


@pytest.mark.parametrize(
    ("sql", "stray"),
    [
        ("replace(to_char(date '2024-01-01' + i % 366, 'DD Mon YYYY'), 'Sep', 'Sept')", "Sept"),
        ("i || CASE i % 4 WHEN 0 THEN ',50-' ELSE ',50' END", ",50-"),
        ("to_char(date '2024-01-01' + i / 24, 'YYYY-MM-DD ') || i % 24 + 1 || ':00'", "24:00"),
    ],
)
def test_many_strays_of_one_kind_are_named(db, sql, stray):
    series(db, sql, rows=3000)
    note = db.call("explain_target('t', 'y', attributes => '{x}')")[-1].note
    assert stray in note and "so it counts as a category" in note


@pytest.mark.parametrize(
    ("sql", "typed", "meant"),
    [
        ("to_char(date '2024-01-01' + i, 'DD/MM/YYYY')", "2024-06-19", "19/06/2024"),
        ("CASE i WHEN 0 THEN '-' ELSE i || '%' END", 45, "45%"),
        ("i || ',5'", 17.5, "17,5"),
    ],
)
def test_the_hint_for_an_absent_value_has_its_spelling(db, sql, typed, meant):
    series(db, sql)
    db.call("explain_target('t', 'y', among => %s)", json.dumps({"x": typed}))
    assert any(f"The nearest value that occurs is '{meant}'" in notice for notice in db.notices)


def test_a_wrong_reading_is_told_from_wrong_values(db):
    series(db, "to_char(date '2024-01-01' + i, 'DD/MM/YYYY')")
    call = """SELECT explain_target('t', 'y', read_as => '{{"x": "{}"}}')"""
    assert """read_as => '{"x":"day first"}'""" in db.fails("22023", call.format("month first"))
    assert "a time of day" in db.fails("22023", call.format("hour"))


def test_a_point_that_may_part_thousands_is_named(db):
    series(db, "replace(to_char(i * 20 + 1, 'FM9,999'), ',', '.')")
    note = db.call("explain_target('t', 'x', attributes => '{y}')")[-1].note
    assert '"1.001" among whole numbers' in note
    assert db.value(f"SELECT max({offered(note)[0]}) FROM t") == 3981
    for sql in ["round(i / 7.0, 3)::text", "i || CASE i WHEN 0 THEN '.5' ELSE '.125' END"]:
        series(db, sql)
        db.call("explain_target('t', 'x', attributes => '{y}')")
        assert not db.notices


def test_the_hint_for_a_target_with_a_marker_says_how_to_leave_it_out(db):
    series(db, "(ARRAY['N/A', 'Yes', 'No', 'No'])[i % 4 + 1]")
    assert "NULLIF(x, 'N/A')" in db.fails("22023", "SELECT explain_target('t', 'x')")
