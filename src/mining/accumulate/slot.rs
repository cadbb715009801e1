//! Adds up a measure in the buckets of an attribute, which is each batch's first column.

use serde::{Deserialize, Serialize};

use super::Accumulator;
use super::accumulator::add_each;
use super::samples::MAX_MEASURE_KEYS;
use crate::mining::batch::{Batch, Form};
use crate::mining::bucket::Tree;
use crate::mining::exact::{Amount, Unit};
use crate::mining::runtime::{Result, host};
use crate::mining::stats::{LEVELS, OutcomeLayout, OutcomeValues, Seen, Totals};
use crate::mining::value::{Bounds, Key};

/// Marks on the measure, taken from a sample of it.
#[derive(Clone, Copy, Serialize, Deserialize)]
pub struct Marks {
    /// A typical value.
    pub centre: f64,
    /// 1 if high values are wanted, and -1 if low ones are.
    pub sign: f64,
    /// A row is beyond a level if its measure times `sign` is greater. They ascend. A first level of
    /// minus infinity counts the rows that have weight, and then no other row is beyond any.
    pub levels: [f64; LEVELS],
}

impl Marks {
    /// Whether the first level counts the rows that have weight.
    #[inline(always)]
    pub fn skips_weightless(&self) -> bool {
        self.levels[0] == f64::NEG_INFINITY
    }

    /// For each level, 1 if a row is beyond it, and otherwise 0.
    #[inline(always)]
    pub fn beyond(&self, value: f64, weight: f64) -> [i64; LEVELS] {
        let (mut beyond, counts) = ([0; LEVELS], weight > 0.0 || !self.skips_weightless());
        for (flag, level) in beyond.iter_mut().zip(self.levels) {
            *flag = i64::from(counts & (value * self.sign > level));
        }
        beyond
    }
}

/// The rows of one bucket.
#[derive(Clone, Serialize, Deserialize)]
pub struct Slot {
    /// Their sums.
    pub totals: Totals,
    /// Their values.
    pub bounds: Bounds,
    /// The rows beyond each level.
    pub beyond: [i64; LEVELS],
    /// The smallest and largest measure, as the nearest doubles.
    pub extremes: [f64; 2],
    /// The weighted squares of the measures' distances from the centre. Its rounding depends on the
    /// order of the rows, so it only bounds what the bucket can hide.
    pub squares: f64,
}

impl Slot {
    fn empty() -> Slot {
        let Recent { bounds, extremes, squares, .. } = Recent::EMPTY;
        Slot { totals: Totals::default(), bounds, beyond: [0; LEVELS], extremes, squares }
    }

    fn widen(&mut self, bounds: Bounds, beyond: [i64; LEVELS], extremes: [f64; 2], squares: f64) {
        self.extremes = [self.extremes[0].min(extremes[0]), self.extremes[1].max(extremes[1])];
        self.bounds.cover(bounds);
        self.beyond.iter_mut().zip(beyond).for_each(|(rows, more)| *rows += more);
        self.squares += squares;
    }
}

/// The bits of each count in [`Recent`].
const COUNT_BITS: usize = 12;
const MOST_RECENT: u64 = (1 << COUNT_BITS) - 1;

/// The latest rows of one bucket, in one cache line, since the cache sets the pace.
#[derive(Clone, Copy)]
#[repr(C, align(64))]
struct Recent {
    /// The measures of rows without weights, as far as they are short multiples of one unit.
    total: i128,
    bounds: Bounds,
    extremes: [f64; 2],
    squares: f64,
    /// The rows, and above them the rows beyond each level.
    counts: u64,
}

impl Recent {
    const EMPTY: Recent = Recent {
        total: 0,
        bounds: Bounds::EMPTY,
        extremes: [f64::INFINITY, f64::NEG_INFINITY],
        squares: 0.0,
        counts: 0,
    };

    /// Notes a row, and returns whether there is no room for another.
    #[inline(always)]
    fn note(&mut self, marks: &Marks, key: Key, value: f64, weight: f64) -> bool {
        let ([low, high], distance) = (self.extremes, value - marks.centre);
        self.extremes =
            [if low < value { low } else { value }, if high > value { high } else { value }];
        self.bounds.cover(Bounds::at(key));
        self.squares += weight * distance * distance;
        // The levels ascend, so the number passed tells which they are.
        const ONES: [u64; LEVELS + 1] =
            [0x1, 0x1001, 0x100_1001, 0x10_0100_1001, 0x1_0010_0100_1001];
        self.counts += ONES[marks.beyond(value, weight).iter().sum::<i64>() as usize];
        self.counts & MOST_RECENT == MOST_RECENT
    }

