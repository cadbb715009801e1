"""Seeded random tables of every supported type, with the values that are hardest to get right.

    create_types(db)
    table = random_table(db, random.Random(seed))

makes the table `t` and the view `v` over it. `table` names their columns, and says in plain SQL
what the target, the measure and the weight mean, so that a test can count for itself.
"""

import json
from dataclasses import dataclass, replace

from psycopg.sql import Identifier, Literal


def literal(value):
    return Literal(value).as_string().strip()


@dataclass(frozen=True)
class Kind:
    """A type, and values of it."""

    type: str
    # SQL for an everyday value, from an integer {n} of 0 or more.
    ordinary: str
    # Groups of awkward values, as text. Those that are easily confused share a group.
    extremes: list[list[str]]
    # SQL for a value {x} as a numeric, in the units of `low` and `high`. A category has none.
    number: str | None = None
    is_float: bool = False

    def cast(self, text):
        return f"({literal(text)}::{self.type})"


NUMBER, FLOAT, EPOCH = "{x}::numeric", "{x}::text::numeric", "extract(epoch FROM {x})"
DIGITS = "nullif(btrim({x}), '')::numeric"
# To `extract`, a year is 365.25 days, and not twelve months of 30.
SECONDS = f"({EPOCH} - extract(year FROM {{x}}) * 453600)"
# Of a timestamp near the end of time, `extract` rounds the epoch.
EXACT_EPOCH = f"""CASE WHEN NOT isfinite({{x}}) THEN {EPOCH}
    ELSE extract(epoch FROM {{x}} - '2000-01-01 00:00+00') + 946684800 END"""
NOT_FINITE = [["NaN"], ["Infinity"], ["-Infinity"]]
ENDLESS = [["infinity"], ["-infinity"]]
ONE_DOUBLE = [
    ["9999999999999999", "10000000000000000", "10000000000000001"],
    ["0.1", "0.10000000000000000001", "0.09999999999999999999"],
    ["-9007199254740993", "-9007199254740992"],
    ["0", "1e-400", "-1e-400"],
    ["1e400", "2e400", "1.7976931348623157e308"],
    ["-1e400", "-1e309"],
    ["1", "1.0", "1.00"],
]
WORDS = [
    ["", " "],
    ["O'Neil", "''", '"'],
    ["\\", "a\\'b", "\\x00", "100%"],
    ["NULL", "null", "NaN"],
    ["a", "A", "a "],
    ["straße", "STRASSE", "é", "e\u0301", "😀"],
    ["two\nlines", "\t", "{a,b}", "$$; --"],
]
LONG = [["x" * 9000, "x" * 9000 + "y"]]
LABELS = ["new", "open", "closed", "it's", "a\\b", "", "NULL", "1"]
LABEL = f"(ARRAY[{', '.join(map(literal, LABELS))}])[1 + mod({{n}}, {len(LABELS)})]"
MOMENT = "timestamp '2020-03-01' + {n} * interval '1:00:00.25'"
MOMENTS = [
    *ENDLESS,
    ["4714-11-24 12:00:00 BC", "0001-12-31 23:59:59.999999 BC", "0001-01-01"],
    ["294276-12-30 23:59:59.999998", "294276-12-30 23:59:59.999999"],
    ["1969-12-31 23:59:59.999999", "1970-01-01", "2000-01-01"],
]


def integers(name, bits, *more):
    most = 2 ** (bits - 1)
    limits = [[str(-most), str(1 - most)], [str(most - 2), str(most - 1)], ["-1", "0"]]
    return Kind(name, "mod({n}, 30000) - 3", [*limits, *more], NUMBER)


