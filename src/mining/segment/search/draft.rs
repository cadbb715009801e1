//! Conjunctions that a search works on, and lists of the best.

use std::cell::OnceCell;
use std::cmp::Ordering;
use std::rc::Rc;

use super::Fit;
use crate::mining::segment::bitmap::Bitmap;
use crate::mining::segment::chance::Trial;
use crate::mining::segment::condition::Condition;
use crate::mining::segment::objective::{Described, Objective};
use crate::mining::segment::observations::Observations;
use crate::mining::segment::table::Table;
use crate::mining::tally::{Tally, Total};

/// A condition. Most are never asked for their rows.
struct Term<S> {
    fit: Fit<S>,
    rows: OnceCell<Bitmap>,
}

/// A conjunction.
#[derive(Clone)]
pub struct Draft<S = Tally> {
    terms: Vec<Rc<Term<S>>>,
    /// The new rows that meet it.
    pub tally: S,
}

impl<S: Total<Weight = i64>> Draft<S> {
    pub(super) fn of_all(tally: S) -> Self {
        Draft { terms: Vec::new(), tally }
    }

    /// With one more condition, which was fitted to its rows.
    pub(super) fn with(&self, fit: Fit<S>) -> Self {
        let tally = fit.tally;
        let term = Rc::new(Term { fit, rows: OnceCell::new() });
        Draft { terms: self.terms.iter().cloned().chain([term]).collect(), tally }
    }

    /// Without one of its conditions. The tally is left for the caller to count.
    pub(super) fn without(&self, term: usize) -> Self {
        let mut rest = self.clone();
        rest.terms.remove(term);
        rest
    }

    /// Makes the first condition the last.
    pub(super) fn rotate(&mut self) {
        self.terms.rotate_left(1);
    }

    pub(super) fn len(&self) -> usize {
        self.terms.len()
    }

    pub(super) fn column(&self, term: usize) -> usize {
        self.terms[term].fit.condition.column
    }

    /// Its columns, ascending.
    pub(super) fn columns(&self) -> Vec<usize> {
        let mut columns: Vec<usize> = (0..self.len()).map(|term| self.column(term)).collect();
        columns.sort_unstable();
        columns
    }

    /// Its conditions, in the order of their columns.
    pub fn conditions(&self) -> Vec<Condition> {
        let mut conditions: Vec<_> = self.terms.iter().map(|t| t.fit.condition.clone()).collect();
        conditions.sort_by_key(|condition| condition.column);
        conditions
    }

    /// The rows of `free` that meet it.
    pub(super) fn rows(&self, table: &Table, free: &Bitmap) -> Bitmap {
        free.within(self.terms.iter().map(|term| {
            let condition = &term.fit.condition;
            term.rows.get_or_init(|| table.columns[condition.column].select(condition))
        }))
    }

    /// The trial of one condition, given the observations in the whole and in the other conditions.
    pub(super) fn trial(&self, term: usize, inside: Observations, others: Observations) -> Trial {
        let Fit { condition, groups_left, .. } = &self.terms[term].fit;
        let groups = [condition.groups.len(), *groups_left];
        Trial { column: condition.column, groups, ends: condition.closed_ends(), inside, others }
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

/// The best drafts, best first, with few on any one set of columns.
pub struct Shortlist<O: Objective> {
    aim: O,
    size: usize,
    drafts: Vec<Draft<O::Sums>>,
}

const ON_THE_SAME_COLUMNS: usize = 2;

impl<O: Objective> Shortlist<O> {
    pub fn new(aim: O, size: usize) -> Self {
        Shortlist { aim, size, drafts: Vec::new() }
    }

    pub fn is_empty(&self) -> bool {
        self.drafts.is_empty()
    }

    pub fn best(&self) -> Option<O::Sums> {
        self.drafts.first().map(|draft| draft.tally)
    }

    /// Whether a draft is good enough for a place.
    pub fn has_room_for(&self, draft: &Draft<O::Sums>) -> bool {
        self.drafts.get(self.size - 1).is_none_or(|last| draft.order(last, self.aim).is_gt())
    }

    pub fn offer(&mut self, draft: Draft<O::Sums>) {
        if !self.has_room_for(&draft) || self.drafts.iter().any(|other| other.is_like(&draft)) {
            return;
        }
        let (columns, mut alike) = (draft.columns(), 0);
        let place = self.drafts.partition_point(|other| other.order(&draft, self.aim).is_ge());
        self.drafts.insert(place, draft);
        self.drafts.retain(|other| {
            let is_alike = other.columns() == columns;
            alike += usize::from(is_alike);
            !is_alike || alike <= ON_THE_SAME_COLUMNS
        });
        self.drafts.truncate(self.size);
    }

    /// Hands over the drafts, and starts again.
    pub fn take(&mut self) -> Vec<Draft<O::Sums>> {
        std::mem::take(&mut self.drafts)
    }
}
