//! The outcome of each held row as a number, with how far sums of them can be trusted.

use crate::mining::condition::Bitmap;
use crate::mining::objective::Family;
use crate::mining::runtime::host;
use crate::mining::value::Key;

/// A held row, which stands for some equal rows.
#[derive(Clone, Copy)]
pub struct Case {
    /// The weight of one of them.
    pub weight: f64,
    /// Its outcome times that weight.
    pub total: f64,
    /// How many there are.
    pub count: f64,
    /// The rows of the population that it stands for: those, over its chance of being sampled.
    pub rows: f64,
    /// The number of its unit, if there are units.
    pub unit: u32,
    /// In a comparison, whether it is on the second side.
    pub is_after: bool,
}

/// The held rows of an explanation.
#[derive(Clone, Default)]
pub struct Cases {
    /// In the order of the binned rows.
    pub rows: Vec<Case>,
    /// How many units there are, or zero if rows are independent.
    pub units: usize,
    /// Whether a weight is so many independent trials, and a total their hits.
    pub are_trials: bool,
}

impl Cases {
    /// Numbers the units, given the key of each row's.
    pub fn number_units(&mut self, keys: &[Option<Key>]) {
        let mut distinct = host::copy(keys);
        host::sort(&mut distinct);
        distinct.dedup();
        for (row, (case, key)) in self.rows.iter_mut().zip(keys).enumerate() {
            host::tick_at(row);
            case.unit = distinct.partition_point(|other| other < key) as u32;
        }
        self.units = distinct.len();
    }

    /// The sum of something over the population's rows.
    pub fn sum(&self, of: impl Fn(&Case) -> f64) -> f64 {
        host::tick();
        self.rows.iter().map(|case| case.rows * of(case)).sum()
    }

    /// The weight and the total that each row stands for.
    pub fn amounts(&self) -> Vec<[f64; 2]> {
        let mut amounts = host::with_capacity(self.rows.len());
        amounts
            .extend(self.rows.iter().map(|case| [case.rows * case.weight, case.rows * case.total]));
        amounts
    }

    /// The weight and the total of some rows.
    pub fn sums(&self, rows: &Bitmap) -> [f64; 2] {
        let mut sums = [0.0; 2];
        rows.for_each(|row| {
            let case = &self.rows[row];
            sums = [sums[0] + case.rows * case.weight, sums[1] + case.rows * case.total];
        });
        sums
    }

    /// The family of the outcomes. Unless they are hits, they are also made fit for it: scaled, drawn
    /// in where they lie far out, and with `may_centre` centred if they are Gaussian.
    pub fn prepare(&mut self, are_hits: bool, may_centre: bool) -> Family {
        if !self.are_trials {
            let [largest, mean] = self.size(|case| case.weight);
            for case in &mut self.rows {
                case.weight = case.weight / largest / mean;
                case.total = if are_hits { case.total / largest / mean } else { case.total };
            }
        }
        if are_hits {
            return Family::Bernoulli;
        }
        self.scale_totals();
        // A row without a denominator still has its total.
        self.rows
            .iter_mut()
            .filter(|case| case.weight == 0.0 && case.total != 0.0)
            .for_each(|case| case.weight = 0.01);
        self.winsorize();
        self.scale_totals();
        let (rows, mean) =
            (self.sum(|_| 1.0), self.sum(|case| case.total) / self.sum(|case| case.weight));
        let variance = self.sum(|case| (case.total - mean * case.weight).powi(2)) / rows;
        if variance < 0.05 || self.rows.iter().any(|case| case.total < 0.0) {
            if may_centre {
                self.rows.iter_mut().for_each(|case| case.total -= mean * case.weight);
                self.scale_totals();
            }
            return Family::Gaussian;
        }
        let zeros = self.sum(|case| f64::from(u8::from(case.total == 0.0 && case.weight > 0.0)));
        if zeros > 0.05 * rows { Family::Poisson } else { Family::Gamma }
    }

