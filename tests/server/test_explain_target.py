"""explain_target: what it names in real and in planted tables, and what its arguments mean."""

import json

import pytest

import tables
from support import PARALLEL, SERIAL, Database


def draw(salt, of="g"):
    return f"((hashint8extended({of}, {salt}) & 1048575) + 0.5) / 1048576::float8"


def planted(db, rows=20_000):
    """Two causes: a range with two categories at a rate of 0.7, and a tail at 0.4."""
    db.run(f"""CREATE TABLE t AS
        SELECT x, z, c, noise, {draw(5)} < rate AS y,
            round((rate * -100 * ln({draw(6)}))::numeric, 2) AS m
        FROM (SELECT *, CASE WHEN x BETWEEN 40 AND 59 AND c IN ('v1', 'v2') THEN 0.7
                             WHEN z >= 900 THEN 0.4 ELSE 0.05 END AS rate
              FROM (SELECT g, floor({draw(1)} * 100)::int AS x,
                        floor({draw(2)} * 100)::int * 10 AS z,
                        'v' || floor({draw(3)} * 6) AS c, floor({draw(4)} * 3)::int AS noise
                    FROM generate_series(1, {rows}) g) g) g""")


CAUSES = ["x BETWEEN 40 AND 59 AND c IN ('v1', 'v2')", "z >= 900"]


def explain(db, arguments):
    *segments, rest = db.call(f"explain_target({arguments})")
    assert (rest.rank, rest.conditions, rest.p_value) == (None, None, None)
    return segments, rest


def predicates(db, arguments):
    return [segment.predicate for segment in explain(db, arguments)[0]]


def real(db, name):
    if not tables.load(db.server, name, db.name):
        pytest.skip(f"there is no data for the table {name}")
    return explain(db, tables.TABLES[name].arguments)[0]


def test_the_causes_come_back_as_they_were_planted(db):
    planted(db)
    segments, rest = explain(db, "'t', 'y', exclude => '{m}'")
    assert [segment.predicate for segment in segments] == CAUSES
    assert segments[0].description == "x is from 40 to 59 and c is v1 or v2"
    assert [segment.note for segment in segments] + [rest.note] == [None] * 3
    assert rest.row_count == db.value(f"SELECT count(*) FROM t WHERE {rest.predicate}")
    assert predicates(db, "'t', 'm', exclude => '{y}'") == CAUSES
    assert predicates(db, "'t', 'y', 'false', 'low', exclude => '{m}'") == CAUSES


def test_the_limits_of_the_search_hold(db):
    planted(db)
    segments, rest = explain(db, "'t', 'y', exclude => '{m}', max_segments => 1")
    assert len(segments) == 1 and "max_segments" in rest.note
    short, _ = explain(db, "'t', 'y', exclude => '{m}', max_conditions => 1")
    assert {len(segment.conditions) for segment in short} == {1}
    large, _ = explain(db, "'t', 'y', exclude => '{m}', min_support => 0.15")
    assert large and all(segment.support >= 0.15 for segment in large)


def test_a_sample_finds_the_same_causes_with_any_workers_and_says_so(db):
    planted(db, 200_000)
    db.run("SET maintenance_work_mem = '1MB'")
    answers = []
    for workers in [SERIAL, PARALLEL]:
        db.run(workers)
        answers.append(explain(db, "'t', 'm', exclude => '{y}'"))
    assert answers[0] == answers[1]
    segments, rest = answers[0]
    assert [[c["attribute"] for c in s.conditions] for s in segments] == [["x", "c"], ["z"]]
    assert "sample" in rest.note


@pytest.mark.parametrize("direction", ["high", "low"])
def test_a_grouped_table_gives_the_list_of_its_rows(db, direction):
    planted(db)
    db.run("""UPDATE t SET z = z + abs(hashtext(m::text)) % 10; ALTER TABLE t DROP m;
        CREATE TABLE flags AS SELECT x, z, c, noise, y, count(*) AS n FROM t GROUP BY 1, 2, 3, 4, 5;
        CREATE TABLE hits AS SELECT x, z, c, noise, sum(y::int) AS y, count(*) AS n
            FROM t GROUP BY 1, 2, 3, 4""")

    def figures(arguments):
        segments, rest = explain(db, f"{arguments}, direction => '{direction}'")
        return [
            (s.predicate, s.total, s.support, s.new_average, s.p_value) for s in [*segments, rest]
        ]

    raw = figures("'t', 'y'")
    assert len(raw) > 1
    assert figures("'flags', 'y', trials => 'n'") == figures("'hits', 'y', trials => 'n'") == raw


def test_a_table_of_one_row_for_each_value_is_not_taken_for_a_list_of_ids(db):
    db.run("""CREATE TABLE t AS SELECT g AS age, 'k' || g AS shop, 1000 AS n,
        CASE WHEN g >= 150 THEN 300 ELSE 100 END AS hits FROM generate_series(1, 200) g""")
    segments, rest = explain(db, "'t', 'hits', trials => 'n'")
    assert [(s.predicate, s.row_count, s.average) for s in segments] == [("age >= 150", 51, 0.3)]
    assert rest.note is None


