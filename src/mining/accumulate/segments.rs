//! The pass that counts segments exactly, with a profile of each condition.

use serde::{Deserialize, Serialize};

use super::accumulator::merge_each;
use super::{Accumulator, Profile};
use crate::mining::batch::{Batch, Form};
use crate::mining::bucket::Tree;
use crate::mining::condition::subset::is_within;
use crate::mining::condition::{BinMapper, Binner, Bitmap, HAS_VALUE, Subset};
use crate::mining::objective::{Evidence, Scores};
use crate::mining::runtime::Result;
use crate::mining::stats::{OutcomeLayout, OutcomeValues, Seen, Tally, Totals};
use crate::mining::value::Key;

/// The most conditions in a segment. One more may name its side of a comparison.
pub const MAX_CONDITIONS: usize = 8;
/// The most cells in all the profiles of a pass.
pub const MAX_CELLS: usize = 8 << 20;

/// A condition, and the cuts of its profile if one is wanted.
pub type Probe = (Subset, Option<Vec<Key>>);

/// What to count.
#[derive(Clone, Serialize, Deserialize)]
#[allow(missing_docs)]
pub struct SegmentTask {
    pub layout: OutcomeLayout,
    pub scores: Scores,
    /// One for each column that conditions refer to.
    pub mappers: Vec<BinMapper>,
    pub segments: Vec<Vec<Probe>>,
    /// Whether a segment's rows are no longer new for those after it.
    pub covers: bool,
}

impl SegmentTask {
    /// Whether it fits batches of these columns and targets.
    pub fn is_valid(&self, forms: &[Form], targets: usize) -> bool {
        let cells = |(condition, cuts): &Probe| {
            let groups = self.mappers.get(condition.column)?.groups();
            let is_valid = condition.groups.iter().all(|&group| (group as usize) < groups)
                && cuts.as_ref().is_none_or(|cuts| cuts.is_sorted());
            is_valid.then(|| groups / 64 + cuts.as_ref().map_or(1, |cuts| groups + cuts.len() + 1))
        };
        let cells: Option<usize> = self.segments.iter().flatten().map(cells).sum();
        self.layout.is_valid(forms, targets)
            && self.scores.is_valid()
            && self.mappers.len() <= forms.len()
            && self.mappers.iter().zip(forms).all(|(mapper, &form)| mapper.is_valid(form))
            && self.segments.iter().all(|probes| (1..=MAX_CONDITIONS + 1).contains(&probes.len()))
            && cells.is_some_and(|cells| cells <= MAX_CELLS)
    }
}

/// The counts of one segment.
#[derive(Default, Serialize, Deserialize)]
pub struct SegmentCounts {
    /// Its new rows.
    pub new: Totals,
    /// Its rows that are in earlier segments.
    pub old: Totals,
    /// The observations in all rows that are in no earlier segment.
    pub uncovered: Evidence,
    /// The profiles that were wanted.
    pub profiles: Vec<Profile>,
}

impl SegmentCounts {
    /// All its rows.
    pub fn all(&self) -> Totals {
        [&self.new, &self.old].into_iter().sum()
    }
}

/// What was counted.
#[derive(Serialize, Deserialize)]
#[allow(missing_docs)]
pub struct ListCounts {
    pub segments: Vec<SegmentCounts>,
    pub seen: Seen,
}

/// A probe at work.
struct RunningProbe {
    condition: Subset,
    /// Whether each group meets it.
    meets: Vec<bool>,
    cuts: Option<(Vec<Key>, Tree)>,
}

/// A column of the current batch.
struct Read {
    coding: Binner,
    groups: Vec<u32>,
    keys: Vec<Key>,
    /// The rows that are in a group, if any are.
    grouped: Option<Bitmap>,
}

/// What a row adds to a cell, which is nothing once it is not new.
type RowSums = (Tally, Evidence);

/// Past this many cuts, a tree finds a row's cell sooner than comparing with each.
const FEW_CUTS: usize = 4;

impl RunningProbe {
    /// The rows of a batch that meet the condition.
    fn select(&self, column: &Read) -> Bitmap {
        let by_group = || Bitmap::of(&column.groups, |g| self.meets.get(g as usize) == Some(&true));
        let Some(range) = self.condition.range else { return by_group() };
        let mut rows = Bitmap::of(&column.keys, |key| is_within(range, key));
        if let Some(grouped) = &column.grouped {
            rows.remove(grouped);
            if !self.condition.groups.is_empty() {
                rows.add(&by_group());
            }
        }
        rows
    }

