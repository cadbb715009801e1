\echo Use "CREATE EXTENSION optrules" to load this file. \quit

-- Objects whose names start with optrules_ serve the others, and are not for direct use.

-- Types

CREATE TYPE bucket_counts;

CREATE FUNCTION optrules_counts_in(cstring) RETURNS bucket_counts
    AS 'MODULE_PATHNAME' LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE;
CREATE FUNCTION optrules_counts_out(bucket_counts) RETURNS cstring
    AS 'MODULE_PATHNAME' LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE;
CREATE FUNCTION optrules_counts_recv(internal) RETURNS bucket_counts
    AS 'MODULE_PATHNAME' LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE;
CREATE FUNCTION optrules_counts_send(bucket_counts) RETURNS bytea
    AS 'MODULE_PATHNAME' LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE;

CREATE TYPE bucket_counts (
    INPUT = optrules_counts_in, OUTPUT = optrules_counts_out,
    RECEIVE = optrules_counts_recv, SEND = optrules_counts_send,
    INTERNALLENGTH = VARIABLE, STORAGE = extended
);
COMMENT ON TYPE bucket_counts IS 'rows and hits in each bucket of a value; can be stored and merged';

CREATE TYPE optimized_rule AS (
    attribute text, target text, low numeric, high numeric, row_count bigint, hit_count bigint,
    support float8, confidence float8, lift float8, p_value float8, optimal boolean, predicate text
);
COMMENT ON TYPE optimized_rule IS 'a range of an attribute, and how often a target is met in it';

-- Aggregates that read their input once. They spool it, so they have no partial form.

CREATE FUNCTION optrules_spool_rows(internal, anyelement, boolean) RETURNS internal
    AS 'MODULE_PATHNAME' LANGUAGE c IMMUTABLE PARALLEL SAFE;
CREATE FUNCTION optrules_spool_rows(internal, anyelement, boolean, int) RETURNS internal
    AS 'MODULE_PATHNAME' LANGUAGE c IMMUTABLE PARALLEL SAFE;
CREATE FUNCTION optrules_spool_rows(internal, anyelement, boolean, int, bigint) RETURNS internal
    AS 'MODULE_PATHNAME' LANGUAGE c IMMUTABLE PARALLEL SAFE;
CREATE FUNCTION optrules_spool_totals(internal, anyelement, bigint, bigint) RETURNS internal
    AS 'MODULE_PATHNAME' LANGUAGE c IMMUTABLE PARALLEL SAFE;
CREATE FUNCTION optrules_spool_totals(internal, anyelement, bigint, bigint, int) RETURNS internal
    AS 'MODULE_PATHNAME' LANGUAGE c IMMUTABLE PARALLEL SAFE;
CREATE FUNCTION optrules_spool_final(internal) RETURNS bucket_counts
    AS 'MODULE_PATHNAME' LANGUAGE c IMMUTABLE PARALLEL SAFE;

CREATE AGGREGATE bucketize(value anyelement, outcome boolean) (
    SFUNC = optrules_spool_rows, STYPE = internal, SSPACE = 4096,
    FINALFUNC = optrules_spool_final, PARALLEL = SAFE
);
COMMENT ON AGGREGATE bucketize(anyelement, boolean) IS
    'counts rows and hits in 1000 buckets of near equal depth';

CREATE AGGREGATE bucketize(value anyelement, outcome boolean, buckets int) (
    SFUNC = optrules_spool_rows, STYPE = internal, SSPACE = 4096,
    FINALFUNC = optrules_spool_final, PARALLEL = SAFE
);
COMMENT ON AGGREGATE bucketize(anyelement, boolean, int) IS
    'counts rows and hits in a number of buckets of near equal depth';

CREATE AGGREGATE bucketize(value anyelement, outcome boolean, buckets int, seed bigint) (
    SFUNC = optrules_spool_rows, STYPE = internal, SSPACE = 4096,
    FINALFUNC = optrules_spool_final, PARALLEL = SAFE
);
COMMENT ON AGGREGATE bucketize(anyelement, boolean, int, bigint) IS
    'counts rows and hits in a number of buckets of near equal depth, sampled with a seed';

CREATE AGGREGATE bucketize_totals(value anyelement, row_count bigint, hit_count bigint) (
    SFUNC = optrules_spool_totals, STYPE = internal, SSPACE = 4096,
    FINALFUNC = optrules_spool_final, PARALLEL = SAFE
);
COMMENT ON AGGREGATE bucketize_totals(anyelement, bigint, bigint) IS
    'adds up totals in 1000 buckets of near equal depth';

