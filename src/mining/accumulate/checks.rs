//! The pass that counts given segments in each group of rows, with what their intervals need.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use super::Accumulator;
use super::accumulator::add_each;
use super::sample::hash::{hash_word, mix};
use crate::mining::batch::{Batch, Form, Vector};
use crate::mining::exact::Amount;
use crate::mining::runtime::{Result, codec, host};
use crate::mining::significance::Sampled;
use crate::mining::stats::{
    OutcomeLayout, OutcomeValues, Powers, Seen, Spread, Totals, WeightRole,
};
use crate::mining::value::Kind;

/// The yes/no tests in a column of `bigint`.
pub const FLAGS_PER_COLUMN: usize = 63;
/// The most groups, and the most parts in all of them.
const MAX_GROUPS: usize = 1000;
const MAX_PARTS: usize = 101 * MAX_GROUPS;

/// What to count. A batch has the columns of flags, then the group's, then the unit's.
#[derive(Clone, Copy, Serialize, Deserialize)]
pub struct CheckTask {
    /// Where the outcomes and the weights are.
    pub layout: OutcomeLayout,
    /// How many columns of flags there are.
    pub flag_columns: usize,
    /// The first so many flags say whether a row is in a segment.
    pub segments: usize,
    /// Whether there is a category that parts the rows into groups.
    pub has_groups: bool,
    /// Whether there is a column whose equal values tie rows together.
    pub has_units: bool,
}

impl CheckTask {
    /// The most groups that it counts.
    pub fn max_groups(&self) -> usize {
        MAX_GROUPS.min(MAX_PARTS / (self.segments + 1))
    }

    /// Units are hashed into this many sets in each part. It is a power of two that only falls as
    /// groups turn up, so the sets at the end do not depend on who took which rows.
    fn unit_sets(&self, groups: usize) -> usize {
        const IN_ALL: usize = 1 << 18;
        1 << (IN_ALL / (groups.max(1) * (self.segments + 1))).clamp(4, 1024).ilog2()
    }
}

/// The rows of one group that are in one segment, or in none.
#[derive(Clone, Default, Serialize, Deserialize)]
pub struct PartCounts {
    /// All of them.
    pub all: Totals,
    /// Those in no earlier segment.
    pub new: Totals,
    spread: Option<Box<Spread>>,
    /// The weight and the total of each set of units. It is empty until there is a row.
    units: Vec<[Amount; 2]>,
}

impl PartCounts {
    /// What its interval follows from.
    pub fn sampled(&self) -> Sampled<'_> {
        let units = Some(&self.units[..]).filter(|units| !units.is_empty());
        Sampled { totals: &self.all, spread: self.spread.as_deref(), units }
    }

    fn add_unit(&mut self, sets: usize, hash: usize, weight: &Amount, total: &Amount) {
        if self.units.is_empty() {
            self.units = host::filled(Default::default(), sets);
        }
        let set = hash & (self.units.len() - 1);
        self.units[set][0] += weight;
        self.units[set][1] += total;
    }

    fn add_units(&mut self, sets: usize, units: Vec<[Amount; 2]>) {
        for (hash, [weight, total]) in units.iter().enumerate() {
            self.add_unit(sets, hash, weight, total);
        }
    }
}

/// What was counted.
#[derive(Serialize, Deserialize)]
pub struct CheckCounts {
    task: CheckTask,
    /// The word of each group that has rows, with its position in `parts`.
    places: BTreeMap<Option<Vec<u8>>, usize>,
    /// For each group, each segment and then the rest.
    parts: Vec<Vec<PartCounts>>,
    /// Whether there are more groups than are counted. The counts then mean nothing.
    pub has_too_many: bool,
    /// The flags that some row had, in the population or not.
    flags: Vec<i64>,
    /// What the rows held.
    pub seen: Seen,
}

impl CheckCounts {
    /// The words of the groups.
    pub fn words(&self) -> Vec<Option<Vec<u8>>> {
        self.places.keys().cloned().collect()
    }

    /// Whether some row had a flag.
    pub fn saw(&self, flag: usize) -> bool {
        let column = self.flags.get(flag / FLAGS_PER_COLUMN);
        column.is_some_and(|flags| flags >> (flag % FLAGS_PER_COLUMN) & 1 == 1)
    }

    /// Takes out the sum of some groups: each segment, and then the rest.
    pub fn take(&mut self, words: &[Option<Vec<u8>>]) -> Result<Vec<PartCounts>> {
        let mut sum = vec![PartCounts::default(); self.task.segments + 1];
        let sets = self.task.unit_sets(self.places.len());
        for &place in words.iter().filter_map(|word| self.places.get(word)) {
            let parts = self.parts.get_mut(place).ok_or_else(codec::unexpected)?;
            add_parts(&mut sum, std::mem::take(parts), sets)?;
        }
        Ok(sum)
    }

    /// The position of a group, unless there is no room for it.
    fn place(&mut self, word: Option<Vec<u8>>) -> Option<usize> {
        if let Some(&place) = self.places.get(&word) {
            return Some(place);
        }
        let place = self.parts.len();
        self.has_too_many |= place >= self.task.max_groups();
        if self.has_too_many {
            return None;
        }
        let sets = self.task.unit_sets(place + 1);
        if sets < self.task.unit_sets(place) {
            for part in self.parts.iter_mut().flatten() {
                let units = std::mem::take(&mut part.units);
                part.add_units(sets, units);
            }
        }
        self.places.insert(word, place);
        self.parts.push(host::filled(PartCounts::default(), self.task.segments + 1));
        Some(place)
    }
}