INTEGER = integers("integer", 32)
BIGINT = integers("bigint", 64, ["9007199254740992", "9007199254740993"])
REAL = Kind(
    "real",
    "{n} / 7.0 - 1",
    [
        *NOT_FINITE,
        ["-0", "0", "1e-45"],
        ["3.4028235e38", "-3.4028235e38"],
        ["0.1", "0.10000001"],
        ["16777216", "16777218"],
    ],
    FLOAT,
    is_float=True,
)
DOUBLE = Kind(
    "float8",
    "{n} / 7::float8 - 1",
    [
        *NOT_FINITE,
        ["-0", "0", "5e-324", "-5e-324"],
        ["1.7976931348623157e308", "-1.7976931348623157e308"],
        ["0.3", "0.30000000000000004"],
        ["1e22", "1e23"],
    ],
    FLOAT,
    is_float=True,
)
NUMERIC = Kind("numeric", "{n} * 0.25 - 1", NOT_FINITE + ONE_DOUBLE, NUMBER)
MONEY = Kind(
    "money",
    "{n} * 1.37 - 3",
    [["-92233720368547758.08"], ["92233720368547758.06", "92233720368547758.07"], ["0", "-0.01"]],
    NUMBER,
)
DATE = Kind(
    "date",
    "date '2019-12-25' + {n}",
    [*ENDLESS, ["4714-11-24 BC"], ["5874897-12-30", "5874897-12-31"], ["0001-12-31 BC"]],
    EPOCH,
)
INTERVAL = Kind(
    "interval",
    "({n} - 3) * interval '7:00:00.5'",
    [
        ["1 mon", "30 days", "720:00:00"],
        ["1 year", "360 days", "365 days"],
        ["-1 days +24:00:00", "0", "-00:00:00.000001"],
        ["178000000 years", "177000000 years", "2147483647 days"],
        ["-178000000 years", "-300000 years"],
        ["2562047788:00:54.775806", "2562047788:00:54.775807"],
    ],
    SECONDS,
)
NUMBER_TEXT = Kind(
    "text", "{n} * 0.5 - 1", [["", " "], [" 2.5", "2.50 ", "+25e-1"], ["-0"], *ONE_DOUBLE], DIGITS
)
TEXT = Kind("text", "'w' || {n}", WORDS + LONG)
ENUM = Kind("state", LABEL, [LABELS[:2], LABELS[3:]])

ORDERED = [
    integers("smallint", 16),
    INTEGER,
    BIGINT,
    REAL,
    DOUBLE,
    NUMERIC,
    replace(NUMERIC, ordinary="{n} / 3.0", extremes=ONE_DOUBLE[:3]),
    replace(NUMERIC, ordinary="10000000000000000 + {n} * 0.5"),
    Kind("numeric(9, 2)", "{n} / 3.0", [["NaN"], ["9999999.99", "-9999999.99"]], NUMBER),
    MONEY,
    DATE,
    Kind("time", "time '0:00' + {n} * interval '7:00.5'", [["24:00", "23:59:59.999999"]], EPOCH),
    Kind("timestamp", MOMENT, MOMENTS, EXACT_EPOCH),
    Kind("timestamptz", MOMENT, MOMENTS, EXACT_EPOCH),
    INTERVAL,
    NUMBER_TEXT,
    replace(NUMBER_TEXT, type="varchar(40)"),
    replace(NUMBER_TEXT, type="char(30)"),
    replace(NUMERIC, type="amount"),
    replace(DATE, type="day"),
    replace(INTEGER, type="inner_count"),
]
CATEGORIES = [
    TEXT,
    replace(TEXT, type="label"),
    Kind("char(12)", "'w' || {n}", WORDS),
    Kind("varchar(12)", "'w' || {n}", WORDS),
    Kind("name", "'w' || {n}", WORDS),
    Kind("boolean", "mod({n}, 2) = 0", [["true"], ["false"]]),
    Kind("uuid", "md5({n}::text)", [["0" * 32, "f" * 32]]),
    ENUM,
    replace(ENUM, type="merged_state"),
    replace(ENUM, type="renamed_state"),
    replace(ENUM, type="state_domain"),
    Kind("numeric[]", "ARRAY[{n}]", [["{}", "{NULL}"], ["{1.0}", "{1.00}", "[0:0]={1}", "{{1}}"]]),
    Kind("text[]", "ARRAY['w' || {n}]", [["{NULL}", '{"NULL"}', '{""}'], ['{"\\\\","\'",","}']]),
    Kind("float8[]", "ARRAY[{n} / 7::float8]", [["{0}", "{-0}"], ["{NaN}", "{Infinity}"]]),
    Kind(
        "jsonb",
        "jsonb_build_object('k', {n})",
        [["null", '"null"', "[]"], ["1", "1.0", '"1"'], ['{"\'": "\\\\"}', json.dumps(LONG)]],
    ),
    Kind("bytea", "int4send({n})", [["", "\\x00"], ["\\x27", "\\x5c", "\\x" + "ff" * 5000]]),
    Kind("inet", "inet '10.0.0.0' + {n}", [["10.0.0.1/8", "10.0.0.1/32"], ["::", "0.0.0.0/0"]]),
    Kind(
        "pair",
        "ROW({n}, 'w')",
        [["(,)", "(1,)", '(,"")'], ["(1.0,a)", "(1.00,a)"], ['(NaN,"\'\\\\")']],
    ),
    Kind("numrange", "numrange(0, {n})", [["empty", "(,)"], ["[1,2)", "[1.0,2.0)"]]),
    Kind("timetz", "timetz '0:00+0' + {n} * interval '1 s'", [["12:00+01", "11:00+00"]]),
]
CASE_BLIND = [Kind("text COLLATE blind", "'w' || {n}", WORDS)]