def test_a_ratio_is_the_sum_of_the_target_over_the_sum_of_per(db):
    db.run(f"""CREATE TABLE t AS SELECT c, size, years, CASE WHEN {draw(3)} <
            (years + 0.01) * CASE c WHEN 'v1' THEN 0.15 ELSE 0.05 END THEN 100 ELSE 0 END AS claims
        FROM (SELECT g, 'v' || g % 5 AS c, g % 3 AS size,
                  floor({draw(1)} * 3)::int * (1 + g % 3) * 0.5 AS years
              FROM generate_series(1, 30000) g) g""")
    assert db.value("SELECT sum(claims) FROM t WHERE years = 0") > 0
    [segment], _ = explain(db, "'t', 'claims', per => 'years'")
    [expected] = (
        db.rows("""SELECT sum(claims) AS total, (sum(claims) / sum(years))::float8 AS ratio,
        (sum(years) / (SELECT sum(years) FROM t))::float8 AS share FROM t WHERE c = 'v1'""")
    )
    assert segment.predicate == "c = 'v1'"
    assert (segment.total, segment.average, segment.support) == pytest.approx(tuple(expected))


def people(db, seed, rate):
    db.run(f"""DROP TABLE IF EXISTS t; CREATE TABLE t AS
        SELECT g AS person, age, 'v' || floor({draw(seed + 100)} * 8) AS city,
            {draw(seed + 200)} < {rate} AS y
        FROM (SELECT g, floor({draw(seed)} * 80)::int AS age FROM generate_series(1, 5000) g) g,
            generate_series(1, 4)""")


def test_rows_of_one_unit_count_as_one_observation(db):
    alarms = {"": 0, ", unit => 'person'": 0}
    for seed in range(20):
        people(db, seed, "0.3")
        for unit in alarms:
            alarms[unit] += bool(predicates(db, f"'t', 'y', exclude => '{{person}}'{unit}"))
    assert alarms[""] > 10 and alarms[", unit => 'person'"] <= 1
    people(db, 0, "CASE WHEN age >= 60 THEN 0.45 ELSE 0.2 END")
    db.run("INSERT INTO t VALUES (NULL, 70, 'v1', true)")
    [segment], rest = explain(db, "'t', 'y', unit => 'person'")
    assert (segment.predicate, segment.row_count + rest.row_count) == ("age >= 60", 20_000)


def test_read_as_makes_a_category_or_a_cycle(db):
    db.run("""CREATE TABLE t AS SELECT g % 24 AS hour, g % 25 AS shop,
        g % 24 NOT BETWEEN 3 AND 21 AS night, g % 25 IN (3, 11, 17) AS odd
        FROM generate_series(1, 6000) g""")
    assert predicates(db, """'t', 'night', read_as => '{"hour": "cyclic"}'""") == [
        "(hour >= 22 OR hour <= 2)"
    ]
    assert predicates(db, """'t', 'odd', read_as => '{"shop": "category"}'""") == [
        "shop IN (3, 11, 17)"
    ]


def test_no_condition_lists_more_than_twelve_values(db):
    db.run("""CREATE TABLE t AS SELECT 'v' || g % 60 AS c, g % 60 < 20 AND g % 7 > 0 AS y
        FROM generate_series(1, 12000) g""")
    segments, _ = explain(db, "'t', 'y'")
    assert max(len(c["in"]) for segment in segments for c in segment.conditions) == 12
    assert sum(segment.new_rows for segment in segments) == 4000


def test_the_outcome_in_disguise_has_a_note(db):
    planted(db)
    db.run("ALTER TABLE t ADD reason text; UPDATE t SET reason = 'price' WHERE y")
    first = explain(db, "'t', 'y'")[0][0]
    assert first.predicate == "reason = 'price'" and "disguise" in first.note


@pytest.mark.parametrize(
    ("rows", "reason"),
    [
        ("SELECT 1 AS x, true AS y WHERE false", "no row has a known target"),
        ("SELECT g % 9 AS x, false AS y FROM generate_series(1, 99) g", "no row meets the target"),
        ("SELECT g % 9 AS x, 2.5 AS y FROM generate_series(1, 99) g", "the same in every row"),
        ("SELECT g AS x, g % 2 = 0 AS y FROM generate_series(1, 200) g", '"x" (integers that'),
        ("SELECT g % 9 AS x, g % 2 = 0 AS y FROM generate_series(1, 900) g", "than chance"),
    ],
)
def test_the_rest_says_why_there_is_no_segment(db, rows, reason):
    segments, rest = explain(db, f"query => '{rows}', target => 'y'")
    assert (segments, rest.predicate) == ([], "true") and reason in rest.note
    assert rest.row_count == db.value(f"SELECT count(*) FROM ({rows}) g")


