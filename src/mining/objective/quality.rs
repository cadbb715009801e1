//! What a search for segments takes "best" to mean: a quality function, and its best condition.

use std::cmp::Ordering;

use crate::mining::condition::{Fit, Histogram};
use crate::mining::stats::Total;

/// Some rows, with the cost of the conditions that select them.
#[derive(Clone, Copy)]
pub struct Described<S> {
    /// Their sums.
    pub sums: S,
    /// In the units of the quality. An objective that does not charge for words leaves it at zero.
    pub cost: f64,
}

/// A quality function. The search asks no more of it than this.
pub trait Objective: Copy + PartialEq {
    /// What a histogram adds up. Its ratio orders the values of a category.
    type Sums: Total<Weight = i64>;

    /// Whether some rows may be a segment at all.
    fn admits(self, sums: Self::Sums) -> bool;

    /// `Greater` if `a` is the better of two that it admits.
    fn cmp_quality(self, a: Described<Self::Sums>, b: Described<Self::Sums>) -> Ordering;

    /// The best admitted condition on a histogram, which may select every row. Every choice among
    /// `core` groups may be tried.
    fn best(self, histogram: &Histogram<Self::Sums>, core: usize) -> Option<Fit<Self::Sums>>;

    /// Conditions that split a histogram without regard to its outcomes.
    fn halves(self, histogram: &Histogram<Self::Sums>) -> Vec<Fit<Self::Sums>> {
        histogram.halves()
    }

    /// Other conditions to try in place of one that selects `sums`, while the rest are refitted. With
    /// `closely`, they may differ by little.
    fn variants(
        self,
        _: &Histogram<Self::Sums>,
        _sums: Self::Sums,
        _closely: bool,
    ) -> Vec<Fit<Self::Sums>> {
        Vec::new()
    }

    /// Whether `new` is admitted, and better than `old` if that is admitted too.
    #[inline]
    fn improves(self, new: Described<Self::Sums>, old: Described<Self::Sums>) -> bool {
        self.admits(new.sums) && (!self.admits(old.sums) || self.cmp_quality(new, old).is_gt())
    }
}