    /// Moves the rows to their slot. With a `unit`, they have no weights and are not in it yet.
    #[inline(never)]
    fn settle(&mut self, slot: &mut Slot, unit: Option<Unit>) {
        let Recent { total, bounds, extremes, squares, counts } =
            std::mem::replace(self, Recent::EMPTY);
        let count = |at: usize| (counts >> (COUNT_BITS * at) & MOST_RECENT) as i64;
        slot.widen(bounds, std::array::from_fn(|level| count(level + 1)), extremes, squares);
        if let Some(unit) = unit {
            let (rows, total) = (count(0), Amount::new(total, unit));
            slot.totals += &Totals { rows, hits: 0, weight: rows.into(), total };
        }
    }
}

/// Fills a slot for each bucket.
pub struct SlotCounter {
    entries: OutcomeValues,
    tree: Tree,
    marks: Marks,
    places: Vec<u32>,
    /// After those of the buckets, one for the population's other rows.
    slots: Vec<Slot>,
    recent: Vec<Recent>,
    /// The unit of the recent totals: that of the first measures other than zero.
    unit: Option<Unit>,
}

impl Accumulator for SlotCounter {
    type Task = (OutcomeLayout, (Vec<Key>, Marks));
    /// A slot for each bucket, empty ones included, and what all the rows held.
    type Output = (Vec<Slot>, Box<Seen>);

    fn start((layout, (cuts, marks)): Self::Task, forms: &[Form], _: usize) -> Option<Self> {
        let is_valid = cuts.len() <= MAX_MEASURE_KEYS && cuts.is_sorted();
        (is_valid && layout.has_measure_beside_values(forms)).then(|| SlotCounter {
            entries: OutcomeValues::new(layout),
            tree: Tree::new(&cuts),
            marks,
            places: Vec::new(),
            slots: host::filled(Slot::empty(), cuts.len() + 2),
            recent: host::filled(Recent::EMPTY, cuts.len() + 2),
            unit: None,
        })
    }

    fn update(&mut self, batch: &Batch) {
        let SlotCounter { entries, tree, marks, places, slots, recent, unit } = self;
        let (attribute, marks, elsewhere) = (&batch.columns[0], *marks, tree.buckets() as u32);
        entries.decode(batch);
        entries.note_extents();
        places.resize(batch.rows(), 0);
        tree.locate(&attribute.keys, places);
        let flags = batch.admitted.iter().zip(&attribute.present);
        for (place, (admitted, present)) in places.iter_mut().zip(flags) {
            *place = if admitted & present { *place } else { elsewhere };
        }

        let (keys, recent) = (&attribute.keys[..places.len()], recent.as_mut_slice());
        let known = &entries.known()[..places.len()];
        let rows =
            places.iter().map(|&place| place as usize).enumerate().filter(|&(row, _)| known[row]);
        let Some(measure) = entries.plain_measure() else {
            for (row, place) in rows {
                entries.add_to(&mut slots[place].totals, row);
                if recent[place].note(&marks, keys[row], entries.value(row), entries.weight(row)) {
                    recent[place].settle(&mut slots[place], None);
                }
            }
            return;
        };
        *unit = unit.or_else(|| measure.unit(known));
        let unit = unit.unwrap_or_default();
        let (floats, shorts) = (&measure.floats[..places.len()], &measure.shorts[..places.len()]);
        for (row, place) in rows {
            let recent = &mut recent[place];
            match shorts[row].added_to(recent.total, unit) {
                Some(total) => recent.total = total,
                None => measure.add_slowly(&mut slots[place].totals.total, row),
            }
            if recent.note(&marks, keys[row], floats[row], 1.0) {
                recent.settle(&mut slots[place], Some(unit));
            }
        }
    }

    fn finish(mut self) -> Self::Output {
        let unit = self.entries.plain_measure().map(|_| self.unit.unwrap_or_default());
        self.recent
            .iter_mut()
            .zip(&mut self.slots)
            .for_each(|(rows, slot)| rows.settle(slot, unit));
        let mut seen = self.entries.finish();
        seen.population = self.slots.iter().map(|slot| &slot.totals).sum();
        self.slots.pop();
        (self.slots, seen.into())
    }

    fn merge((slots, seen): &mut Self::Output, (more, also): Self::Output) -> Result<()> {
        seen.merge(*also);
        add_each(slots, more, |slot, more| {
            slot.totals += &more.totals;
            slot.widen(more.bounds, more.beyond, more.extremes, more.squares);
        })
    }
}