# SQL for a column from a boolean {y}, its `target_value`, and SQL for whether a value {x} is a hit.
TARGETS = [
    ("{y}", None, "{x}"),
    ("{y}", "false", "NOT {x}"),
    ("{y}::int::smallint", None, "{x} = 1"),
    ("coalesce({y}::int::float8, 'NaN')", None, "nullif({x}, 'NaN') = 1"),
    (
        "CASE {y} WHEN true THEN 'Yes' WHEN false THEN 'no' ELSE '' END",
        None,
        "nullif({x}, '')::bool",
    ),
    ("CASE {y} WHEN true THEN 'it''s' WHEN false THEN 'not' END", "it's", "{x} = 'it''s'"),
    ("(ARRAY['new', 'open'])[1 + {y}::int]::merged_state", "open", "{x} = 'open'"),
    ("9999999999999999.0 + {y}::int", "10000000000000000", "{x} = 10000000000000000"),
]


def finite(kind, ordinary, *extremes):
    return replace(kind, ordinary=ordinary, extremes=[list(extremes)])


MEASURES = [
    finite(INTEGER, "{n} - 20", "2147483647", "-2147483648"),
    finite(BIGINT, "{n} - 20", "9223372036854775807", "-9223372036854775808"),
    finite(REAL, "{n} / 7.0", "NaN", "-0", "3.4028235e38", "1e-45"),
    finite(DOUBLE, "{n} / 7::float8 - 3", "NaN", "-0", "1e300", "-1e300", "5e-324"),
    finite(DOUBLE, "{n} * 1e-300::float8", "0", "5e-324"),
    finite(DOUBLE, "({n} - 30) * 1e300::float8", "0", "1.7976931348623157e308"),
    finite(NUMERIC, "{n} / 3.0", "NaN", "9999999999999999", "-1e40", "1e-40"),
    finite(MONEY, "{n} * 1.37", "92233720368547758.07", "-0.01"),
    finite(INTERVAL, "{n} * interval '1.5 s'", "1 year 1 mon", "-1 days +00:00:00.000001"),
    finite(NUMBER_TEXT, "{n} * 0.5", "", " 2e2 ", "9999999999999999.5"),
]
WEIGHTS = [
    finite(INTEGER, "mod({n}, 4)", "0", "2147483647"),
    finite(BIGINT, "1 + {n}", "0", "9223372036854775807"),
    finite(DOUBLE, "{n} / 7::float8", "NaN", "-0", "1e-30", "1e6"),
    finite(DOUBLE, "{n} * 1e-200::float8", "0", "1e-300"),
    finite(DOUBLE, "{n} * 1e305::float8", "0", "1"),
    finite(NUMERIC, "{n} / 8.0", "NaN", "0", "1e-20", "1000"),
    finite(NUMBER_TEXT, "{n} * 0.5", "", " 2e2 "),
]
NAMES = ["c{}", "c{}", "Mixed Case {}", "a \"quote' {}", "größe\\{}"]


