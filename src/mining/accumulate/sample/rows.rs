//! The rows with the lowest draws that fit in some memory.
//!
//! Draws are rounded to levels, and whole levels are dropped from the top. So which rows stay does
//! not depend on the order in which they come.

use hashbrown::HashTable;
use serde::{Deserialize, Deserializer, Serialize, Serializer};

use super::row::RowBytes;
use crate::mining::runtime::host;

/// A level is the top bits of a draw as an `f32`: 32 levels for each power of two.
const LEVEL_SHIFT: u32 = 18;
const LEVELS: u16 = 1 << (31 - LEVEL_SHIFT);
/// This many rows stay in any budget, unless they cost more than [`MOST_OVERDRAWN`].
const MIN_ROWS: usize = 128;
const MOST_OVERDRAWN: usize = 12 << 20;

/// The level of a draw that is not negative.
#[inline]
pub fn stratum(draw: f32) -> u16 {
    (draw.to_bits() >> LEVEL_SHIFT) as u16
}

#[derive(Clone, Copy, Serialize, Deserialize)]
struct RowSlot {
    #[serde(with = "postcard::fixint::le")]
    hash: u64,
    count: i64,
    odds: f32,
    level: u16,
    end: usize,
}

/// Distinct rows, each with its count.
#[derive(Serialize, Deserialize)]
pub struct DistinctRows {
    slots: Vec<RowSlot>,
    #[serde(serialize_with = "write_bytes", deserialize_with = "read_bytes")]
    bytes: Vec<u8>,
    /// The lowest level that was dropped.
    limit: u16,
    budget: usize,
    columns: usize,
    /// Whether equal rows had equal draws, and so are one.
    merges: bool,
    #[serde(skip)]
    books: Books,
}

/// The memory for a row of `len` bytes: in the copies that are made as it travels, or in the search.
fn cost(len: usize, columns: usize) -> usize {
    (3 * len + 2 * columns + 64).max(len + 156)
}

/// A sample gets under half the memory, since every process may draw a full one, and they all meet in one.
fn sample_budget(budget: usize) -> usize {
    budget / 8 * 3
}

/// The budget under which a sample takes so many bytes.
pub fn budget_for_sample(bytes: usize) -> usize {
    bytes / 3 * 8
}

fn make_room<T>(items: &mut Vec<T>, more: usize) {
    if items.capacity() - items.len() < more {
        host::reserve(items, more.max(items.len() / 4).max(64));
    }
}

fn write_bytes<S: Serializer>(bytes: &[u8], serializer: S) -> Result<S::Ok, S::Error> {
    serializer.serialize_bytes(bytes)
}

fn read_bytes<'a, D: Deserializer<'a>>(deserializer: D) -> Result<Vec<u8>, D::Error> {
    <&[u8]>::deserialize(deserializer).map(host::copy)
}

/// What is worked out from the slots.
#[derive(Default)]
struct Books {
    index: HashTable<u32>,
    /// The rows and their cost: at each level, and in all below the limit.
    levels: Vec<(usize, usize)>,
    live: (usize, usize),
}

/// A row of the sample.
pub struct SampledRow<'a> {
    pub(crate) row: RowBytes<'a>,
    pub(crate) hash: u64,
    /// How often it occurs.
    pub count: i64,
    /// The chance that it had of being drawn.
    pub chance: f64,
}

impl DistinctRows {
    pub fn new(budget: usize, columns: usize, merges: bool) -> DistinctRows {
        let (slots, bytes, books) = Default::default();
        let mut rows = DistinctRows { slots, bytes, limit: LEVELS, budget, columns, merges, books };
        rows.tidy();
        rows
    }

    /// Keeps to the memory of a sample from the start, and to the levels below `limit`.
    pub fn expect_too_many(&mut self, limit: u16) {
        self.limit = self.limit.min(limit).min(LEVELS - 1);
    }

    /// A limit that is unlikely to drop a row that would fit in a `budget`, if rows are like these, have
    /// these `odds`, and are so many `times` as many.
    pub fn likely_limit(&self, budget: usize, odds: &[f32], times: f64) -> u16 {
        const MARGIN: f64 = 1.15;
        let wanted = MARGIN
            * (sample_budget(budget) / self.cost_of_a_row()).max(100 * MIN_ROWS) as f64
            / times;
        let falls_short = |&level: &u16| {
            let limit = f32::from_bits(u32::from(level) << LEVEL_SHIFT);
            odds.iter().map(|odds| f64::from((odds * limit).min(1.0))).sum::<f64>() < wanted
        };
        Vec::from_iter(0..LEVELS - 32).partition_point(falls_short) as u16
    }

    /// What a row costs on average.
    pub fn cost_of_a_row(&self) -> usize {
        cost(self.bytes.len() / self.slots.len().max(1), self.columns)
    }

    /// Whether no row was dropped.
    pub fn is_whole(&self) -> bool {
        self.limit == LEVELS
    }

    /// Whether a row of this level would stay.
    #[inline]
    pub fn takes(&self, level: u16) -> bool {
        level < self.limit
    }

