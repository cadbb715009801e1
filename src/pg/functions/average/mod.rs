//! `optimized_average`.