    /// Adds the rows that meet the other conditions to the profile.
    fn count(&self, column: &Read, mut rows: Bitmap, sums: &[RowSums], profile: &mut Profile) {
        let Some((cuts, tree)) = &self.cuts else { return };
        if let Some(grouped) = &column.grouped {
            rows.within([grouped]).for_each(|row| {
                profile.groups[column.groups[row] as usize].add(0, sums[row].0, sums[row].1);
            });
            rows.remove(grouped);
        }
        let mut add = |row: usize, place: usize| {
            profile.steps[place].add(column.keys[row], sums[row].0, sums[row].1);
        };
        if cuts.len() <= FEW_CUTS {
            return rows.for_each(|row| {
                add(row, cuts.iter().filter(|&&cut| cut < column.keys[row]).count())
            });
        }
        let mut listed = Vec::with_capacity(sums.len());
        rows.for_each(|row| listed.push(row));
        let keys: Vec<Key> = listed.iter().map(|&row| column.keys[row]).collect();
        tree.for_each(&keys, |at, place| add(listed[at], place));
    }
}

/// A [`SegmentTask`] being carried out.
pub struct SegmentCounter {
    entries: OutcomeValues,
    scores: Scores,
    columns: Vec<Read>,
    tests: Vec<Vec<RunningProbe>>,
    counts: Vec<SegmentCounts>,
    covers: bool,
}

impl Accumulator for SegmentCounter {
    type Task = SegmentTask;
    type Output = Box<ListCounts>;
    const NEEDS_WHOLE_ROWS: bool = true;

    fn start(count: SegmentTask, forms: &[Form], targets: usize) -> Option<Self> {
        let count = Some(count).filter(|count| count.is_valid(forms, targets))?;
        let (mut tests, mut counts) = (Vec::new(), Vec::new());
        for probes in count.segments {
            let mut profiles = Vec::new();
            let test = |(condition, cuts): Probe| {
                let mut meets = vec![false; count.mappers[condition.column].groups()];
                condition.groups.iter().for_each(|&group| meets[group as usize] = true);
                profiles
                    .extend(cuts.as_ref().map(|cuts| Profile::new(meets.len(), cuts.len() + 1)));
                RunningProbe {
                    condition,
                    meets,
                    cuts: cuts.map(|cuts| (cuts.clone(), Tree::new(&cuts))),
                }
            };
            tests.push(probes.into_iter().map(test).collect());
            counts.push(SegmentCounts { profiles, ..SegmentCounts::default() });
        }
        let read = |mapper| Read {
            coding: Binner::new(mapper),
            groups: Vec::new(),
            keys: Vec::new(),
            grouped: None,
        };
        let columns = count.mappers.into_iter().map(read).collect();
        let (entries, scores) = (OutcomeValues::new(count.layout), count.scores);
        Some(SegmentCounter { entries, scores, columns, tests, counts, covers: count.covers })
    }

    fn update(&mut self, batch: &Batch) {
        let SegmentCounter { entries, scores, columns, .. } = self;
        entries.read(batch);
        for (read, column) in columns.iter_mut().zip(&batch.columns) {
            read.coding.read(column, &mut read.groups, &mut read.keys);
            let has_groups =
                read.groups.iter().fold(HAS_VALUE, |all, group| all & group) != HAS_VALUE;
            read.grouped = has_groups.then(|| Bitmap::of(&read.groups, |group| group != HAS_VALUE));
        }
        let known = Bitmap::of(entries.known(), |known| known);
        let mut new = known.clone();
        let (mut sums, mut uncovered) =
            (vec![RowSums::default(); batch.rows()], Evidence::default());
        known.for_each(|row| {
            let (weight, value) = (entries.weight(row), entries.value(row));
            sums[row] = (scores.tally(weight, value), scores.evidence(weight, value, 1));
            uncovered += sums[row].1;
        });

        for (tests, counts) in self.tests.iter().zip(&mut self.counts) {
            let column = |test: &RunningProbe| &columns[test.condition.column];
            let rows: Vec<Bitmap> = tests.iter().map(|test| test.select(column(test))).collect();
            let profiled = tests.iter().enumerate().filter(|(_, test)| test.cuts.is_some());
            for ((at, test), profile) in profiled.zip(&mut counts.profiles) {
                let others = known.within(rows[..at].iter().chain(&rows[at + 1..]));
                test.count(column(test), others, &sums, profile);
            }
            counts.uncovered += uncovered;
            let inside = known.within(&rows);
            inside.for_each(|row| {
                entries.add_to(if new.has(row) { &mut counts.new } else { &mut counts.old }, row);
                if self.covers {
                    uncovered = uncovered - std::mem::take(&mut sums[row]).1;
                }
            });
            if self.covers {
                new.remove(&inside);
            }
        }
    }

    fn finish(self) -> Box<ListCounts> {
        Box::new(ListCounts { segments: self.counts, seen: self.entries.finish() })
    }

    fn merge(sum: &mut Box<ListCounts>, more: Box<ListCounts>) -> Result<()> {
        sum.seen.merge(more.seen);
        merge_each(&mut sum.segments, more.segments, |sum, more| {
            sum.new += &more.new;
            sum.old += &more.old;
            sum.uncovered += more.uncovered;
            merge_each(&mut sum.profiles, more.profiles, Profile::merge)
        })
    }
}