CREATE AGGREGATE bucketize_totals(value anyelement, row_count bigint, hit_count bigint, buckets int) (
    SFUNC = optrules_spool_totals, STYPE = internal, SSPACE = 4096,
    FINALFUNC = optrules_spool_final, PARALLEL = SAFE
);
COMMENT ON AGGREGATE bucketize_totals(anyelement, bigint, bigint, int) IS
    'adds up totals in a number of buckets of near equal depth';

-- Parallel aggregates. No transition or combine function is strict: each makes its own state.

CREATE FUNCTION optrules_deserialize(bytea, internal) RETURNS internal
    AS 'MODULE_PATHNAME' LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE;

CREATE FUNCTION optrules_count_rows(internal, anyelement, boolean, anycompatiblearray) RETURNS internal
    AS 'MODULE_PATHNAME' LANGUAGE c IMMUTABLE PARALLEL SAFE;
CREATE FUNCTION optrules_count_rows_combine(internal, internal) RETURNS internal
    AS 'MODULE_PATHNAME' LANGUAGE c IMMUTABLE PARALLEL SAFE;
CREATE FUNCTION optrules_count_rows_serialize(internal) RETURNS bytea
    AS 'MODULE_PATHNAME' LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE;
CREATE FUNCTION optrules_count_rows_final(internal) RETURNS bucket_counts
    AS 'MODULE_PATHNAME' LANGUAGE c IMMUTABLE PARALLEL SAFE;

CREATE AGGREGATE bucketize(value anyelement, outcome boolean, cuts anycompatiblearray) (
    SFUNC = optrules_count_rows, STYPE = internal, SSPACE = 8192,
    COMBINEFUNC = optrules_count_rows_combine, SERIALFUNC = optrules_count_rows_serialize,
    DESERIALFUNC = optrules_deserialize, FINALFUNC = optrules_count_rows_final, PARALLEL = SAFE
);
COMMENT ON AGGREGATE bucketize(anyelement, boolean, anycompatiblearray) IS
    'counts rows and hits in the buckets that end at the cuts';

CREATE FUNCTION optrules_count_totals(internal, anyelement, bigint, bigint, anycompatiblearray) RETURNS internal
    AS 'MODULE_PATHNAME' LANGUAGE c IMMUTABLE PARALLEL SAFE;
CREATE FUNCTION optrules_count_totals_combine(internal, internal) RETURNS internal
    AS 'MODULE_PATHNAME' LANGUAGE c IMMUTABLE PARALLEL SAFE;
CREATE FUNCTION optrules_count_totals_serialize(internal) RETURNS bytea
    AS 'MODULE_PATHNAME' LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE;
CREATE FUNCTION optrules_count_totals_final(internal) RETURNS bucket_counts
    AS 'MODULE_PATHNAME' LANGUAGE c IMMUTABLE PARALLEL SAFE;

CREATE AGGREGATE bucketize_totals(
    value anyelement, row_count bigint, hit_count bigint, cuts anycompatiblearray
) (
    SFUNC = optrules_count_totals, STYPE = internal, SSPACE = 8192,
    COMBINEFUNC = optrules_count_totals_combine, SERIALFUNC = optrules_count_totals_serialize,
    DESERIALFUNC = optrules_deserialize, FINALFUNC = optrules_count_totals_final, PARALLEL = SAFE
);
COMMENT ON AGGREGATE bucketize_totals(anyelement, bigint, bigint, anycompatiblearray) IS
    'adds up totals in the buckets that end at the cuts';

CREATE FUNCTION optrules_merge_step(internal, bucket_counts) RETURNS internal
    AS 'MODULE_PATHNAME' LANGUAGE c IMMUTABLE PARALLEL SAFE;
CREATE FUNCTION optrules_merge_combine(internal, internal) RETURNS internal
    AS 'MODULE_PATHNAME' LANGUAGE c IMMUTABLE PARALLEL SAFE;
CREATE FUNCTION optrules_merge_serialize(internal) RETURNS bytea
    AS 'MODULE_PATHNAME' LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE;
CREATE FUNCTION optrules_merge_final(internal) RETURNS bucket_counts
    AS 'MODULE_PATHNAME' LANGUAGE c IMMUTABLE PARALLEL SAFE;

