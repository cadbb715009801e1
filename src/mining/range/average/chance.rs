//! The p-value of a range with a high average. It must pass two tests, each of which allows for the
//! search: that the rows beyond some level gather in it, and that the averages differ.

use crate::mining::accumulate::{Marks, Slot};
use crate::mining::bucket::{Sample, cuts};
use crate::mining::exact::Amount;
use crate::mining::optimize::RangeShape;
use crate::mining::significance::{Atom, LogP, Ranges, means, ranges};
use crate::mining::stats::{Bucket, LEVELS, Tally, Totals};
use crate::mining::value::key::{float_key, key_float};
use crate::mining::value::{Bounds, Key};

/// The marks for a sample of the measure.
pub(super) fn marks(Sample { keys, .. }: Sample, sign: f64, has_weightless: bool) -> Marks {
    let mut keys: Vec<Key> = keys.into_iter().map(|key| float_key(sign * key_float(key))).collect();
    keys.sort_unstable();
    let centre = keys.get(keys.len() / 2).map_or(0.0, |&key| sign * key_float(key));
    let mut levels = cuts::normalize(ranges::levels(&keys));
    if has_weightless {
        if levels.len() == LEVELS {
            levels.remove(1);
        }
        levels.insert(0, float_key(f64::NEG_INFINITY));
    }
    // A level to spare goes to the rows that are larger than any in the sample.
    let mut levels = levels.iter().chain(keys.last()).map(|&key| key_float(key));
    Marks { centre, sign, levels: [(); LEVELS].map(|()| levels.next().unwrap_or(f64::INFINITY)) }
}

/// What the test keeps of a bucket. Measures are counted from the centre, in the test's unit.
struct Moments {
    low: Key,
    rows: f64,
    /// Its share of the weight.
    weight: f64,
    mean: f64,
    /// NaN if the squares were out of range.
    variance: f64,
    extremes: [f64; 2],
}

/// The test of any range of one attribute.
pub(super) struct AverageTest {
    marks: Marks,
    /// The distance from the centre to the farthest measure, negative if low is better.
    unit: f64,
    ranges: Ranges,
    /// The rows that count, and those beyond each level.
    all: (i64, [i64; LEVELS]),
    buckets: Vec<Moments>,
}

impl AverageTest {
    pub fn new(slots: &[Slot], marks: Marks, shape: RangeShape) -> AverageTest {
        let rows = |slot: &Slot| observed(marks, slot.totals.rows, slot.beyond);
        let filled = || slots.iter().filter(|slot| rows(slot) > 0);
        let bucket =
            |s: &Slot| Bucket { bounds: s.bounds, tally: Tally { weight: rows(s), total: 0 } };
        let ranges = Ranges::of_raw_values(&Vec::from_iter(filled().map(bucket)), shape);
        let beyond = std::array::from_fn(|at| slots.iter().map(|slot| slot.beyond[at]).sum());
        let whole = slots.iter().fold(Amount::default(), |sum, slot| &sum + &slot.totals.weight);
        let reaches =
            slots.iter().flat_map(|slot| slot.extremes).map(|end| (end - marks.centre).abs());
        let unit = marks.sign * reaches.fold(0.0, f64::max);
        let merit = |value: f64| (value - marks.centre) / unit;
        let moments = |slot: &Slot| {
            let (mean, [one, other]) = (merit(slot.totals.average()), slot.extremes.map(merit));
            // The last bits of the squares depend on the order of the rows, and the p-value must not.
            let squares =
                f64::from_bits(slot.squares.to_bits().saturating_add(1 << 31) >> 32 << 32);
            Moments {
                low: slot.bounds.low,
                rows: rows(slot) as f64,
                weight: slot.totals.weight.over(&whole),
                mean,
                variance: match squares.is_normal() {
                    true => squares / slot.totals.weight.nearest() / unit / unit - mean * mean,
                    false => f64::NAN,
                },
                extremes: [one.min(other), one.max(other)],
            }
        };
        let buckets = filled().map(moments).filter(|bucket| bucket.weight > 0.0).collect();
        AverageTest { marks, unit, ranges, all: (filled().map(rows).sum(), beyond), buckets }
    }

