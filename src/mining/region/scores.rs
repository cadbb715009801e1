//! The scores of cells, for the dynamic programs.

/// What a cell adds to a region, in the dynamic programs.
pub(super) type Score = i128;

/// The totals of a strip's scores before each cell, and of all.
pub(super) fn running_totals(strip: &[Score]) -> Vec<Score> {
    let totals = strip.iter().scan(0, |total, score| {
        *total += score;
        Some(*total)
    });
    std::iter::once(0).chain(totals).collect()
}
