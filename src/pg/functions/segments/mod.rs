//! `mine_segments`, `mine_averages` and `rank_attributes`.