def create_types(db):
    """Creates the types that the tables use. Call it once for a database."""
    for name in ["state", "merged_state", "renamed_state"]:
        db.run(f"CREATE TYPE {name} AS ENUM ({', '.join(map(literal, LABELS))})")
    for name, text in [
        ("merged_state", "replace(format('%s', $1), 'new', 'open')"),
        ("renamed_state", "format('is %s', $1)"),
    ]:
        db.run(f"""CREATE FUNCTION as_text({name}) RETURNS text IMMUTABLE STRICT PARALLEL SAFE
                RETURN {text};
            CREATE CAST ({name} AS text) WITH FUNCTION as_text({name})""")
    db.run("""CREATE DOMAIN amount AS numeric; CREATE DOMAIN day AS date;
        CREATE DOMAIN label AS text CHECK (VALUE <> 'forbidden');
        CREATE DOMAIN outer_count AS integer; CREATE DOMAIN inner_count AS outer_count;
        CREATE DOMAIN state_domain AS state; CREATE TYPE pair AS (a numeric, b text)""")
    if has_collation(db, "und-x-icu"):
        db.run("""CREATE COLLATION blind
            (provider = icu, locale = 'und-u-ks-level2', deterministic = false)""")


def has_collation(db, name):
    return db.value("SELECT count(*) > 0 FROM pg_collation WHERE collname = %s", name)


def categories(db):
    """The kinds of category that this server has."""
    return CATEGORIES + CASE_BLIND * has_collation(db, "blind")


@dataclass
class Column:
    name: str
    kind: Kind
    # Some of its values, as text.
    values: list[str]
    # Those of them that are codes for "none".
    sentinels: list[str]

    @property
    def sql(self):
        return Identifier(self.name).as_string()

    @property
    def number(self):
        """SQL for it as a numeric, which is NULL where the column is missing."""
        return f"nullif({self.kind.number.format(x=self.sql)}, 'NaN')"

    @property
    def sentinel_numbers(self):
        """SQL for its sentinels as a numeric[]."""
        numbers = (self.kind.number.format(x=self.kind.cast(text)) for text in self.sentinels)
        return f"ARRAY[{', '.join(numbers)}]::numeric[]"


@dataclass
class Table:
    """The columns of `t`. The target is named y, the measure m and the weight w."""

    rows: int
    # At least two are ordered, unless the caller chose their kinds.
    attributes: list[Column]
    target_value: str | None
    # SQL for whether a row is a hit, which is NULL where the target is missing.
    hit: str
    measure: Column
    weight: Column
    # The statements that made it.
    script: str

    @property
    def ordered(self):
        return [column for column in self.attributes if column.kind.number]

    @property
    def sentinels(self):
        """The argument `sentinels`, for the functions that take it as JSON."""
        return {column.name: column.sentinels for column in self.attributes if column.sentinels}

    def conditions(self, draw):
        """A random value for `given` or `among`, and the SQL that it stands for."""
        column = draw.choice([c for c in self.attributes if c.kind.type != "jsonb"])
        # An enum's operators do not take a domain over it.
        name = f"{column.sql}::state" if column.kind.type == "state_domain" else column.sql
        some = draw.sample(column.values, min(3, len(column.values)))
        cast = replace(column.kind, type=column.kind.type.replace("state_domain", "state")).cast
        listed = ", ".join(map(cast, some))
        choices = [({"<>": some[0]}, f"{name} <> {cast(some[0])}")]
        choices += [({"<>": some}, f"{name} NOT IN ({listed})"), (some, f"{name} IN ({listed})")]
        # For a composite, IS NULL looks at the fields.
        if column.kind.type != "pair":
            choices += [({"<>": None}, f"{name} IS NOT NULL")]
            choices += [([*some, None], f"({name} IN ({listed}) OR {name} IS NULL)")]
        if column.kind.number:
            sign = draw.choice(["<", "<=", ">", ">="])
            choices += [({sign: some[0]}, f"{name} {sign} {cast(some[0])}")] * 3
        test, sql = draw.choice(choices)
        return {column.name: test}, sql