    /// The average size of something, in two factors that neither overflow nor vanish.
    fn size(&self, of: impl Fn(&Case) -> f64) -> [f64; 2] {
        let largest = self.rows.iter().map(|case| of(case).abs()).fold(f64::MIN_POSITIVE, f64::max);
        [largest, (self.sum(|case| of(case).abs() / largest) / self.sum(|_| 1.0)).max(1e-300)]
    }

    /// Makes the average size of a total 1.
    pub fn scale_totals(&mut self) {
        let [largest, mean] = self.size(|case| case.total);
        self.rows.iter_mut().for_each(|case| case.total = case.total / largest / mean);
    }

    /// Draws in the rows that are farthest from the average, at most one in 200 on each side,
    /// so that none decides a search.
    fn winsorize(&mut self) {
        let mean = self.sum(|case| case.total) / self.sum(|case| case.weight);
        let excess = |case: &Case| case.total - mean * case.weight;
        let [low, high] = [-1.0, 1.0].map(|sign: f64| {
            let on_this_side = self.sum(|case| f64::from(u8::from(sign * excess(case) > 0.0)));
            let drawn_in = (self.sum(|_| 1.0) / 200.0).min(on_this_side / 20.0);
            let mut order = host::with_capacity(self.rows.len());
            order.extend(self.rows.iter().map(|case| (sign * excess(case), case.rows)));
            let most = order.len().min(drawn_in as usize + 1);
            order.select_nth_unstable_by(most - 1, |a, b| b.0.total_cmp(&a.0));
            order[..most].sort_by(|a, b| b.0.total_cmp(&a.0));
            let (mut passed, mut limit) = (0.0, order[0].0);
            for &(size, rows) in &order[..most] {
                limit = if passed <= drawn_in { size } else { limit };
                passed += rows;
            }
            sign * limit
        });
        for case in &mut self.rows {
            case.total += excess(case).max(low).min(high) - excess(case);
        }
    }

    /// The variance of the sum over some rows of `a * total + b * weight`, whose terms are centred
    /// and whose factors `[a, b]` are given. Units are clusters, as in a sandwich estimate, if `by_unit`.
    pub fn variance(
        &self,
        rows: &Bitmap,
        by_unit: bool,
        factors: impl Fn(usize) -> [f64; 2],
    ) -> f64 {
        let mut units = host::filled(0.0, if by_unit { self.units } else { 0 });
        let mut variance = 0.0;
        rows.for_each(|row| {
            let (case, [a, b]) = (&self.rows[row], factors(row));
            let term = a * case.total + b * case.weight;
            if let Some(unit) = units.get_mut(case.unit as usize) {
                return *unit += case.rows * term;
            }
            let square = match self.are_trials {
                true => case.total * (a + b).powi(2) + (case.weight - case.total) * b * b,
                false => term * term,
            };
            // Equal rows are sampled together.
            variance += case.rows * square + term * term * case.rows * (case.rows - case.count);
        });
        host::tick();
        variance + units.iter().map(|sum| sum * sum).sum::<f64>()
    }

    /// By how many standard errors the average `inside` is above that of the other rows of `all`.
    ///
    /// Independent rows get Welch's error. Units get that of the score test, or if it is more, what
    /// the scatter of all units predicts: a few units can be alike by chance.
    pub fn z(&self, inside: &Bitmap, all: &Bitmap) -> f64 {
        let ([own, own_total], [weight, total]) = (self.sums(inside), self.sums(all));
        let (share, mean) = (own / weight, total / weight);
        let contrast = |row: usize| f64::from(u8::from(inside.has(row))) - share;
        let variance = if self.units == 0 {
            let means = [(total - own_total) / (weight - own), own_total / own];
            self.variance(all, false, |row| {
                [contrast(row), -contrast(row) * means[usize::from(inside.has(row))]]
            })
        } else {
            let scatter = self.variance(all, true, |_| [1.0, -mean])
                / self.variance(all, true, |_| [0.0, 1.0]);
            let own = self.variance(all, true, |row| [contrast(row), -contrast(row) * mean]);
            own.max(scatter * self.variance(all, true, |row| [0.0, contrast(row)]))
        };
        (own_total - own * mean) / variance.max(1e-300).sqrt()
    }
}
