\echo Use "ALTER EXTENSION optrules UPDATE TO '0.3.0'" to load this file. \quit

CREATE FUNCTION explain_target(
    source regclass DEFAULT NULL, target text DEFAULT NULL, target_value text DEFAULT NULL,
    direction text DEFAULT 'high',
    attributes text[] DEFAULT NULL, exclude text[] DEFAULT NULL, min_support float8 DEFAULT NULL,
    max_conditions int DEFAULT 3, max_segments int DEFAULT 8, max_p_value float8 DEFAULT 0.05,
    per text DEFAULT NULL, trials text DEFAULT NULL, unit text DEFAULT NULL,
    read_as jsonb DEFAULT NULL, among jsonb DEFAULT NULL, sentinels jsonb DEFAULT NULL,
    weight text DEFAULT NULL, query text DEFAULT NULL, seed bigint DEFAULT 0
) RETURNS TABLE (
    rank int, description text, predicate text, row_count bigint, total numeric, support float8,
    average float8, overall float8, p_value float8, new_rows bigint, new_total numeric,
    new_average float8, conditions jsonb, note text
)
    AS 'MODULE_PATHNAME', 'optrules_explain_target' LANGUAGE c
    STABLE PARALLEL UNSAFE COST 1000000 ROWS 5;
COMMENT ON FUNCTION explain_target IS
    'the few segments that best tell the rows with a high or a low target from the others';

CREATE FUNCTION explain_change(
    source regclass DEFAULT NULL, target text DEFAULT NULL, before jsonb DEFAULT NULL,
    after jsonb DEFAULT NULL, target_value text DEFAULT NULL, statistic text DEFAULT 'average',
    attributes text[] DEFAULT NULL, exclude text[] DEFAULT NULL, min_support float8 DEFAULT NULL,
    max_conditions int DEFAULT 3, max_segments int DEFAULT 8, max_p_value float8 DEFAULT 0.05,
    per text DEFAULT NULL, trials text DEFAULT NULL, unit text DEFAULT NULL,
    read_as jsonb DEFAULT NULL, among jsonb DEFAULT NULL, sentinels jsonb DEFAULT NULL,
    weight text DEFAULT NULL, query text DEFAULT NULL, seed bigint DEFAULT 0
) RETURNS TABLE (
    rank int, description text, predicate text, before_rows bigint, after_rows bigint,
    before_value float8, after_value float8, contribution float8, share float8, rate_effect float8,
    mix_effect float8, overall_before float8, overall_after float8, p_value float8,
    conditions jsonb, note text
)
    AS 'MODULE_PATHNAME', 'optrules_explain_change' LANGUAGE c
    STABLE PARALLEL UNSAFE COST 1000000 ROWS 5;
COMMENT ON FUNCTION explain_change IS
    'the few segments that explain why an average or a total differs between two sets of rows';

-- Saved segments

CREATE FUNCTION check_segments(
    segments jsonb, source regclass DEFAULT NULL, target text DEFAULT NULL,
    target_value text DEFAULT NULL, group_by text DEFAULT NULL,
    per text DEFAULT NULL, trials text DEFAULT NULL, unit text DEFAULT NULL,
    read_as jsonb DEFAULT NULL, among jsonb DEFAULT NULL, sentinels jsonb DEFAULT NULL,
    weight text DEFAULT NULL, query text DEFAULT NULL, seed bigint DEFAULT 0
) RETURNS TABLE (
    group_value text, rank int, description text, predicate text, row_count bigint, total numeric,
    support float8, average float8, low float8, high float8, overall float8, new_rows bigint,
    new_total numeric, new_average float8
)
    AS 'MODULE_PATHNAME', 'optrules_check_segments' LANGUAGE c
    STABLE PARALLEL UNSAFE COST 1000000 ROWS 20;
COMMENT ON FUNCTION check_segments(
    jsonb, regclass, text, text, text, text, text, text, jsonb, jsonb, jsonb, text, text, bigint
) IS
    'counts saved segments on other rows, with an interval for each average';

-- It is STABLE, since a value that was written by hand is read under the session's settings.
CREATE FUNCTION segment_of(item anyelement, segments jsonb) RETURNS int
    AS 'MODULE_PATHNAME', 'optrules_segment_of' LANGUAGE c STABLE STRICT PARALLEL SAFE COST 10;
COMMENT ON FUNCTION segment_of(anyelement, jsonb) IS
    'the rank of the first saved segment that holds a row, or NULL';

-- The page of an explanation

CREATE FUNCTION explain_report(
    source regclass DEFAULT NULL, target text DEFAULT NULL, before jsonb DEFAULT NULL,
    after jsonb DEFAULT NULL, target_value text DEFAULT NULL, statistic text DEFAULT 'average',
    direction text DEFAULT 'high',
    attributes text[] DEFAULT NULL, exclude text[] DEFAULT NULL, min_support float8 DEFAULT NULL,
    max_conditions int DEFAULT 3, max_segments int DEFAULT 8, max_p_value float8 DEFAULT 0.05,
    per text DEFAULT NULL, trials text DEFAULT NULL, unit text DEFAULT NULL,
    read_as jsonb DEFAULT NULL, among jsonb DEFAULT NULL, sentinels jsonb DEFAULT NULL,
    weight text DEFAULT NULL, query text DEFAULT NULL, seed bigint DEFAULT 0
) RETURNS text
    AS 'MODULE_PATHNAME', 'optrules_explain_report' LANGUAGE c
    STABLE PARALLEL UNSAFE COST 1000000;
COMMENT ON FUNCTION explain_report IS
    'one HTML page on a target or on its change, with the segments that explain it';