CREATE AGGREGATE merge_counts(counts bucket_counts) (
    SFUNC = optrules_merge_step, STYPE = internal, SSPACE = 32768,
    COMBINEFUNC = optrules_merge_combine, SERIALFUNC = optrules_merge_serialize,
    DESERIALFUNC = optrules_deserialize, FINALFUNC = optrules_merge_final, PARALLEL = SAFE
);
COMMENT ON AGGREGATE merge_counts(bucket_counts) IS
    'adds summaries that share their cuts, or that hold one value in each bucket';

CREATE FUNCTION optrules_sample_step(internal, anyelement) RETURNS internal
    AS 'MODULE_PATHNAME' LANGUAGE c IMMUTABLE PARALLEL SAFE;
CREATE FUNCTION optrules_sample_step(internal, anyelement, int) RETURNS internal
    AS 'MODULE_PATHNAME' LANGUAGE c IMMUTABLE PARALLEL SAFE;
CREATE FUNCTION optrules_sample_step(internal, anyelement, int, bigint) RETURNS internal
    AS 'MODULE_PATHNAME' LANGUAGE c IMMUTABLE PARALLEL SAFE;
CREATE FUNCTION optrules_sample_combine(internal, internal) RETURNS internal
    AS 'MODULE_PATHNAME' LANGUAGE c IMMUTABLE PARALLEL SAFE;
CREATE FUNCTION optrules_sample_serialize(internal) RETURNS bytea
    AS 'MODULE_PATHNAME' LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE;
CREATE FUNCTION optrules_sample_final(internal, anyelement) RETURNS anyarray
    AS 'MODULE_PATHNAME' LANGUAGE c IMMUTABLE PARALLEL SAFE;
CREATE FUNCTION optrules_sample_final(internal, anyelement, int) RETURNS anyarray
    AS 'MODULE_PATHNAME' LANGUAGE c IMMUTABLE PARALLEL SAFE;
CREATE FUNCTION optrules_sample_final(internal, anyelement, int, bigint) RETURNS anyarray
    AS 'MODULE_PATHNAME' LANGUAGE c IMMUTABLE PARALLEL SAFE;

-- One sample_cuts for each type, not a polymorphic one: that would return an array of a domain,
-- and the cut just below a frequent value need not meet the domain's constraints.
DO $$
DECLARE
    arguments text;
BEGIN
    FOR arguments IN
        SELECT pg_catalog.concat('value ', type, options)
        FROM pg_catalog.unnest(ARRAY['int2', 'int4', 'int8', 'float4', 'float8', 'numeric',
                                     'date', 'timestamp', 'timestamptz']) AS type,
             pg_catalog.unnest(ARRAY['', ', buckets int', ', buckets int, seed bigint']) AS options
    LOOP
        EXECUTE pg_catalog.format($sql$
            CREATE AGGREGATE sample_cuts(%1$s) (
                SFUNC = optrules_sample_step, STYPE = internal, SSPACE = 8192,
                COMBINEFUNC = optrules_sample_combine, SERIALFUNC = optrules_sample_serialize,
                DESERIALFUNC = optrules_deserialize, FINALFUNC = optrules_sample_final,
                FINALFUNC_EXTRA, PARALLEL = SAFE
            );
            COMMENT ON AGGREGATE sample_cuts(%1$s) IS
                'cuts that split the values into buckets of near equal depth';
        $sql$, arguments);
    END LOOP;
END
$$;

-- Functions over counts

CREATE FUNCTION optimized_support(
    counts bucket_counts, min_confidence float8, shape text DEFAULT 'between'
) RETURNS SETOF optimized_rule
    AS 'MODULE_PATHNAME', 'optrules_counts_support' LANGUAGE c
    IMMUTABLE PARALLEL SAFE COST 10000 ROWS 1;
COMMENT ON FUNCTION optimized_support(bucket_counts, float8, text) IS
    'the ranges with the most rows that reach a confidence, from counts';

CREATE FUNCTION optimized_confidence(
    counts bucket_counts, min_support float8, shape text DEFAULT 'between'
) RETURNS SETOF optimized_rule
    AS 'MODULE_PATHNAME', 'optrules_counts_confidence' LANGUAGE c
    IMMUTABLE PARALLEL SAFE COST 10000 ROWS 1;
COMMENT ON FUNCTION optimized_confidence(bucket_counts, float8, text) IS
    'the most confident ranges that reach a support, from counts';