@pytest.mark.parametrize(
    ("arguments", "sqlstate", "words"),
    [
        ("'hits', per => 'minus'", "22023", 'per column "minus" holds the negative value -1'),
        ("'hits', trials => 'minus'", "22023", 'trials column "minus" holds the negative value -1'),
        ("'y', trials => 'half'", "22023", 'trials column "half" holds 2.5'),
        ("'half', trials => 'hits'", "22023", 'column "half" holds 2.5'),
        ("'hits', trials => 'n'", "22023", 'trials column "n" holds 2 in a row with 3 hits'),
        ("'y', per => 'n', weight => 'hits'", "22023", "at most one of"),
        ("'y', unit => 'nobody'", "42703", "nobody"),
        ("'y', per => 'y'", "42804", "boolean"),
        ("'y', direction => 'up'", "22023", "up"),
        ("'y', read_as => '[1]'", "22023", "read_as"),
        ("""'y', read_as => '{"n": "sideways"}'""", "22023", "sideways"),
        ("""'y', read_as => '{"nobody": "category"}'""", "42703", "nobody"),
    ],
)
def test_bad_input_is_named(db, arguments, sqlstate, words):
    db.run("CREATE TABLE t AS SELECT true AS y, 3 AS hits, 2 AS n, -1 AS minus, 2.5 AS half")
    assert words in db.fails(sqlstate, f"SELECT * FROM explain_target('t', {arguments})")


def test_a_long_search_reports_progress_and_can_be_cancelled(db):
    columns = ", ".join(f"random() AS x{number}" for number in range(200))
    db.run(f"""CREATE TABLE t AS SELECT *, x0 + x1 + x2 + x3 + x4 + x5 + x6 + x7 AS y
        FROM (SELECT {columns} FROM generate_series(1, 20000)) g; SET statement_timeout = '3.5s'""")
    call = "explain_target('t', 'y', max_conditions => 8, max_segments => 100, max_p_value => 1)"
    db.fails("57014", f"SELECT * FROM {call}")
    assert db.notices[0].startswith("explain_target: searching for segment")


def test_the_machines_fail_by_their_documented_causes(shared):
    segments, _ = explain(shared, tables.TABLES["machines"].arguments)

    def sides(segment):
        return {(c["attribute"].split()[0], "low" in c) for c in segment.conditions}

    found = [sides(segment) for segment in segments]
    for cause in [{("Torque", True), ("Tool", True)}, {("Air", True), ("Rotational", False)}]:
        assert any(cause <= conditions for conditions in found)
    assert {("Torque", True)} in found and {("Torque", False)} in found


def test_the_bank_needs_one_condition_for_earlier_success(shared):
    assert predicates(shared, "'bank', 'y', exclude => '{duration}'")[0] == "poutcome = 'success'"


def test_women_outside_third_class_come_before_other_women(db):
    found = [segment.predicate for segment in real(db, "titanic")]
    assert found.index("sex = 'female' AND passenger_class <> '3rd'") < found.index(
        "sex = 'female'"
    )


def test_of_equal_conditions_the_shortest_wins(db):
    assert not any("No internet" in segment.predicate for segment in real(db, "telco"))
    db.run("""CREATE TABLE online AS SELECT device_protection, internet_service, online_backup,
        internet_service <> 'No' AS y FROM telco""")
    assert predicates(db, "'online', 'y'") == ["internet_service <> 'No'"]


def test_no_condition_on_the_flights_is_a_decoration(server, flights):
    with Database(server, flights) as db:
        earlier = "false"
        for segment in explain(db, tables.TABLES["flights"].arguments)[0]:
            for left_out in range(len(segment.conditions)):
                others = segment.conditions[:left_out] + segment.conditions[left_out + 1 :]
                wider = db.call("check_segments(%s, 'flights', 'late')", json.dumps([others]))[0]
                without = db.value(f"""SELECT avg(late::int) FROM flights
                    WHERE {wider.predicate} AND ({earlier}) IS NOT TRUE""")
                assert segment.new_average > float(without) + 0.02, segment.predicate
            earlier += f" OR {segment.predicate}"
        assert earlier != "false"


def test_causes_that_never_fail_are_all_listed(db):
    db.run("""CREATE TABLE t AS SELECT g % 20 = 0 AS a, g % 30 = 1 AS b,
        g % 20 = 0 OR g % 30 = 1 AS y FROM generate_series(1, 3000) g""")
    assert sorted(predicates(db, "'t', 'y'")) == ["a", "b"]


def test_a_few_huge_balances_do_not_end_the_list(shared):
    segments, _ = explain(shared, "'bank', 'balance'")
    assert len(segments) > 4 and min(segment.new_rows for segment in segments) > 20


def test_zeros_and_ones_beside_trials_get_a_note(db):
    db.run("CREATE TABLE t AS SELECT g % 2 AS y, 10 AS n FROM generate_series(1, 4) g")
    _, as_hits = explain(db, "'t', 'y', trials => 'n'")
    _, as_flags = explain(db, "'t', 'y', '1', trials => 'n'")
    assert (as_hits.total, as_flags.total) == (2, 20)
    assert "target_value" in as_hits.note and "target_value" not in as_flags.note