    /// For the range within `bounds`, whose rows are `inside`, among those that are `valued`.
    pub fn log_p(
        &self,
        bounds: Bounds,
        beyond: [i64; LEVELS],
        inside: &Totals,
        valued: &Totals,
    ) -> LogP {
        let (rows, (all_rows, all_beyond)) = (observed(self.marks, inside.rows, beyond), self.all);
        let levels =
            Vec::from_iter((0..LEVELS).filter(|&at| (1..all_rows).contains(&all_beyond[at])));
        let by_counts = LogP::least(levels.iter().map(|&at| {
            let all = Tally { weight: all_rows, total: all_beyond[at] };
            self.ranges.log_p(Tally { weight: rows, total: beyond[at] }, all)
        }));
        let first = self.buckets.partition_point(|b| b.low <= bounds.low).saturating_sub(1);
        let end = self.buckets.partition_point(|bucket| bucket.low <= bounds.high).max(first);
        let (before, after) = (&self.buckets[..first], &self.buckets[end..]);
        // A range that ends inside every bucket leaves no other to show the shape of the rest.
        let others = if end - first == self.buckets.len() { &self.buckets[..] } else { after };
        let outside = valued - inside;
        let alone = LogP::of_means(
            &self.atoms(self.buckets[first..end].iter(), 0, rows, inside),
            &self.atoms(before.iter().chain(others), 1, all_rows - rows, &outside),
        );
        let by_means =
            self.ranges.allowing_for(alone, rows, Tally { weight: all_rows, total: all_rows / 2 });
        // The counts of an outcome of two values are its averages.
        if self.has_two_values() { by_counts } else { LogP(by_counts.0.max(by_means.0)) }
    }

    fn has_two_values(&self) -> bool {
        let ends = || self.buckets.iter().flat_map(|bucket| bucket.extremes);
        let (low, high) = (ends().fold(f64::MAX, f64::min), ends().fold(f64::MIN, f64::max));
        let is_at_ends = |b: &Moments| {
            let most = (high - b.mean) * (b.mean - low);
            b.variance.min(most) >= most - 1e-5 * (high - low).powi(2)
                && b.extremes.iter().all(|&end| end == low || end == high)
        };
        self.buckets.iter().all(is_at_ends)
    }

    /// The outcomes of `rows` rows with these `totals`, in the shape that they have in some buckets.
    ///
    /// Of all shapes with a bucket's mean and variance, the test finds least in that of two values,
    /// of which one is its extreme on the `side` of the other rows.
    fn atoms<'a>(
        &self,
        buckets: impl Iterator<Item = &'a Moments>,
        side: usize,
        rows: i64,
        totals: &Totals,
    ) -> Vec<Atom> {
        let mut points = Vec::new();
        for &Moments { rows, weight, mean, variance, extremes: [low, high], .. } in buckets {
            let (near, most) = ([low, high][side], (high - mean) * (mean - low));
            let variance = variance.min(most);
            let share = variance / (variance + (mean - near).powi(2));
            let parts = match share > 0.0 && share < 1.0 {
                true => [(near, share), (mean + variance / (mean - near), 1.0 - share)],
                false => [(mean, 1.0), (mean, 0.0)],
            };
            let parts = parts.into_iter().filter(|part| part.1 > 0.0);
            points.extend(parts.map(|(at, share)| (float_key(at), rows * share, weight * share)));
        }
        points.sort_by_key(|point| point.0);
        let starts = means::strata(&Vec::from_iter(points.iter().map(|point| (point.0, point.1))));
        let factor = rows as f64 / points.iter().map(|point| point.1).sum::<f64>();
        let mut atoms = vec![Atom { rows: 0.0, weight: 0.0, total: 0.0 }; starts.len() + 1];
        for (key, rows, weight) in points {
            let atom = &mut atoms[starts.partition_point(|&start| start <= key)];
            atom.rows += rows * factor;
            atom.weight += weight;
            atom.total += weight * key_float(key);
        }
        atoms.retain(|atom| atom.rows > 0.0);
        means::recentre(&mut atoms, (totals.average() - self.marks.centre) / self.unit);
        atoms
    }
}

/// How many of some rows count in a test.
fn observed(marks: Marks, rows: i64, beyond: [i64; LEVELS]) -> i64 {
    if marks.skips_weightless() { beyond[0] } else { rows }
}
