//! The p-value of a range, allowing for every other range of the same column.
//!
//! A range's *level* is its own tail, divided by its [`Side::share`]. The p-value is the chance that
//! any range has a level as low, so it holds however many thresholds were tried.
//!
//! Adding up the chances of all ranges gives a proved bound, which is the answer for a column with
//! few values. With more, neighbours overlap so much that they are striking together. Then only the
//! *peaks* count: the ranges that no move of an end improves. Their share comes from renewal theory,
//! as in Siegmund's approximation for scans, and errs on the high side.

use std::iter::repeat_n;

use super::LogP;
use super::edge::CriticalValue;
use super::places::{Position, TieBreaks};
use crate::mining::optimize::RangeShape;
use crate::mining::runtime::host;
use crate::mining::stats::tally::total;
use crate::mining::stats::{Bucket, Tally};
use crate::mining::value::Key;

/// With up to this many buckets, every range counts in full.
const FEW_BUCKETS: usize = 32;
/// The share of peaks is raised by this much, since the theory is asymptotic.
const MARGIN: f64 = 1.15;
/// Narrow ranges are so many that they would drown the others. So one with less than this part of
/// the rows must be more striking, in proportion.
const FULL_SHARE_FROM: f64 = 0.1;
/// Lengths are counted one by one up to this many rows, while that takes at most this many steps.
const SHORT: i64 = 256;
const MOST_LISTED: i64 = 1 << 17;

/// All ranges of one shape on one column.
pub struct Ranges {
    /// Those with up to half the rows, and the others. A wide range is tested as what it leaves
    /// out, with hits and misses swapped.
    sides: [RangeEnd; 2],
    peaks_only: bool,
}

struct RangeEnd {
    /// The rows from which a range has a full share.
    full_from: f64,
    bands: Vec<Band>,
}

/// The ranges of one position whose rows are within a factor of two.
struct Band {
    /// A typical number of rows.
    rows: f64,
    /// How many ends can move.
    free_ends: i32,
    /// The rows by which an end moves, if the ties were even. Uneven ties make fewer peaks.
    step: f64,
    /// The sum of the shares of the ranges.
    shares: f64,
    /// The same for each number of rows, if they are short.
    listed: Vec<(usize, f64)>,
}

impl Ranges {
    /// Ranges that end between buckets with these numbers of rows.
    pub fn new(rows: impl IntoIterator<Item = i64>, shape: RangeShape) -> Ranges {
        let (cuts, all) = TieBreaks::new(rows);
        Ranges::with_cuts(all, Some(&cuts), shape)
    }

    /// Ranges that end between `buckets`. With a bucket for each value, they are those of an exact
    /// search, and get its p-value.
    pub fn of_buckets(buckets: &[Bucket], shape: RangeShape) -> Ranges {
        if buckets.iter().all(Bucket::is_single_valued) {
            return Ranges::of_raw_values(buckets, shape);
        }
        Ranges::new(buckets.iter().map(|bucket| bucket.tally.weight), shape)
    }

    /// Ranges that may also end inside those `buckets` that hold several values.
    ///
    /// The buckets come from a sample of thousands, which must not sway the result. So only those
    /// ties count that any such sample finds: all in a small table, and otherwise the large ones.
    pub fn of_raw_values(buckets: &[Bucket], shape: RangeShape) -> Ranges {
        const SMALL_TABLE: i64 = 4096;
        const LARGE_TIES: i64 = 128;
        const MOST_PARTS: i64 = 1 << 14;
        let all = total(buckets).weight;
        let fewest = if all <= SMALL_TABLE { 0 } else { all / LARGE_TIES };
        let is_tie = |b: &Bucket| b.is_single_valued() && b.tally.weight >= fewest;
        let untied: i64 = buckets.iter().filter(|b| !is_tie(b)).map(|b| b.tally.weight).sum();
        if untied > MOST_PARTS.min(all / 2) {
            return Ranges::anywhere(all, shape);
        }
        let split = |b: &Bucket| match is_tie(b) {
            true => repeat_n(b.tally.weight, 1),
            false => repeat_n(1, b.tally.weight as usize),
        };
        Ranges::new(buckets.iter().flat_map(split), shape)
    }