fn add_parts(sums: &mut [PartCounts], more: Vec<PartCounts>, sets: usize) -> Result<()> {
    host::tick();
    add_each(sums, more, |sum, more| {
        sum.all += &more.all;
        sum.new += &more.new;
        more.spread.inspect(|more| sum.spread.get_or_insert_default().merge(more));
        sum.add_units(sets, more.units);
    })
}

/// A [`CheckTask`] being carried out.
pub struct Checker {
    values: OutcomeValues,
    counts: CheckCounts,
    /// Whether units are codes of words, and not keys.
    units_are_words: bool,
}

impl Checker {
    fn unit_hashes(&self, column: &Vector) -> Vec<usize> {
        let words = Vec::from_iter(column.words.iter().map(hash_word));
        let hash = |row| match column.get(row) {
            Some(code) if self.units_are_words => words[code as usize],
            key => mix(key.unwrap_or(0) as u64, 1),
        };
        (0..column.keys.len()).map(|row| mix(hash(row), 2) as usize).collect()
    }
}

impl Accumulator for Checker {
    type Task = CheckTask;
    type Output = Box<CheckCounts>;
    const NEEDS_WHOLE_ROWS: bool = true;

    fn start(task: CheckTask, forms: &[Form], targets: usize) -> Option<Self> {
        let (flags, others) = forms.split_at_checked(task.flag_columns)?;
        let unit = others.get(usize::from(task.has_groups));
        let is_valid = task.layout.is_valid(forms, targets)
            && flags.iter().all(|&form| form == Form::Value(Kind::Bigint))
            && task.segments <= flags.len() * FLAGS_PER_COLUMN
            && (!task.has_groups || others.first() == Some(&Form::Category))
            && (!task.has_units || unit.is_some());
        let (places, parts, seen) = Default::default();
        let flags = vec![0; flags.len()];
        is_valid.then(|| Checker {
            values: OutcomeValues::new(task.layout),
            counts: CheckCounts { task, places, parts, has_too_many: false, flags, seen },
            units_are_words: unit == Some(&Form::Category),
        })
    }

    fn update(&mut self, batch: &Batch) {
        if self.counts.has_too_many {
            return;
        }
        let CheckTask { layout, flag_columns, segments, has_groups, has_units } = self.counts.task;
        let (flags, others) = batch.columns.split_at(flag_columns);
        let hashes = has_units.then(|| self.unit_hashes(&others[usize::from(has_groups)]));
        let Checker { values, counts, .. } = self;
        values.read(batch);
        for (seen, column) in counts.flags.iter_mut().zip(flags) {
            *seen = column.keys.iter().fold(*seen, |seen, flags| seen | flags);
        }
        let groups = has_groups.then(|| &others[0]);
        // By each code of the batch, after NULL.
        let mut places = vec![None; groups.map_or(0, |groups| groups.words.len()) + 1];
        // Beside units, only a weighted rate needs the spread of the rows.
        let has_spread = match layout.role {
            WeightRole::Weight if layout.weight.is_some() => true,
            WeightRole::Weight => layout.measure.is_some() && !has_units,
            WeightRole::Per => !has_units,
            WeightRole::Trials => false,
        };

        for row in (0..batch.rows()).filter(|&row| values.known()[row]) {
            let code = groups.and_then(|groups| groups.get(row)).map(|code| code as usize);
            let known = &mut places[code.map_or(0, |code| code + 1)];
            let word = || Some(groups?.words.get(code?).to_vec());
            *known = known.or_else(|| counts.place(word()));
            let Some(place) = *known else { return };
            let unit = hashes.as_ref().map(|h| (counts.task.unit_sets(counts.parts.len()), h[row]));
            let (parts, totals) = (&mut counts.parts[place], values.totals(row));
            let powers = has_spread
                .then(|| Powers::of(values.outcome(row), values.weight(row), layout.has_totals()));
            let add = |part: &mut PartCounts, is_new: bool| {
                part.all += &totals;
                if is_new {
                    part.new += &totals;
                }
                if let Some(powers) = &powers {
                    part.spread.get_or_insert_default().add(powers);
                }
                if let Some((sets, hash)) = unit {
                    part.add_unit(sets, hash, &totals.weight, &totals.total);
                }
            };
            let mut is_new = true;
            for (first, column) in (0..segments).step_by(FLAGS_PER_COLUMN).zip(flags) {
                let count = FLAGS_PER_COLUMN.min(segments - first);
                let mut left = column.keys[row] as u64 & ((1 << count) - 1);
                while left != 0 {
                    add(&mut parts[first + left.trailing_zeros() as usize], is_new);
                    (left, is_new) = (left & (left - 1), false);
                }
            }
            if is_new {
                add(&mut parts[segments], true);
            }
        }
    }

    fn finish(self) -> Box<CheckCounts> {
        Box::new(CheckCounts { seen: self.values.finish(), ..self.counts })
    }

    fn merge(sum: &mut Box<CheckCounts>, more: Box<CheckCounts>) -> Result<()> {
        let CheckCounts { places, mut parts, has_too_many, flags, seen, .. } = *more;
        sum.seen.merge(seen);
        sum.has_too_many |= has_too_many;
        for (word, theirs) in places {
            let more = std::mem::take(parts.get_mut(theirs).ok_or_else(codec::unexpected)?);
            let Some(ours) = sum.place(word) else { break };
            let sets = sum.task.unit_sets(sum.parts.len());
            add_parts(sum.parts.get_mut(ours).ok_or_else(codec::unexpected)?, more, sets)?;
        }
        add_each(&mut sum.flags, flags, |ours, more| *ours |= more)
    }
}