    /// Counts more of a row, if it is there already.
    #[inline]
    pub fn count_again(&mut self, hash: u64, count: i64) -> bool {
        let found = self.books.index.find(hash, |&slot| self.slots[slot as usize].hash == hash);
        found.map(|&slot| self.slots[slot as usize].count += count).is_some()
    }

    /// Adds a row that is not there, and whose level it takes.
    pub fn add(&mut self, hash: u64, count: i64, odds: f32, level: u16, bytes: &[u8]) {
        make_room(&mut self.bytes, bytes.len());
        self.bytes.extend_from_slice(bytes);
        make_room(&mut self.slots, 1);
        self.slots.push(RowSlot { hash, count, odds, level, end: self.bytes.len() });
        self.book(self.slots.len() - 1, bytes.len());
        self.trim();
    }

    /// Drops levels until the rest fit.
    fn trim(&mut self) {
        let Books { levels, live, .. } = &mut self.books;
        while live.1 > if self.limit == LEVELS { self.budget } else { sample_budget(self.budget) } {
            let top = levels[..self.limit.into()].iter().rposition(|level| level.0 > 0);
            let fewest = if live.1 > MOST_OVERDRAWN.max(self.budget) { 1 } else { MIN_ROWS };
            let Some(top) = top.filter(|&top| live.0 - levels[top].0 >= fewest) else { break };
            (*live, self.limit) = ((live.0 - levels[top].0, live.1 - levels[top].1), top as u16);
        }
        if self.slots.len() > live.0 + live.0 / 4 {
            self.tidy();
        }
    }

    /// Enters a slot in the books.
    fn book(&mut self, at: usize, len: usize) {
        let (slots, books) = (&self.slots, &mut self.books);
        let cost = cost(len, self.columns);
        for sum in [&mut books.levels[usize::from(slots[at].level)], &mut books.live] {
            *sum = (sum.0 + 1, sum.1 + cost);
        }
        if self.merges {
            let hash = |&at: &u32| slots[at as usize].hash;
            host::reserve_entry(&mut books.index, hash);
            books.index.insert_unique(slots[at].hash, at as u32, hash);
        }
    }

    /// Frees the room of dropped rows, and makes the books anew.
    fn tidy(&mut self) {
        host::tick();
        self.books.index.clear();
        (self.books.levels, self.books.live) = (vec![(0, 0); LEVELS.into()], (0, 0));
        let (mut start, mut kept, mut end) = (0, 0, 0);
        for at in 0..self.slots.len() {
            let slot = self.slots[at];
            if self.takes(slot.level) {
                self.bytes.copy_within(start..slot.end, end);
                end += slot.end - start;
                self.slots[kept] = RowSlot { end, ..slot };
                self.book(kept, slot.end - start);
                kept += 1;
            }
            start = slot.end;
        }
        self.slots.truncate(kept);
        self.bytes.truncate(end);
        self.slots.shrink_to(kept + kept / 2);
        self.bytes.shrink_to(end + end / 2);
    }

    /// Frees all but the rows that stay. None may be added, except by [`DistinctRows::merge`].
    pub fn close(&mut self) {
        if self.slots.len() > self.books.live.0 {
            self.tidy();
        }
        self.books = Books::default();
        self.slots.shrink_to_fit();
        self.bytes.shrink_to_fit();
    }

    /// Adds the closed sample of other rows to this closed one.
    pub fn merge(&mut self, other: DistinctRows) {
        self.limit = self.limit.min(other.limit);
        // Growing the index would visit every row again.
        let rows = (self.slots.len() + other.slots.len()).min(self.budget / cost(0, 0))
            * usize::from(self.merges);
        host::fallibly(8 * rows, || self.books.index.try_reserve(rows, |_| 0));
        self.tidy();
        self.trim();
        for (step, (slot, bytes)) in other.slots().enumerate() {
            host::tick_at(step);
            if self.takes(slot.level) && !self.count_again(slot.hash, slot.count) {
                self.add(slot.hash, slot.count, slot.odds, slot.level, bytes);
            }
        }
        self.close();
    }

    /// The same closed rows, with equal ones made one.
    pub fn merged(self) -> DistinctRows {
        let mut merged = DistinctRows::new(self.budget, self.columns, true);
        merged.merge(self);
        merged
    }

    fn slots(&self) -> impl ExactSizeIterator<Item = (&RowSlot, &[u8])> {
        self.slots.iter().enumerate().map(|(at, slot)| {
            (slot, &self.bytes[at.checked_sub(1).map_or(0, |at| self.slots[at].end)..slot.end])
        })
    }

    /// The rows, in an order that must decide nothing.
    pub fn sampled(&self) -> Vec<SampledRow<'_>> {
        let limit = f64::from(f32::from_bits(u32::from(self.limit) << LEVEL_SHIFT).min(f32::MAX));
        let mut rows = host::with_capacity(self.slots.len());
        rows.extend(self.slots().map(|(&RowSlot { hash, count, odds, .. }, bytes)| {
            let chance = if self.is_whole() { 1.0 } else { (limit * f64::from(odds)).min(1.0) };
            SampledRow { row: RowBytes(bytes), hash, count, chance }
        }));

        rows
    }
}