    /// Ranges that may end after any of some `rows`.
    pub fn anywhere(rows: i64, shape: RangeShape) -> Ranges {
        if rows <= SHORT {
            return Ranges::new(repeat_n(1, rows as usize), shape);
        }
        Ranges::with_cuts(rows, None, shape)
    }

    /// Without `cuts`, there are no ties.
    fn with_cuts(all: i64, cuts: Option<&TieBreaks>, shape: RangeShape) -> Ranges {
        use Position::{Around, First, Inside, Last};
        let (positions, full_from): ([&[Position]; 2], _) = match shape {
            RangeShape::Between => {
                ([&[First, Last, Inside], &[First, Last, Around]], FULL_SHARE_FROM * all as f64)
            }
            RangeShape::AtMost => ([&[First], &[Last]], 1.0),
            RangeShape::AtLeast => ([&[Last], &[First]], 1.0),
        };
        let mut sides = [full_from, 1.0].map(|full_from| RangeEnd { full_from, bands: Vec::new() });
        for ((side, positions), longest) in sides.iter_mut().zip(positions).zip([all, all - 1]) {
            positions.iter().for_each(|&position| side.add(position, longest / 2, all, cuts));
        }
        Ranges { sides, peaks_only: cuts.is_none_or(|cuts| cuts.buckets() > FEW_BUCKETS) }
    }

    /// For one of the ranges. `valued` is all rows of the buckets.
    pub fn log_p(&self, range: Tally, valued: Tally) -> LogP {
        self.allowing_for(LogP::of_fixed(range, valued), range.weight, valued)
    }

    /// The same for a range of so many `rows` that has this p-value by itself.
    pub fn allowing_for(&self, LogP(alone): LogP, rows: i64, valued: Tally) -> LogP {
        if alone == f64::NEG_INFINITY {
            return LogP(alone);
        }
        let side = &self.sides[usize::from(rows > valued.weight / 2)];
        let ln_level = alone - side.share(rows as f64).ln();
        if ln_level >= -std::f64::consts::LN_2 && self.peaks_only {
            return LogP::ONE;
        }
        let swapped = Tally { total: valued.weight - valued.total, ..valued };
        let sides = self.sides.iter().zip([valued, swapped]);
        let tests: f64 = sides.map(|(side, all)| side.tests(ln_level, all, self.peaks_only)).sum();
        LogP((ln_level + tests.ln()).max(alone).min(0.0))
    }
}

impl RangeEnd {
    /// The part of a level that the tail of a range with these `rows` must be within.
    fn share(&self, rows: f64) -> f64 {
        (rows / self.full_from).min(1.0)
    }

    /// Adds the ranges of a position that have at most `longest` of `all` rows.
    fn add(&mut self, position: Position, longest: i64, all: i64, cuts: Option<&TieBreaks>) {
        let places = cuts.map(|cuts| cuts.places(position));
        let count = |longest| places.map(|places| places.count(longest));
        let free_ends = if matches!(position, Position::First | Position::Last) { 1 } else { 2 };
        let starts = |rows: f64| match position {
            Position::First | Position::Last => 1.0,
            Position::Inside => all as f64 - rows,
            Position::Around => rows,
        };
        let (mut high, mut up_to_high, mut each) = (longest, count(longest), Vec::new());
        while high > 0 && up_to_high.is_none_or(|(ranges, _)| ranges > 0) {
            host::tick();
            let (low, up_to_low) = (high / 2, count(high / 2));
            if each.is_empty() && high <= SHORT {
                each = match places.zip(up_to_high) {
                    Some((places, (..=MOST_LISTED, _))) => places.count_each(high),
                    Some(_) => Vec::new(),
                    None => (1..=high).map(|rows| starts(rows as f64)).collect(),
                };
            }
            let middle = (low + 1 + high) as f64 / 2.0;
            let without_ties = (high - low) as f64 * starts(middle);
            let (ranges, mean_rows) =
                up_to_high.zip(up_to_low).map_or((without_ties, middle), |(more, fewer)| {
                    let ranges = (more.0 - fewer.0) as f64;
                    (ranges, (more.1 - fewer.1) as f64 / ranges)
                });
            let lengths = each.iter().zip(1..=high as usize).skip(low as usize);
            let listed = lengths.filter(|&(&ranges, _)| ranges > 0.0);
            let band = Band {
                rows: ((low as f64 + 0.5) * (high as f64 + 0.5)).sqrt(),
                free_ends,
                step: (without_ties / ranges).powf(1.0 / f64::from(free_ends)),
                // The share is concave, so this is at least the sum.
                shares: ranges * self.share(mean_rows),
                listed: listed.map(|(&n, rows)| (rows, n * self.share(rows as f64))).collect(),
            };
            self.bands.extend((ranges > 0.0).then_some(band));
            (high, up_to_high) = (low, up_to_low);
        }
    }

