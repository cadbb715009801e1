//! `optimized_region`, `plot_region` and `target_report`.
