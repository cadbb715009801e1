//! The exact optimum of a single range in a source that was sampled.

use super::refit::BYTES_PER_CELL;
use super::request::Found;
use super::wording::reword;
use super::{Request, Study};
use crate::mining::accumulate::MAX_CELLS;
use crate::mining::bucket::cuts;
use crate::mining::condition::{OPEN, Shape, Subset};
use crate::mining::objective::Objective;
use crate::mining::optimize::{Goal, RangeShape};
use crate::mining::runtime::Result;
use crate::mining::stats::Bucket;
use crate::mining::value::Key;

/// Each pass splits a bucket in at least two, and most often in thousands.
const MAX_PASSES: usize = 12;

impl Study<'_> {
    /// Where the first segment can only be one plain range of hits, makes it the optimum over the
    /// raw values, by splitting the buckets that could hide a better end.
    pub(super) fn refine(&self, request: Request, list: &mut Vec<Found>) -> Result<()> {
        let column = match (self.held.columns.len(), list.first()) {
            (1, _) => 0,
            (_, Some(first)) if request.max_conditions == 1 => first.conditions[0].column,
            _ => return Ok(()),
        };
        let (coded, shape) = (&self.held.table.columns[column], self.held.columns[column].shape);
        if self.held.is_whole || !self.is_plain() || coded.extent.groups > 0 {
            return Ok(());
        }
        let (aim, room) =
            (self.exact_goal(request).0, (self.loader.memory / BYTES_PER_CELL).min(MAX_CELLS / 2));
        let mut pinned = [Found::uncounted(vec![Subset::new(column, Vec::new(), Some(OPEN))])];
        let step = coded.values.len().div_ceil(room.min(1 << 16) / 2).max(1);
        let mut cuts: Vec<Key> = coded.values.iter().step_by(step).copied().collect();
        for pass in 1..=MAX_PASSES {
            let profile = self
                .count(&pinned, true, |_, _| Some(cuts.clone()))?
                .swap_remove(0)
                .profiles
                .swap_remove(0);
            let cells = profile.steps.iter().filter(|cell| cell.has_rows());
            let buckets: Vec<Bucket> =
                cells.map(|c| Bucket { bounds: c.bounds, tally: c.tally }).collect();
            let open = open_buckets(aim, shape, &buckets);
            let parts = (room.saturating_sub(buckets.len()) / open.len().max(1)).max(2);
            if open.is_empty() || pass == MAX_PASSES || buckets.len() > MAX_CELLS / 4 {
                let fit = aim.best(&profile.histogram(column, shape), 1);
                if let Some(fit) = fit {
                    let worded = reword(&fit.condition, &profile, &self.held.columns[column]);
                    pinned[0].conditions = vec![worded];
                    // What is not proved may still improve, and no bound covers a range that wraps.
                    pinned[0].is_optimal = open.is_empty() && shape != Shape::Cyclic;
                    list.splice(..list.len().min(1), pinned);
                }
                break;
            }
            let most = |bucket: &Bucket| parts.min(16 * bucket.tally.weight as usize);
            let finer =
                open.iter().flat_map(|bucket| cuts::equal_width(bucket.bounds, most(bucket)));
            cuts = cuts::normalize(finer.chain(buckets.iter().map(|b| b.bounds.high)).collect());
        }
        Ok(())
    }
}

/// The buckets inside which a better range could end.
fn open_buckets(aim: Goal, shape: Shape, buckets: &[Bucket]) -> Vec<Bucket> {
    let shapes: &[RangeShape] = match shape {
        Shape::OneSided => &[RangeShape::AtLeast, RangeShape::AtMost],
        _ => &[RangeShape::Between],
    };

    let mut open = vec![false; buckets.len()];
    for &shape in shapes {
        aim.over(shape).mark_open(buckets, &mut open);
    }
    buckets.iter().zip(open).filter(|(_, open)| *open).map(|(bucket, _)| *bucket).collect()
}