    /// The chance that some range is within its share of a level, divided by the level.
    fn tests(&self, ln_level: f64, all: Tally, peaks_only: bool) -> f64 {
        let (level, mut uses) = (ln_level.exp(), [1.0; SHORT as usize]);
        if (1e-250..0.25).contains(&level) {
            let lengths = self.bands.iter().filter_map(|band| Some(band.listed.last()?.0));
            let mut edge = CriticalValue::new(all);
            for (used, rows) in uses.iter_mut().zip(1..=lengths.max().unwrap_or(0)) {
                *used = edge.next_use(level * self.share(rows as f64));
            }
        }
        let surprise_of_a_hit = -all.confidence().ln();
        let tests = |band: &Band| {
            let ranges = match band.listed.as_slice() {
                [] => band.shares,
                listed => listed.iter().map(|&(rows, shares)| shares * uses[rows - 1]).sum(),
            };
            if !peaks_only {
                return ranges;
            }
            let surprise = -ln_level - self.share(band.rows).ln();
            let per_row = surprise / (band.rows * (1.0 - band.rows / all.weight as f64));
            let of_every_hit = all.total as f64 * (all.weight as f64 / band.rows).ln();
            let purity = (per_row / surprise_of_a_hit).max(surprise / of_every_hit);
            let each_end = peak(per_row * band.step, band.step / band.rows, purity);
            ranges * (MARGIN * each_end.powi(band.free_ends)).min(1.0)
        };
        self.bands.iter().map(tests).sum()
    }
}

/// The chance that no move of one end improves a striking range, where each step holds this much
/// `information` and is this `part` of the range. The `purity` is 1 or more where such a range has no miss, or every hit.
///
/// It is the information times the mean of `exp(-overshoot)`. The overshoot of normal steps is
/// fitted from above, and a pure range has the least.
fn peak(information: f64, part: f64, purity: f64) -> f64 {
    let drift = (2.0 * information).sqrt();
    let normal = (information / (1.0 + 0.58 * drift + 0.2 * drift * drift)).min(1.0);
    let pure = -((-part.min(1.0)).ln_1p() * information / part).exp_m1();
    normal + (pure - normal).max(0.0) * purity.min(1.0)
}

/// Thresholds that turn a measure into yes/no targets, from its `sorted` keys or a sample of them.
///
/// A row is a hit if it lies above a threshold. The [`LogP::least`] of the tests of these targets
/// depends on ranks alone, so it holds where one row has half the total.
pub fn levels(sorted: &[Key]) -> Vec<Key> {
    /// Fewer hits than this can show too little to pay for their test.
    const FEWEST_HITS: usize = 8;
    let Some(&top) = sorted.last() else { return Vec::new() };
    let Some(&highest) = sorted[..sorted.partition_point(|&key| key < top)].last() else {
        return Vec::new();
    };
    let above = [2, 5, 20, 200].map(|part| sorted.len() / part);
    let worthwhile = above.iter().filter(|&&hits| hits >= FEWEST_HITS || hits == above[0]);
    let mut levels: Vec<Key> =
        worthwhile.map(|hits| sorted[sorted.len() - 1 - hits].min(highest)).collect();
    levels.dedup();
    levels
}
