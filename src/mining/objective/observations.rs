//! What the tests know of some rows, and the chance that a random draw of rows does as well.

use std::ops::{Add, AddAssign, Sub};

use serde::{Deserialize, Serialize};

use crate::mining::significance::{Atom, LogP, means};
use crate::mining::stats::Tally;

/// The score of the best outcomes.
pub const TOP_SCORE: u8 = 63;

/// Some observations, each with a score for its outcome.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Evidence {
    /// How many there are.
    pub rows: i64,
    /// The sum of their scores.
    pub score: i64,
    squares: i64,
}

impl Evidence {
    /// `rows` observations with one score.
    #[inline]
    pub fn of(rows: i64, score: u8) -> Evidence {
        let score = i64::from(score);
        Evidence { rows, score: rows * score, squares: rows * score * score }
    }

    /// So many of each of its observations.
    pub fn times(self, count: i64) -> Evidence {
        Evidence {
            rows: self.rows * count,
            score: self.score * count,
            squares: self.squares * count,
        }
    }

    fn tally(self) -> Tally {
        Tally { weight: self.rows, total: self.score }
    }

    /// A bound on the chance that so many rows drawn from `all` score as high.
    ///
    /// Bennett's inequality holds for draws without replacement too (Hoeffding, 1963). What these
    /// rows have too much, the others lack, and either gives a bound.
    fn bennett(self, all: Evidence) -> LogP {
        if self.tally().cmp_confidence(all.tally()).is_le() {
            return LogP::ONE;
        }
        let mean = all.score as f64 / all.rows as f64;
        let variance = (all.squares as f64 / all.rows as f64 - mean * mean).max(1e-9);
        let excess = self.score as f64 - mean * self.rows as f64;
        let bound = |rows: i64, reach: f64| {
            let spread = rows as f64 * variance;
            let step = reach * excess / spread;
            -spread / (reach * reach) * ((1.0 + step) * step.ln_1p() - step)
        };
        LogP(bound(self.rows, f64::from(TOP_SCORE) - mean).min(bound((all - self).rows, mean)))
    }
}

impl AddAssign for Evidence {
    #[inline]
    fn add_assign(&mut self, other: Evidence) {
        self.rows += other.rows;
        self.score += other.score;
        self.squares += other.squares;
    }
}

impl Sub for Evidence {
    type Output = Evidence;

    fn sub(self, other: Evidence) -> Evidence {
        let (rows, score) = (self.rows - other.rows, self.score - other.score);
        Evidence { rows, score, squares: self.squares - other.squares }
    }
}

/// The held rows whose measure lies in one of the [`means::strata`].
#[derive(Clone, Copy, Default)]
pub struct Stratum {
    rows: i64,
    tally: Tally,
    /// The sum of the squares of their weights.
    squares: i128,
}

impl Stratum {
    /// Takes a held row that is `rows` observations.
    #[inline]
    pub fn take(&mut self, rows: i64, tally: Tally) {
        let each = if rows > 1 { tally.weight / rows } else { tally.weight };
        self.rows += rows;
        self.tally += tally;
        self.squares += i128::from(each) * i128::from(tally.weight);
    }

    /// Uneven weights make it fewer observations: Kish's `(Σ w)² / Σ w²`.
    fn atom(&self) -> Atom {
        let (weight, total) = (self.tally.weight as f64, self.tally.total as f64);
        let rows = (weight * weight / self.squares as f64).max(1.0).min(self.rows as f64);
        Atom { rows, weight, total }
    }
}

impl Add for Stratum {
    type Output = Stratum;

    fn add(self, other: Stratum) -> Stratum {
        let (rows, tally) = (self.rows + other.rows, self.tally + other.tally);
        Stratum { rows, tally, squares: self.squares + other.squares }
    }
}

impl Sub for Stratum {
    type Output = Stratum;

    fn sub(self, other: Stratum) -> Stratum {
        let (rows, tally) = (self.rows - other.rows, self.tally - other.tally);
        Stratum { rows, tally, squares: self.squares - other.squares }
    }
}

/// Fisher's test of a part of the rows below and beyond a level. A sample favours some rows, so the
/// part gets its share of each side's observations by weight.
fn by_counts(part: [Stratum; 2], all: [Stratum; 2]) -> LogP {
    let rows = all.map(|side| side.atom().rows);
    let own =
        [0, 1].map(|at| rows[at] * part[at].tally.weight as f64 / all[at].tally.weight as f64);
    let [own, all] = [own, rows].map(|counts| {
        let [misses, hits] = counts.map(|count| count.round() as i64);
        Tally { weight: misses + hits, total: hits }
    });
    LogP::of_fixed(own, all)
}

/// Some rows, as the tests see them.
#[derive(Clone, Default)]
pub struct Observations {
    /// Their scores.
    pub evidence: Evidence,
    /// The held ones by their measure, worst first. An outcome of two values has none.
    pub strata: Vec<Stratum>,
    /// Their weight and total, where `evidence` is of all rows and the held ones are a sample.
    pub exact: Option<Tally>,
}

impl Observations {
    /// The p-value of these rows against the others of `all`, had they been named in advance.
    ///
    /// A measure must pass two tests. The first holds under any tail, since it goes by ranks: the
    /// scores, or the rows beyond some stratum. The second is of the averages themselves.
    pub fn log_p(&self, all: &Observations) -> LogP {
        if self.strata.is_empty() {
            return LogP::of_fixed(self.evidence.tally(), all.evidence.tally());
        }
        let by_means = LogP::of_means(&self.atoms(), &all.without(self).atoms());
        let by_scores = self.evidence.bennett(all.evidence).among(2);
        if by_scores <= by_means {
            return by_means;
        }
        let by_counts = self.splits().zip(all.splits()).map(|(own, all)| by_counts(own, all));
        LogP(LogP::least(by_counts).among(2).0.min(by_scores.0).max(by_means.0))
    }

    /// The held rows up to each stratum but the last, and those beyond it.
    fn splits(&self) -> impl Iterator<Item = [Stratum; 2]> {
        let all = self.strata.iter().fold(Stratum::default(), |sum, &stratum| sum + stratum);
        self.strata[..self.strata.len() - 1].iter().scan(all, move |beyond, &stratum| {
            *beyond = *beyond - stratum;
            Some([all - *beyond, *beyond])
        })
    }

    fn without(&self, part: &Observations) -> Observations {
        let strata = self.strata.iter().zip(&part.strata).map(|(&all, &part)| all - part);
        Observations {
            evidence: self.evidence - part.evidence,
            strata: strata.collect(),
            exact: self.exact.zip(part.exact).map(|(all, part)| all - part),
        }
    }

    /// A sample gives only the shape of the outcomes. Their number and mean are those of all rows.
    fn atoms(&self) -> Vec<Atom> {
        let filled = || self.strata.iter().filter(|stratum| stratum.rows > 0);
        let mut atoms = Vec::from_iter(filled().map(Stratum::atom));
        if let Some(exact) = self.exact {
            let per_weight =
                self.evidence.rows as f64 / atoms.iter().map(|a| a.weight).sum::<f64>();
            for (atom, stratum) in atoms.iter_mut().zip(filled()) {
                atom.rows *= per_weight * atom.weight / stratum.rows as f64;
            }
            means::recentre(&mut atoms, exact.total as f64 / exact.weight as f64);
        }
        atoms
    }
}
