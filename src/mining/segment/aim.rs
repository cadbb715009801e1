//! The four questions in integers. A tally's `rows` are weight, and its `hits` are a total.

use std::cmp::Ordering;

use crate::mining::optimize::threshold::{self, Rate};
use crate::mining::tally::Tally;
use crate::mining::total::{Ask, Scale};

/// What a search looks for. `min_rows` is positive.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[allow(missing_docs)]
pub enum Aim {
    /// The most hits beyond a rate.
    Gain { rate: Rate, min_rows: i64 },
    /// The highest rate.
    Confidence { min_rows: i64 },
    /// The most rows that reach a rate.
    Support { rate: Rate },
}

/// Hits for each row.
pub fn average(tally: Tally) -> f64 {
    tally.hits as f64 / tally.rows as f64
}

/// A rate close to any average.
pub fn rate_near(average: f64) -> Rate {
    let rows = (2f64.powi(58) / average.abs().max(1.0)).max(1.0);
    Rate::of(Tally { rows: rows as i64, hits: (average * rows) as i64 })
}

/// The average that a rate stands for.
pub fn level(rate: Rate) -> f64 {
    let [hits, rows] = [(1, 0), (0, 1)].map(|(rows, hits)| rate.gain(Tally { rows, hits }) as f64);
    -hits / rows
}

impl Aim {
    /// What `ask` means in a population.
    pub fn of(ask: &Ask, scale: &Scale, population: Tally) -> Aim {
        let min_rows = threshold::min_rows(ask.min_support.unwrap_or(0.0), population.rows);
        match (ask.min_support, ask.level) {
            (None, None) => Aim::gain_in(population),
            (Some(_), None) => Aim::Confidence { min_rows },
            (None, Some(level)) => Aim::Support { rate: scale.threshold(level) },
            (Some(_), Some(level)) => Aim::Gain { rate: scale.level(level), min_rows },
        }
    }

    /// The most gain, in any number of rows.
    pub fn gain(rate: Rate) -> Aim {
        Aim::Gain { rate, min_rows: 1 }
    }

    /// The most gain over the rate of a population.
    pub fn gain_in(population: Tally) -> Aim {
        Aim::gain(Rate::of(population))
    }

    /// Whether it asks for anything but the most gain in a population.
    pub fn has_threshold(self, population: Tally) -> bool {
        self != Aim::gain_in(population)
    }

    /// Whether some rows meet the thresholds.
    #[inline]
    pub fn admits(self, tally: Tally) -> bool {
        match self {
            Aim::Gain { rate, min_rows } => tally.rows >= min_rows && rate.gain(tally) >= 0,
            Aim::Confidence { min_rows } => tally.rows >= min_rows,
            Aim::Support { rate } => tally.rows > 0 && rate.gain(tally) >= 0,
        }
    }

    /// `Greater` if `a` is the better of two admitted answers.
    #[inline]
    pub fn merit(self, a: Tally, b: Tally) -> Ordering {
        match self {
            Aim::Gain { rate, .. } => rate.gain(a - b).cmp(&0),
            Aim::Confidence { .. } => a.cmp_confidence(b),
            Aim::Support { .. } => a.rows.cmp(&b.rows),
        }
    }

    /// The same, with ties going to the fewer rows, and then to the more hits.
    #[inline]
    pub fn order(self, a: Tally, b: Tally) -> Ordering {
        self.merit(a, b).then((b.rows, a.hits).cmp(&(a.rows, b.hits)))
    }

    /// Whether `new` is admitted, and has more merit than `old` if that is admitted too.
    #[inline]
    pub fn improves(self, new: Tally, old: Tally) -> bool {
        self.admits(new) && (!self.admits(old) || self.merit(new, old).is_gt())
    }

    /// The merit of an answer as a number, for telling a large step from a small one.
    pub fn worth(self, tally: Tally, population: Tally) -> f64 {
        match self {
            Aim::Gain { rate, .. } => rate.gain(tally) as f64,
            Aim::Confidence { .. } => average(tally) - average(population),
            Aim::Support { .. } => tally.rows as f64,
        }
    }

    /// The aim with thresholds that are stricter by a share.
    pub fn stricter(self, share: f64, population: Tally) -> Aim {
        let more = |rows: i64| rows + (rows as f64 * share) as i64;
        match self {
            Aim::Gain { rate, min_rows } => Aim::Gain { rate, min_rows: more(min_rows) },
            Aim::Confidence { min_rows } => Aim::Confidence { min_rows: more(min_rows) },
            Aim::Support { rate } => {
                let lead = (level(rate) - average(population)).abs();
                Aim::Support { rate: rate_near(level(rate) + share * lead) }
            }
        }
    }
}
