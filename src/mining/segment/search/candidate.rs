//! Conjunctions that a search works on, and lists of the best.

use std::cell::OnceCell;
use std::cmp::Ordering;
use std::rc::Rc;

use crate::mining::condition::{Bitmap, Fit, Subset};
use crate::mining::objective::{ConditionalTest, Described, Objective, Observations};
use crate::mining::segment::dataset::binned::BinnedDataset;
use crate::mining::stats::{Tally, Total};

/// A condition. Most are never asked for their rows.
struct Conjunct<S> {
    fit: Fit<S>,
    rows: OnceCell<Bitmap>,
}

/// A conjunction.
#[derive(Clone)]
pub struct Candidate<S = Tally> {
    terms: Vec<Rc<Conjunct<S>>>,
    /// The new rows that meet it.
    pub tally: S,
}

impl<S: Total<Weight = i64>> Candidate<S> {
    pub(super) fn of_all(tally: S) -> Self {
        Candidate { terms: Vec::new(), tally }
    }

    /// With one more condition, which was fitted to its rows.
    pub fn with(&self, fit: Fit<S>) -> Self {
        let tally = fit.tally;
        let term = Rc::new(Conjunct { fit, rows: OnceCell::new() });
        Candidate { terms: self.terms.iter().cloned().chain([term]).collect(), tally }
    }

    /// Without one of its conditions. The tally is left for the caller to count.
    pub fn without(&self, term: usize) -> Self {
        let mut rest = self.clone();
        rest.terms.remove(term);
        rest
    }

    /// Makes the first condition the last.
    pub(super) fn rotate(&mut self) {
        self.terms.rotate_left(1);
    }

    pub fn len(&self) -> usize {
        self.terms.len()
    }

    pub fn column(&self, term: usize) -> usize {
        self.terms[term].fit.condition.column
    }

    pub fn fit(&self, term: usize) -> &Fit<S> {
        &self.terms[term].fit
    }

    /// Its columns, ascending.
    pub fn columns(&self) -> Vec<usize> {
        let mut columns: Vec<usize> = (0..self.len()).map(|term| self.column(term)).collect();
        columns.sort_unstable();
        columns
    }

    /// Its conditions, in the order of their columns.
    pub fn conditions(&self) -> Vec<Subset> {
        let mut conditions: Vec<_> = self.terms.iter().map(|t| t.fit.condition.clone()).collect();
        conditions.sort_by_key(|condition| condition.column);
        conditions
    }

    /// The rows of `uncovered` that meet it.
    pub fn rows(&self, table: &BinnedDataset, uncovered: &Bitmap) -> Bitmap {
        uncovered.within(self.terms.iter().map(|term| {
            let condition = &term.fit.condition;
            term.rows.get_or_init(|| table.select(condition))
        }))
    }

    /// The trial of one condition, given the observations in the whole and in the other conditions.
    pub(super) fn trial(
        &self,
        term: usize,
        inside: Observations,
        others: Observations,
    ) -> ConditionalTest {
        let Fit { condition, groups_left, .. } = &self.terms[term].fit;
        let groups = [condition.groups.len(), *groups_left];
        ConditionalTest {
            column: condition.column,
            groups,
            ends: condition.closed_ends(),
            inside,
            others,
        }
    }

    /// Its rows and its cost.
    pub fn described(&self) -> Described<S> {
        Described { sums: self.tally, cost: self.terms.iter().map(|term| term.fit.cost).sum() }
    }

    /// `Greater` if it is the better of two admitted answers. Ties go to the simpler, and then to the
    /// fewer rows.
    pub(super) fn order(&self, other: &Self, aim: impl Objective<Sums = S>) -> Ordering {
        let (ours, theirs) = (self.tally, other.tally);
        (aim.cmp_quality(self.described(), other.described()))
            .then((other.len(), theirs.weight()).cmp(&(self.len(), ours.weight())))
            .then_with(|| ours.cmp_ratio(theirs))
    }

    pub(super) fn is_like(&self, other: &Self) -> bool {
        self.tally == other.tally && self.columns() == other.columns()
    }
}

/// The best candidates, best first, with few on any one set of columns.
pub struct Shortlist<O: Objective> {
    aim: O,
    size: usize,
    candidates: Vec<Candidate<O::Sums>>,
}

const ON_THE_SAME_COLUMNS: usize = 2;

impl<O: Objective> Shortlist<O> {
    pub fn new(aim: O, size: usize) -> Self {
        Shortlist { aim, size, candidates: Vec::new() }
    }

    pub fn is_empty(&self) -> bool {
        self.candidates.is_empty()
    }

    pub fn best(&self) -> Option<O::Sums> {
        self.candidates.first().map(|candidate| candidate.tally)
    }

    /// Whether a candidate is good enough for a place.
    pub fn has_room_for(&self, candidate: &Candidate<O::Sums>) -> bool {
        self.candidates
            .get(self.size - 1)
            .is_none_or(|last| candidate.order(last, self.aim).is_gt())
    }

    pub fn offer(&mut self, candidate: Candidate<O::Sums>) {
        if !self.has_room_for(&candidate)
            || self.candidates.iter().any(|other| other.is_like(&candidate))
        {
            return;
        }
        let (columns, mut alike) = (candidate.columns(), 0);
        let place =
            self.candidates.partition_point(|other| other.order(&candidate, self.aim).is_ge());
        self.candidates.insert(place, candidate);
        self.candidates.retain(|other| {
            let is_alike = other.columns() == columns;
            alike += usize::from(is_alike);
            !is_alike || alike <= ON_THE_SAME_COLUMNS
        });
        self.candidates.truncate(self.size);
    }

    /// Hands over the candidates, and starts again.
    pub fn take(&mut self) -> Vec<Candidate<O::Sums>> {
        std::mem::take(&mut self.candidates)
    }
}
