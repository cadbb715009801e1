//! The pass that counts segments exactly, with a profile of each condition.

use serde::{Deserialize, Serialize};

use super::chance::Evidence;
use super::column::{Coder, Coding, HAS_VALUE};
use super::condition::Condition;
use super::profile::Profile;
use super::scores::Scores;
use crate::mining::bucket::search::Tree;
use crate::mining::scan::batch::{Batch, Form};
use crate::mining::tally::Tally;
use crate::mining::total::{Entries, Layout, Seen, Totals};
use crate::mining::value::Key;

/// The most conditions in a segment.
pub const MAX_CONDITIONS: usize = 8;
/// The most cells in all the profiles of a pass.
pub const MAX_CELLS: usize = 8 << 20;

/// A condition, and the cuts of its profile if one is wanted.
pub type Probe = (Condition, Option<Vec<Key>>);

/// What to count.
#[derive(Clone, Serialize, Deserialize)]
#[allow(missing_docs)]
pub struct Count {
    pub layout: Layout,
    pub scores: Scores,
    /// One for each column that conditions refer to.
    pub coders: Vec<Coder>,
    pub segments: Vec<Vec<Probe>>,
    /// Whether a segment's rows are no longer new for those after it.
    pub covers: bool,
}

impl Count {
    /// Whether it fits batches of these columns and targets.
    pub fn is_sound(&self, forms: &[Form], targets: usize) -> bool {
        let cells = |(condition, cuts): &Probe| {
            let groups = self.coders.get(condition.column)?.groups();
            let is_sound = condition.groups.iter().all(|&group| (group as usize) < groups)
                && cuts.as_ref().is_none_or(|cuts| cuts.is_sorted());
            is_sound.then(|| groups / 64 + cuts.as_ref().map_or(1, |cuts| groups + cuts.len() + 1))
        };
        let cells: Option<usize> = self.segments.iter().flatten().map(cells).sum();
        self.layout.is_sound(forms, targets)
            && self.scores.is_sound()
            && self.coders.len() <= forms.len()
            && self.coders.iter().zip(forms).all(|(coder, &form)| coder.is_sound(form))
            && self.segments.iter().all(|probes| (1..=MAX_CONDITIONS).contains(&probes.len()))
            && cells.is_some_and(|cells| cells <= MAX_CELLS)
    }
}

/// The counts of one segment.
#[derive(Default, Serialize, Deserialize)]
pub struct Counts {
    /// Its new rows.
    pub new: Totals,
    /// Its rows that are in earlier segments.
    pub old: Totals,
    /// The observations in all rows that are in no earlier segment.
    pub free: Evidence,
    /// The profiles that were wanted.
    pub profiles: Vec<Profile>,
}

impl Counts {
    /// All its rows.
    pub fn all(&self) -> Totals {
        [&self.new, &self.old].into_iter().sum()
    }
}

/// What was counted.
#[derive(Serialize, Deserialize)]
#[allow(missing_docs)]
pub struct Counted {
    pub segments: Vec<Counts>,
    pub seen: Seen,
}

impl Counted {
    /// Adds the counts of other rows. False if those were of other segments.
    pub fn merge(&mut self, other: Counted) -> bool {
        self.seen.merge(other.seen);
        self.segments.len() == other.segments.len()
            && self.segments.iter_mut().zip(other.segments).all(|(ours, more)| {
                ours.new += &more.new;
                ours.old += &more.old;
                ours.free += more.free;
                ours.profiles.len() == more.profiles.len()
                    && ours.profiles.iter_mut().zip(&more.profiles).all(|(a, b)| a.merge(b))
            })
    }
}

/// A probe at work.
struct Test {
    condition: Condition,
    /// Whether each group fails it.
    fails: Vec<bool>,
    tree: Option<Tree>,
}

/// A column of the current batch.
struct Read {
    coding: Coding,
    groups: Vec<u32>,
    keys: Vec<Key>,
}

impl Test {
    /// Sets a bit for each row that fails.
    fn mark(&self, column: &Read, bit: u8, failed: &mut [u8]) {
        let rows = failed.iter_mut().zip(column.groups.iter().zip(&column.keys));
        rows.for_each(|(failed, (&group, &key))| {
            let outside = !self.condition.has_value(key);
            *failed |= bit * u8::from(self.fails.get(group as usize).copied().unwrap_or(outside));
        });
    }
}

