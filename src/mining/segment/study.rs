//! [`Study::new`] holds the rows in memory, or a sample of them. There the search finds one segment
//! after another. Then passes over the source count them exactly, and if they came from a sample,
//! move their bounds to where all the rows want them.

use super::dataset::loader::Loaded;
use super::request::Found;
use super::{Loader, Request, Segment};
use crate::mining::objective::SegmentTest;
use crate::mining::optimize::Goal;
use crate::mining::runtime::Result;
use crate::mining::stats::Tally;

/// A population that is ready for questions.
pub struct Study<'a> {
    pub(super) loader: Loader<'a>,
    /// What was read.
    pub held: Loaded,
    /// Is told what the study turns to.
    pub(super) progress: &'a dyn Fn(String),
}

impl<'a> Study<'a> {
    /// Reads the source. The caller should check [`Loaded::seen`] and [`Loaded::census`] for faults.
    pub fn new(loader: Loader<'a>, progress: &'a dyn Fn(String)) -> Result<Study<'a>> {
        progress("reading the rows".into());
        Ok(Study { loader, held: loader.read()?, progress })
    }

    /// The covering list.
    pub fn segments(&self, request: Request) -> Result<Vec<Segment>> {
        let test = self.test(request);
        let mut found = self.cover(request, &test)?;
        self.refine(request, &mut found)?;
        let bare = |settled: Vec<(Segment, _)>| Vec::from_iter(settled.into_iter().map(|s| s.0));
        let refit_again = |list: Vec<Segment>| {
            let found = list.into_iter().map(|segment| Found::uncounted(segment.conditions));
            self.refit(request, &test, found.take(request.max_segments).collect(), true).map(bare)
        };

        let mut list = bare(self.refit(request, &test, found, true)?);
        if self.held.is_whole {
            return Ok(list);
        }
        let population = &self.held.seen.population;
        let merit = |a: &Segment, b: &Segment| request.question.compare(&a.all, &b.all, population);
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
                return refit_again(list);
            }
        }
        // It can also put the list in the wrong order. Then the best in all rows moves up.
        if let Some(best @ 1..) = best {
            list[..=best].rotate_right(1);
            return refit_again(list);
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

    pub(super) fn test(&self, request: Request) -> SegmentTest {
        let Request { max_conditions, max_p_value, .. } = request;
        let extents = self.held.table.columns.iter().map(|column| column.extent).collect();
        SegmentTest { extents, max_conditions, max_p_value }
    }

    /// The aim and the population, in the steps of a pass.
    pub(super) fn exact_goal(&self, request: Request) -> (Goal, Tally) {
        let population = self.held.scale.tally(&self.held.seen.population);
        (request.question.scaled_goal(&self.held.scale, population), population)
    }

    /// Whether tallies are plain counts of rows and hits.
    pub(super) fn is_plain(&self) -> bool {
        self.loader.layout.measure.is_none() && self.loader.layout.weight.is_none()
    }
}
