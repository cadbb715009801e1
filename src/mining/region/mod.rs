//! Connected regions of a grid (Fukuda, Morimoto, Morishita and Tokuyama, 1996; Yoda and others,
//! 1997).
//!
//! [`survey`] counts the rows on a grid. [`Field::best`] answers a question about it: for gain by
//! the dynamic programs, and for a threshold by a search that stands on them.

mod chance;
mod convex;
pub mod cover;
mod field;
mod monotone;
pub mod pass;
mod search;
mod shape;
pub mod survey;
mod walk;

pub use self::field::Field;
pub use self::shape::{Block, Region, Run, Shape};

/// The most strips a side that a user may ask for.
pub const MAX_STRIPS: usize = 256;

/// What a cell adds to a region, in the dynamic programs.
type Score = i128;

/// The region of a shape with the highest total of `scores`, which come strip by strip.
fn highest(shape: Shape, scores: &[Score], height: usize) -> Region {
    match shape {
        Shape::Monotone => monotone::highest(scores, height),
        Shape::Convex => convex::highest(scores, height),
    }
}

/// The totals of a strip's scores before each cell, and of all.
fn running_totals(strip: &[Score]) -> Vec<Score> {
    let totals = strip.iter().scan(0, |total, score| {
        *total += score;
        Some(*total)
    });
    std::iter::once(0).chain(totals).collect()
}