/// A [`Count`] being carried out.
pub struct Counter {
    entries: Entries,
    scores: Scores,
    columns: Vec<Read>,
    tests: Vec<Vec<Test>>,
    counts: Vec<Counts>,
    covers: bool,
}

impl Counter {
    /// Starts on a sound task.
    pub fn new(count: Count) -> Counter {
        let (mut tests, mut counts) = (Vec::new(), Vec::new());
        for probes in count.segments {
            let mut profiles = Vec::new();
            let test = |(condition, cuts): Probe| {
                let mut fails = vec![true; count.coders[condition.column].groups()];
                condition.groups.iter().for_each(|&group| fails[group as usize] = false);
                let tree = cuts.map(|cuts| Tree::new(&cuts));
                profiles
                    .extend(tree.as_ref().map(|tree| Profile::new(fails.len(), tree.buckets())));
                Test { condition, fails, tree }
            };
            tests.push(probes.into_iter().map(test).collect());
            counts.push(Counts { profiles, ..Counts::default() });
        }
        let read =
            |coder| Read { coding: Coding::new(coder), groups: Vec::new(), keys: Vec::new() };
        let columns = count.coders.into_iter().map(read).collect();
        let (entries, scores) = (Entries::new(count.layout), count.scores);
        Counter { entries, scores, columns, tests, counts, covers: count.covers }
    }

    /// Takes some rows.
    pub fn add(&mut self, batch: &Batch) {
        let Counter { entries, scores, columns, .. } = self;
        entries.read(batch);
        for (read, column) in columns.iter_mut().zip(&batch.columns) {
            read.coding.read(column, &mut read.groups, &mut read.keys);
        }
        let known: Vec<usize> = (0..batch.rows()).filter(|&row| entries.known()[row]).collect();
        // What each row adds to a cell, which is nothing once it is not new.
        let mut sums = vec![(Tally::default(), Evidence::default()); batch.rows()];
        let mut free = Evidence::default();
        for &row in &known {
            let value = entries.value(row);
            sums[row] = (scores.tally(entries.weight(row), value), scores.evidence(value, 1));
            free += sums[row].1;
        }

        let (mut failed, mut rows, mut keys) = (vec![0; batch.rows()], Vec::new(), Vec::new());
        for (tests, counts) in self.tests.iter().zip(&mut self.counts) {
            failed.fill(0);
            for (at, test) in tests.iter().enumerate() {
                test.mark(&columns[test.condition.column], 1 << at, &mut failed);
            }
            let profiled =
                tests.iter().enumerate().filter_map(|(at, t)| Some((at, t, t.tree.as_ref()?)));
            for ((at, test, tree), profile) in profiled.zip(&mut counts.profiles) {
                let column = &columns[test.condition.column];
                select(&known, &mut rows, |row| failed[row] & !(1 << at) == 0);
                rows.retain(|&row| {
                    if let Some(cell) = profile.groups.get_mut(column.groups[row] as usize) {
                        cell.add(0, sums[row].0, sums[row].1);
                    }
                    column.groups[row] == HAS_VALUE
                });
                keys.clear();
                keys.extend(rows.iter().map(|&row| column.keys[row]));
                tree.for_each(&keys, |at, place| {
                    let (tally, evidence) = sums[rows[at]];
                    profile.steps[place].add(keys[at], tally, evidence);
                });
            }
            counts.free += free;
            select(&known, &mut rows, |row| failed[row] == 0);
            for &row in &rows {
                let is_new = sums[row].1.rows > 0;
                entries.add_to(if is_new { &mut counts.new } else { &mut counts.old }, row);
                if self.covers {
                    free = free - std::mem::take(&mut sums[row]).1;
                }
            }
        }
    }

    /// What was counted.
    pub fn finish(self) -> Counted {
        Counted { segments: self.counts, seen: self.entries.finish() }
    }
}

/// Puts the wanted ones of `all` in `rows`, without a branch.
#[inline]
fn select(all: &[usize], rows: &mut Vec<usize>, is_wanted: impl Fn(usize) -> bool) {
    rows.resize(all.len(), 0);
    let mut len = 0;
    for &row in all {
        rows[len] = row;
        len += usize::from(is_wanted(row));
    }
    rows.truncate(len);
}
