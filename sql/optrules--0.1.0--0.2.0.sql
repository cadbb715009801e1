\echo Use "ALTER EXTENSION optrules UPDATE TO '0.2.0'" to load this file. \quit

-- Functions over tables are STABLE and PARALLEL UNSAFE, as in 0.1.0.

-- Segments

CREATE FUNCTION mine_segments(
    source regclass DEFAULT NULL, target text DEFAULT NULL, min_support float8 DEFAULT NULL,
    min_confidence float8 DEFAULT NULL, target_value text DEFAULT NULL,
    attributes text[] DEFAULT NULL, exclude text[] DEFAULT NULL, max_conditions int DEFAULT 3,
    max_segments int DEFAULT 10, max_p_value float8 DEFAULT 0.05, shape text DEFAULT 'between',
    among jsonb DEFAULT NULL, sentinels jsonb DEFAULT NULL, weight text DEFAULT NULL,
    query text DEFAULT NULL, seed bigint DEFAULT 0
) RETURNS TABLE (
    rank int, predicate text, row_count bigint, hit_count bigint, support float8,
    confidence float8, lift float8, recall float8, p_value float8, new_rows bigint,
    new_hits bigint, target text, conditions jsonb
)
    AS 'MODULE_PATHNAME', 'optrules_mine_segments' LANGUAGE c
    STABLE PARALLEL UNSAFE COST 1000000 ROWS 10;
COMMENT ON FUNCTION mine_segments(
    regclass, text, float8, float8, text, text[], text[], int, int, float8, text,
    jsonb, jsonb, text, text, bigint
) IS
    'the best segments for a yes/no target: conditions on several columns, numbers and categories';

CREATE FUNCTION mine_averages(
    source regclass DEFAULT NULL, measure text DEFAULT NULL, min_support float8 DEFAULT NULL,
    min_average float8 DEFAULT NULL, max_average float8 DEFAULT NULL, direction text DEFAULT NULL,
    attributes text[] DEFAULT NULL, exclude text[] DEFAULT NULL, max_conditions int DEFAULT 3,
    max_segments int DEFAULT 10, max_p_value float8 DEFAULT 0.05, shape text DEFAULT 'between',
    among jsonb DEFAULT NULL, sentinels jsonb DEFAULT NULL, weight text DEFAULT NULL,
    query text DEFAULT NULL, seed bigint DEFAULT 0
) RETURNS TABLE (
    rank int, predicate text, row_count bigint, total numeric, support float8, average float8,
    overall float8, p_value float8, new_rows bigint, new_total numeric, measure text,
    conditions jsonb
)
    AS 'MODULE_PATHNAME', 'optrules_mine_averages' LANGUAGE c
    STABLE PARALLEL UNSAFE COST 1000000 ROWS 10;
COMMENT ON FUNCTION mine_averages(
    regclass, text, float8, float8, float8, text, text[], text[], int, int, float8, text,
    jsonb, jsonb, text, text, bigint
) IS
    'the segments where the average of a measure is highest or lowest';

CREATE FUNCTION rank_attributes(
    source regclass DEFAULT NULL, target text DEFAULT NULL, target_value text DEFAULT NULL,
    attributes text[] DEFAULT NULL, exclude text[] DEFAULT NULL, shape text DEFAULT 'between',
    among jsonb DEFAULT NULL, sentinels jsonb DEFAULT NULL, weight text DEFAULT NULL,
    query text DEFAULT NULL, seed bigint DEFAULT 0
) RETURNS TABLE (
    rank int, attribute text, predicate text, row_count bigint, support float8, average float8,
    overall float8, gain float8, p_value float8, left_out text
)
    AS 'MODULE_PATHNAME', 'optrules_rank_attributes' LANGUAGE c
    STABLE PARALLEL UNSAFE COST 1000000 ROWS 20;
COMMENT ON FUNCTION rank_attributes(
    regclass, text, text, text[], text[], text, jsonb, jsonb, text, text, bigint
) IS
    'which columns matter for a target or a measure: each with its one best condition';

-- Regions, pictures and the report

CREATE TYPE region_rule AS (
    x_attribute text, y_attribute text, target text,
    row_count bigint, hit_count bigint, support float8, confidence float8, lift float8,
    recall float8, p_value float8, predicate text, cells jsonb
);
COMMENT ON TYPE region_rule IS
    'a connected region of a grid over two attributes, with its counts and its cells';

CREATE FUNCTION optimized_region(
    source regclass DEFAULT NULL, x_attribute text DEFAULT NULL, y_attribute text DEFAULT NULL,
    target text DEFAULT NULL, min_support float8 DEFAULT NULL, min_confidence float8 DEFAULT NULL,
    target_value text DEFAULT NULL, shape text DEFAULT 'convex', buckets int DEFAULT 32,
    among jsonb DEFAULT NULL, sentinels jsonb DEFAULT NULL, weight text DEFAULT NULL,
    query text DEFAULT NULL, seed bigint DEFAULT 0
) RETURNS SETOF region_rule
    AS 'MODULE_PATHNAME', 'optrules_region' LANGUAGE c
    STABLE PARALLEL UNSAFE COST 1000000 ROWS 1;
COMMENT ON FUNCTION optimized_region(
    regclass, text, text, text, float8, float8, text, text, int, jsonb, jsonb, text, text, bigint
) IS
    'the best connected region on two attributes, by gain, support or confidence';

CREATE FUNCTION plot_region(region region_rule) RETURNS text
    AS 'MODULE_PATHNAME', 'optrules_plot_region' LANGUAGE c
    IMMUTABLE STRICT PARALLEL SAFE COST 10000;
COMMENT ON FUNCTION plot_region(region_rule) IS
    'an SVG heat map of confidence on the grid, with the region outlined';

CREATE FUNCTION target_report(
    source regclass DEFAULT NULL, target text DEFAULT NULL, target_value text DEFAULT NULL,
    attributes text[] DEFAULT NULL, exclude text[] DEFAULT NULL,
    among jsonb DEFAULT NULL, sentinels jsonb DEFAULT NULL, weight text DEFAULT NULL,
    query text DEFAULT NULL, seed bigint DEFAULT 0
) RETURNS text
    AS 'MODULE_PATHNAME', 'optrules_target_report' LANGUAGE c
    STABLE PARALLEL UNSAFE COST 1000000;
COMMENT ON FUNCTION target_report(
    regclass, text, text, text[], text[], jsonb, jsonb, text, text, bigint
) IS
    'one HTML page on a target or a measure: its segments, and a chart for each column that matters';

-- Measures

CREATE FUNCTION optimized_average(
    source regclass DEFAULT NULL, attribute text DEFAULT NULL, measure text DEFAULT NULL,
    min_support float8 DEFAULT NULL, min_average float8 DEFAULT NULL,
    max_average float8 DEFAULT NULL, direction text DEFAULT NULL, shape text DEFAULT 'between',
    among jsonb DEFAULT NULL, sentinels jsonb DEFAULT NULL, weight text DEFAULT NULL,
    query text DEFAULT NULL, seed bigint DEFAULT 0
) RETURNS TABLE (
    attribute text, measure text, low numeric, high numeric, row_count bigint, total numeric,
    support float8, average float8, overall float8, p_value float8, optimal boolean, predicate text
)
    AS 'MODULE_PATHNAME', 'optrules_average' LANGUAGE c
    STABLE PARALLEL UNSAFE COST 1000000 ROWS 1;
COMMENT ON FUNCTION optimized_average(
    regclass, text, text, float8, float8, float8, text, text, jsonb, jsonb, text, text, bigint
) IS
    'the range of an attribute where the average of a measure is highest or lowest';