CREATE FUNCTION optimized_gain(
    counts bucket_counts, min_confidence float8, max_ranges int DEFAULT 1
) RETURNS SETOF optimized_rule
    AS 'MODULE_PATHNAME', 'optrules_counts_gain' LANGUAGE c
    IMMUTABLE PARALLEL SAFE COST 10000 ROWS 1;
COMMENT ON FUNCTION optimized_gain(bucket_counts, float8, int) IS
    'the disjoint ranges with the most hits beyond a confidence, from counts';

CREATE FUNCTION buckets(
    counts bucket_counts
) RETURNS TABLE (
    bucket int, low numeric, high numeric, row_count bigint, hit_count bigint,
    support float8, confidence float8
)
    AS 'MODULE_PATHNAME', 'optrules_buckets' LANGUAGE c
    IMMUTABLE PARALLEL SAFE COST 10000 ROWS 1000;
COMMENT ON FUNCTION buckets(bucket_counts) IS
    'the buckets that have rows';

CREATE FUNCTION plot_rule(
    counts bucket_counts, rule optimized_rule DEFAULT NULL
) RETURNS text
    AS 'MODULE_PATHNAME', 'optrules_plot_rule' LANGUAGE c
    IMMUTABLE PARALLEL SAFE COST 10000;
COMMENT ON FUNCTION plot_rule(bucket_counts, optimized_rule) IS
    'an SVG chart of confidence along the value, with a rule shaded';

-- Functions over tables. STABLE gives all their scans the caller's snapshot. They are PARALLEL
-- UNSAFE because a source can be any view, and so that their own scans can start workers.

CREATE FUNCTION optimized_support(
    source regclass, attribute text, target text, min_confidence float8,
    target_value text DEFAULT NULL, given jsonb DEFAULT NULL, sentinels numeric[] DEFAULT NULL,
    exact boolean DEFAULT true, buckets int DEFAULT 1000, seed bigint DEFAULT 0,
    shape text DEFAULT 'between'
) RETURNS SETOF optimized_rule
    AS 'MODULE_PATHNAME', 'optrules_table_support' LANGUAGE c
    STABLE PARALLEL UNSAFE COST 1000000 ROWS 1;
COMMENT ON FUNCTION optimized_support(
    regclass, text, text, float8, text, jsonb, numeric[], boolean, int, bigint, text
) IS
    'the ranges with the most rows that reach a confidence, from a table';

CREATE FUNCTION optimized_confidence(
    source regclass, attribute text, target text, min_support float8,
    target_value text DEFAULT NULL, given jsonb DEFAULT NULL, sentinels numeric[] DEFAULT NULL,
    exact boolean DEFAULT true, buckets int DEFAULT 1000, seed bigint DEFAULT 0,
    shape text DEFAULT 'between'
) RETURNS SETOF optimized_rule
    AS 'MODULE_PATHNAME', 'optrules_table_confidence' LANGUAGE c
    STABLE PARALLEL UNSAFE COST 1000000 ROWS 1;
COMMENT ON FUNCTION optimized_confidence(
    regclass, text, text, float8, text, jsonb, numeric[], boolean, int, bigint, text
) IS
    'the most confident ranges that reach a support, from a table';

CREATE FUNCTION optimized_gain(
    source regclass, attribute text, target text, min_confidence float8,
    target_value text DEFAULT NULL, given jsonb DEFAULT NULL, sentinels numeric[] DEFAULT NULL,
    exact boolean DEFAULT true, buckets int DEFAULT 1000, seed bigint DEFAULT 0,
    max_ranges int DEFAULT 1
) RETURNS SETOF optimized_rule
    AS 'MODULE_PATHNAME', 'optrules_table_gain' LANGUAGE c
    STABLE PARALLEL UNSAFE COST 1000000 ROWS 1;
COMMENT ON FUNCTION optimized_gain(
    regclass, text, text, float8, text, jsonb, numeric[], boolean, int, bigint, int
) IS
    'the disjoint ranges with the most hits beyond a confidence, from a table';

