//! A bucket of a measure in the steps of a scale, with bounds on what part of it can gain.

use crate::mining::accumulate::{Marks, Slot};
use crate::mining::exact::{Amount, Limbs, Wide};
use crate::mining::optimize::Part;
use crate::mining::stats::{
    Bucket, Direction, OutcomeValues, Rate, Scale, Total, Totals, Weighed, scale,
};

/// More than the relative error of any few operations on doubles here.
const SLACK: f64 = 1e-13;

/// A bucket, and bounds on the gain of a choice of its rows.
#[derive(Clone, Copy)]
pub(super) struct MeasureBucket<W: Limbs> {
    bucket: Bucket<Weighed<W>>,
    /// No row has a higher measure.
    highest: Wide<W>,
    /// The rows gain most if each has the lowest or the highest measure, as hits and misses do.
    /// This is the weight that the highest then has, rounded up.
    peak: Wide<W>,
    /// That weight rounded down, and the total that is left for it. Where one row towers over the
    /// others, rounding up would count it twice.
    summit: [Wide<W>; 2],
    /// No choice has a total farther above what the bucket's own average predicts.
    swing: Wide<W>,
}

impl<W: Limbs> Part for MeasureBucket<W> {
    type Total = Weighed<W>;

    #[inline]
    fn bucket(&self) -> Bucket<Weighed<W>> {
        self.bucket
    }

    fn optimistic_gain(&self, rate: Rate<Weighed<W>>) -> Wide<W> {
        let zero = Wide::default();
        if self.bucket.tally.weight() == zero {
            return zero;
        }
        let (best_step, whole) = (self.best_step(rate), rate.gain(self.bucket.tally));
        if best_step <= zero {
            return best_step;
        }
        let by_swing = whole.max(zero) + rate.gain(Weighed::bare(zero, self.swing));
        let by_summit = rate.gain(Weighed::bare(self.summit[0], self.summit[1]));
        by_swing.min(whole.max(by_summit.min(best_step * self.peak)))
    }

    /// A row that is left out may weigh nothing.
    #[inline]
    fn most_inside(&self) -> Wide<W> {
        self.bucket.tally.weight
    }

    fn could_reach(&self, rate: Rate<Weighed<W>>, _: Wide<W>) -> bool {
        self.best_step(rate) >= Wide::default()
    }
}

impl<W: Limbs> MeasureBucket<W> {
    /// The gain of one step of weight at the highest measure.
    fn best_step(&self, rate: Rate<Weighed<W>>) -> Wide<W> {
        rate.gain(Weighed::bare(Wide::of(1), self.highest))
    }
}

/// Takes what the passes find to a scale, and back.
pub(super) struct Stepper<W> {
    scale: Scale,
    pub marks: Marks,
    /// No measure is this far from zero.
    beyond: Wide<W>,
    /// The steps in a measure of 1, with the direction's sign. NaN if no double is near.
    per_measure: f64,
    /// The size of a step of weight.
    weight_step: f64,
}

impl<W: Limbs> Stepper<W> {
    pub fn new(scale: Scale, marks: Marks) -> Self {
        let [per_weight, per_measure] = scale.factors();
        Stepper {
            beyond: Wide::of_big(&scale.beyond),
            per_measure: if per_measure.is_normal() { per_measure } else { f64::NAN },
            weight_step: 1.0 / per_weight,
            scale,
            marks,
        }
    }

    /// Rows that have any weight get at least one step of it.
    fn weighed(&self, weight: &Amount, total: &Amount) -> Weighed<W> {
        let steps = |amount: &Amount, step| match amount.small_count(step) {
            Some(count) => Wide::of(count),
            None => Wide::of_big(&scale::steps(amount, step)),
        };
        let least = Wide::of(weight.is_positive().into());
        let total = steps(total, self.scale.total_step);
        Weighed::bare(steps(weight, self.scale.weight_step).max(least), self.signed(total))
    }

    fn signed(&self, total: Wide<W>) -> Wide<W> {
        if self.scale.direction == Direction::High { total } else { Wide::default() - total }
    }

    /// A fetched row.
    pub fn row(&self, entries: &OutcomeValues, row: usize) -> Weighed<W> {
        let totals = entries.totals(row);
        let beyond = self.marks.beyond(entries.value(row), entries.weight(row));
        Weighed { rows: 1, beyond, ..self.weighed(&totals.weight, &totals.total) }
    }

    /// The totals of some rows, if the scale is exact.
    pub fn totals(&self, rows: Weighed<W>) -> Totals {
        Totals {
            rows: rows.rows,
            hits: 0,
            weight: Amount::of_big(rows.weight.big(), self.scale.weight_step),
            total: Amount::of_big(self.signed(rows.total).big(), self.scale.total_step),
        }
    }

    /// A counted bucket that has rows.
    pub fn bin(&self, slot: &Slot) -> MeasureBucket<W> {
        let Totals { rows, weight, total, .. } = &slot.totals;
        let tally = Weighed { rows: *rows, beyond: slot.beyond, ..self.weighed(weight, total) };
        let bucket = Bucket { bounds: slot.bounds, tally };
        let [one, other] = slot.extremes.map(|measure| measure * self.per_measure);
        let (low, high) = if one <= other { (one, other) } else { (other, one) };
        let (lowest, highest) = (Wide::default() - self.at_least(-low), self.at_least(high));

        let (weight, spread) = (tally.weight, highest - lowest);
        let at_most = |estimate: f64, most: Wide<W>| {
            let above = (estimate * (1.0 + SLACK)).ceil();
            let estimate = (above < most.approximate()).then(|| Wide::of_float(above)).flatten();
            estimate.map_or(most, |estimate| estimate.min(most))
        };
        let at_highest = match spread.approximate() {
            f64::INFINITY => f64::NAN,
            spread => (tally.total - lowest * weight).approximate() / spread,
        };
        let (peak, least) =
            (at_most(at_highest, weight), Wide::of_float(at_highest * (1.0 - SLACK)));
        let least = least.unwrap_or_default().min(weight);
        let summit = [least, tally.total - lowest * (weight - least)];
        let swing = at_most(self.swing(slot, tally), spread * weight);
        MeasureBucket { bucket, highest, peak, summit, swing }
    }

    /// A number of steps no less than the whole number that `estimate` was rounded from.
    fn at_least(&self, estimate: f64) -> Wide<W> {
        let above = (estimate + estimate.abs() * SLACK).floor();
        Wide::of_float(above).map_or(self.beyond, |above| above.min(self.beyond))
    }

    /// Half the weight times a bound on the standard deviation, in steps. It is NaN for sizes at
    /// which the squares could underflow.
    fn swing(&self, slot: &Slot, tally: Weighed<W>) -> f64 {
        let (steps, [low, high]) = (tally.weight.approximate(), slot.extremes);
        let (weight, farthest) = (steps * self.weight_step, high.max(-low));
        if ![self.weight_step, weight, high - low].iter().all(|size| (1e-80..1e80).contains(size)) {
            return f64::NAN;
        }
        let average = tally.total.approximate() / steps / self.per_measure;
        let offset = ((average - self.marks.centre).abs() - farthest * SLACK).max(0.0);
        let squares = slot.squares / weight * (1.0 + SLACK * tally.rows as f64);
        // Each measure was rounded to a double before it was squared.
        let variance = (squares.sqrt() + farthest * SLACK).powi(2) - offset * offset;
        steps * variance.sqrt() * self.per_measure.abs() / 2.0
    }
}