def random_table(db, draw, rows=None, kinds=None):
    """Replaces `t` and `v`. `draw` is a `random.Random`, and `kinds` are those of the attributes.

    The outcome depends on the first attributes. Each awkward value has a rate of its own, so that
    the best conditions end between values that are easily confused.
    """
    rows = rows or draw.choice([3, 40, 300, 300, 2000])
    if not kinds:
        kinds = draw.sample(ORDERED, 2) + draw.sample(categories(db), draw.randint(1, 3))
        kinds += draw.sample(ORDERED, draw.randint(0, 1))
    picks, selected, effects, attributes = [], [], [], []

    def column(name, kind, pick, share):
        """Adds a column whose value is the ordinary one for `pick`, or in some rows awkward."""
        groups = draw.sample(kind.extremes, min(draw.randint(1, 3), len(kind.extremes)))
        extremes = [text for group in groups for text in group]
        nulls, at = draw.choice([0, 0, 0.05, 0.3]) if kind in kinds else 0.03, len(picks)
        picks.append(f"""CASE WHEN random() < {nulls} THEN NULL
            WHEN random() < {share} THEN -1 - floor(random() * {len(extremes)})
            ELSE floor({pick}) END::int AS p{at}""")
        cases = "".join(
            f"WHEN p{at} = {-n} THEN {kind.cast(x)} " for n, x in enumerate(extremes, 1)
        )
        made = Column(name, kind, extremes, [])
        selected.append(f"CASE {cases}WHEN p{at} >= 0 THEN {{}} END AS {made.sql}")
        return made

    for at, kind in enumerate(kinds):
        spread = draw.choice([3, 20, 5000] if kind.number else [2, 5, 30])
        share = draw.choice([0.05, 0.4, 0.8])
        # Equal rows are held once, so it takes many values to make a table that is sampled.
        if at == 0 and rows > 5000:
            spread, share = 100_000, 0.1
        name = draw.choice(NAMES).format(at)
        made = column(name, kind, f"random() * {spread}", share)
        for n in draw.sample(range(spread), 2):
            ordinary = f"({kind.ordinary.format(n=n)})::{kind.type}"
            made.values.append(db.value(f"SELECT format('%s', {ordinary})"))
        if kind.number and draw.random() < 0.7:
            codes = [text for text in made.values if text.strip() not in ("", "NaN")]
            made.sentinels = draw.sample(codes, draw.randint(1, 2))
        start = draw.randrange(spread)
        awkward = ", ".join(str(draw.randint(0, 1)) for _ in made.values)
        effect = f"""CASE WHEN p{at} IS NULL THEN {draw.randint(0, 1)}
            WHEN p{at} < 0 THEN (ARRAY[{awkward}])[-p{at}]
            ELSE (p{at} BETWEEN {start} AND {start + spread // 3})::int END"""
        effects.append(f"{draw.choice([0, 1, 1, 3]) if at else 2} * {effect}")
        attributes.append(made)

    measure = column("m", draw.choice(MEASURES), "random() * 40", draw.choice([0, 0, 0.02]))
    weight = column("w", draw.choice(WEIGHTS), "random() * 40", draw.choice([0, 0.02]))
    numbers = [f"p{at}" for at in range(len(picks))]
    numbers[-2] = f"({numbers[-2]} + 20 * effect)"
    for at, made in enumerate([*attributes, measure, weight]):
        ordinary = f"({made.kind.ordinary.format(n=numbers[at])})::{made.kind.type}"
        selected[at] = f"THEN {ordinary} END".join(selected[at].rsplit("THEN {} END", 1))
    target, target_value, hit = draw.choice(TARGETS)
    script = f"""DROP TABLE IF EXISTS t CASCADE; SELECT setseed({draw.random():.6f});
        CREATE TABLE t AS SELECT {", ".join(selected)}, {target.format(y="hit")} AS y
        FROM (SELECT *, CASE WHEN random() > 0.05 THEN random() < 0.1 + 0.17 * effect END AS hit
            FROM (SELECT *, {" + ".join(effects)} AS effect
                FROM (SELECT {", ".join(picks)} FROM generate_series(1, {rows})) picks) effects) g;
        CREATE VIEW v AS TABLE t"""
    db.run(script)
    return Table(rows, attributes, target_value, hit.format(x="y"), measure, weight, script)