CREATE FUNCTION mine_rules(
    source regclass, min_support float8 DEFAULT 0.05, min_confidence float8 DEFAULT 0.5,
    attributes text[] DEFAULT NULL, targets text[] DEFAULT NULL, given jsonb DEFAULT NULL,
    buckets int DEFAULT 1000, seed bigint DEFAULT 0
) RETURNS TABLE (
    kind text, attribute text, target text, low numeric, high numeric,
    row_count bigint, hit_count bigint, support float8, confidence float8, lift float8,
    p_value float8, optimal boolean, predicate text
)
    AS 'MODULE_PATHNAME', 'optrules_mine_rules' LANGUAGE c
    STABLE PARALLEL UNSAFE COST 1000000 ROWS 100;
COMMENT ON FUNCTION mine_rules(regclass, float8, float8, text[], text[], jsonb, int, bigint) IS
    'the best rules of every attribute against every target, most significant first';

CREATE FUNCTION optimized_rectangle(
    source regclass, x_attribute text, y_attribute text, target text,
    min_support float8 DEFAULT NULL, min_confidence float8 DEFAULT NULL,
    target_value text DEFAULT NULL, given jsonb DEFAULT NULL,
    buckets int DEFAULT 100, seed bigint DEFAULT 0
) RETURNS TABLE (
    x_attribute text, y_attribute text, target text,
    x_low numeric, x_high numeric, y_low numeric, y_high numeric,
    row_count bigint, hit_count bigint, support float8, confidence float8, lift float8,
    p_value float8, optimal boolean, predicate text
)
    AS 'MODULE_PATHNAME', 'optrules_rectangle' LANGUAGE c
    STABLE PARALLEL UNSAFE COST 1000000 ROWS 1;
COMMENT ON FUNCTION optimized_rectangle(
    regclass, text, text, text, float8, float8, text, jsonb, int, bigint
) IS
    'the best pair of ranges on two attributes, by support or by confidence';

-- What the functions over tables run, here and on remote servers

CREATE FUNCTION optrules_rows(internal) RETURNS tsm_handler
    AS 'MODULE_PATHNAME' LANGUAGE c STRICT;
CREATE FUNCTION optrules_outcomes(VARIADIC "any") RETURNS bytea
    AS 'MODULE_PATHNAME' LANGUAGE c IMMUTABLE PARALLEL SAFE;
CREATE FUNCTION optrules_expect_type("any", bigint) RETURNS boolean
    AS 'MODULE_PATHNAME' LANGUAGE c IMMUTABLE PARALLEL SAFE;
CREATE FUNCTION optrules_scan_step(internal, bytea, boolean, VARIADIC "any") RETURNS internal
    AS 'MODULE_PATHNAME' LANGUAGE c IMMUTABLE PARALLEL SAFE COST 2;
CREATE FUNCTION optrules_scan_combine(internal, internal) RETURNS internal
    AS 'MODULE_PATHNAME' LANGUAGE c IMMUTABLE PARALLEL SAFE;
CREATE FUNCTION optrules_scan_serialize(internal) RETURNS bytea
    AS 'MODULE_PATHNAME' LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE;
CREATE FUNCTION optrules_scan_final(internal) RETURNS bytea
    AS 'MODULE_PATHNAME' LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE;

CREATE AGGREGATE optrules_scan(bytea, boolean, VARIADIC "any") (
    SFUNC = optrules_scan_step, STYPE = internal,
    COMBINEFUNC = optrules_scan_combine, SERIALFUNC = optrules_scan_serialize,
    DESERIALFUNC = optrules_deserialize, FINALFUNC = optrules_scan_final,
    FINALFUNC_MODIFY = READ_WRITE, PARALLEL = SAFE
);

-- UNSAFE keeps the whole query serial, so a sample sees the rows in one order.
CREATE AGGREGATE optrules_serial_scan(bytea, boolean, VARIADIC "any") (
    SFUNC = optrules_scan_step, STYPE = internal, FINALFUNC = optrules_scan_final,
    FINALFUNC_MODIFY = READ_WRITE, PARALLEL = UNSAFE
);

DO $$
DECLARE
    routine regprocedure;
BEGIN
    FOR routine IN
        SELECT objid FROM pg_catalog.pg_depend
        WHERE classid = 'pg_catalog.pg_proc'::regclass AND deptype = 'e'
          AND refobjid = (SELECT oid FROM pg_catalog.pg_extension WHERE extname = 'optrules')
          AND pg_catalog.obj_description(objid, 'pg_proc'::name) IS NULL
    LOOP
        EXECUTE pg_catalog.format('COMMENT ON ROUTINE %s IS %L', routine,
                                  'internal to optrules; not for direct use');
    END LOOP;
END
$$;
