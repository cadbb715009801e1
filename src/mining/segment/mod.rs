//! Conjunctions of conditions on several columns.
//!
//! [`Study::new`] holds the rows in memory, or a sample of them. There the search finds one segment
//! after another. Then passes over the source count them exactly, and if they came from a sample,
//! move their bounds to where all the rows want them.

mod bitmap;
mod chance;
pub mod column;
pub mod condition;
pub mod count;
mod cover;
pub mod digits;
pub mod notation;
mod objective;
mod observations;

mod pin;
pub mod profile;
mod ranking;
pub mod sample;
mod scores;
mod search;
mod settle;
mod table;
mod thresholds;
mod wording;

pub use count::MAX_CONDITIONS;
pub use ranking::{Bar, Part, Ranked};
pub use sample::{Held, Hold, Spellings};

use self::chance::Judge;
use self::condition::Condition;
use self::cover::Found;
use super::error::Result;
use super::significance::LogP;
use super::tally::Tally;
use super::total::{Ask, Totals};
use crate::mining::optimize::Goal;

/// What the user asks for.
#[derive(Clone, Copy)]
#[allow(missing_docs)]
pub struct Request {
    /// Its direction is that of the study.
    pub ask: Ask,

    pub max_conditions: usize,
    pub max_segments: usize,
    pub max_p_value: f64,
}

/// A segment, counted exactly.
pub struct Segment {
    /// In the order of their columns.
    pub conditions: Vec<Condition>,
    /// The rows that meet them.
    pub all: Totals,
    /// Those that are in no earlier segment.
    pub new: Totals,
    /// How likely such new rows are in noise.
    pub log_p: LogP,
}

/// A population that is ready for questions.
pub struct Study<'a> {
    hold: Hold<'a>,
    /// What was read.
    pub held: Held,
    /// Is told what the study turns to.
    progress: &'a dyn Fn(String),
}

impl<'a> Study<'a> {
    /// Reads the source. The caller should check [`Held::seen`] and [`Held::census`] for faults.
    pub fn new(hold: Hold<'a>, progress: &'a dyn Fn(String)) -> Result<Study<'a>> {
        progress("reading the rows".into());
        Ok(Study { hold, held: hold.read()?, progress })
    }

    /// The covering list.
    pub fn segments(&self, request: Request) -> Result<Vec<Segment>> {
        let judge = self.judge(request);
        let mut found = self.cover(request, &judge);
        self.pin(request, &mut found)?;
        let bare = |settled: Vec<(Segment, _)>| Vec::from_iter(settled.into_iter().map(|s| s.0));
        let settle_again = |list: Vec<Segment>| {
            let found = list.into_iter().map(|segment| Found::uncounted(segment.conditions));
            self.settle(request, &judge, found.take(request.max_segments).collect(), true).map(bare)
        };

        let mut list = bare(self.settle(request, &judge, found, true)?);
        if self.held.is_whole {
            return Ok(list);
        }
        let population = &self.held.seen.population;
        let merit = |a: &Segment, b: &Segment| request.ask.compare(&a.all, &b.all, population);
        let best = (0..list.len()).rev().max_by(|&a, &b| merit(&list[a], &list[b]));
        // A sample can miss a column that is plain in all rows, or be misled by luck.
        if best.is_none() || self.is_starved() {
            let mut singles = Vec::new();
            self.settle_each(request, |segment, _| singles.push(segment))?;
            singles.sort_by(|a, b| merit(b, a));
            if singles
                .first()
                .is_some_and(|one| best.is_none_or(|at| merit(one, &list[at]).is_gt()))
            {
                list.extend(singles);
                list.sort_by(|a, b| merit(b, a));
                return settle_again(list);
            }
        }
        // It can also put the list in the wrong order. Then the best in all rows moves up.
        if let Some(best @ 1..) = best {
            list[..=best].rotate_right(1);
            return settle_again(list);
        }
        Ok(list)
    }

    /// Whether memory held so few of the rows that the search sees only strong effects.
    pub fn is_starved(&self) -> bool {
        const FEW_ROWS: usize = 1500;
        !self.held.is_whole
            && self.held.table.tallies.len() < FEW_ROWS
            && self.held.columns.len() > 8
    }

    fn judge(&self, request: Request) -> Judge {
        let Request { max_conditions, max_p_value, .. } = request;
        let extents = self.held.table.columns.iter().map(|column| column.extent).collect();
        Judge { extents, max_conditions, max_p_value }
    }

    /// The aim and the population, in the steps of a pass.
    fn exact_goal(&self, request: Request) -> (Goal, Tally) {
        let population = self.held.scale.tally(&self.held.seen.population);
        (request.ask.scaled_goal(&self.held.scale, population), population)
    }

    /// Whether tallies are plain counts of rows and hits.
    fn is_plain(&self) -> bool {
        self.hold.layout.measure.is_none() && self.hold.layout.weight.is_none()
    }
}
