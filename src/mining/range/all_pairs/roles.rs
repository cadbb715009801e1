//! Which columns are attributes and which are targets.
//!
//! Only the rows can tell whether a column of integers or text is yes/no. So it starts out as a
//! target, and a pass that sees another value revises that.

use std::collections::BTreeSet;

use crate::mining::runtime::Result;
use crate::mining::value::{Census, Outcome};

/// Adds to the source one target for each value of the target at a position, and returns theirs.
pub type Split<'a> = &'a dyn Fn(usize) -> Result<Vec<usize>>;

/// A yes/no outcome.
#[derive(Clone, Copy)]
pub struct PairTarget {
    /// The number of its column in the table.
    pub column: i16,
    /// Its position among the targets of the source.
    pub position: usize,
}

/// Why there is nothing to search.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum NoPairs {
    /// The list of targets is empty.
    NoTargetNamed,
    /// The list of attributes is empty.
    NoAttributeNamed,
    /// No column is yes/no.
    NoTarget,
    /// No other column has a value type.
    NoAttribute,
    /// The source is empty.
    NoRows,
    /// The only attribute is the only target.
    SameColumn,
    /// Every column of numbers holds only 0 and 1.
    OnlyFlags,
}

/// The columns of one call.
pub struct Roles {
    /// The numbers in the table of the first columns of the source, in order.
    pub(super) attributes: Vec<i16>,
    pub(super) targets: Vec<PairTarget>,
    /// The columns of `targets` that turned out not to be yes/no.
    rejected: BTreeSet<i16>,
    attributes_named: bool,
    targets_named: bool,
    /// Whether some pass has read a row.
    saw_rows: bool,
}

impl Roles {
    /// The roles before any row is read. Each list comes with whether the user named its columns.
    pub fn new(
        (attributes, attributes_named): (Vec<i16>, bool),
        (targets, targets_named): (Vec<PairTarget>, bool),
    ) -> Roles {
        let rejected = BTreeSet::new();
        Roles { attributes, targets, rejected, attributes_named, targets_named, saw_rows: false }
    }

    /// Whether a target has not been ruled out.
    pub(super) fn stands(&self, target: PairTarget) -> bool {
        !self.rejected.contains(&target.column)
    }

    /// The targets that have not been ruled out.
    pub fn standing_targets(&self) -> impl Iterator<Item = PairTarget> {
        self.targets.iter().copied().filter(|&target| self.stands(target))
    }

    /// Whether the attribute at this position and a target are different columns.
    pub(super) fn is_pair(&self, attribute: usize, target: PairTarget) -> bool {
        self.attributes[attribute] != target.column
    }

    /// The positions of the attributes that are not serving as targets instead.
    pub fn active_attributes(&self) -> Vec<usize> {
        let taken: BTreeSet<i16> = self.standing_targets().map(|target| target.column).collect();
        let is_free = |&at: &usize| self.attributes_named || !taken.contains(&self.attributes[at]);
        (0..self.attributes.len()).filter(is_free).collect()
    }

    /// The number of pairs that are searched.
    pub fn pairs(&self) -> usize {
        let targets: Vec<PairTarget> = self.standing_targets().collect();
        let partners = |attribute| targets.iter().filter(|&&t| self.is_pair(attribute, t)).count();
        self.active_attributes().into_iter().map(partners).sum()
    }

    /// Why there is nothing to search, if so. With `settled`, the rows have had their say on which
    /// columns are targets.
    pub fn no_pairs(&self, settled: bool) -> Option<NoPairs> {
        Some(if self.targets_named && self.targets.is_empty() {
            NoPairs::NoTargetNamed
        } else if self.attributes_named && self.attributes.is_empty() {
            NoPairs::NoAttributeNamed
        } else if self.standing_targets().next().is_none() {
            NoPairs::NoTarget
        } else if self.attributes.is_empty() {
            NoPairs::NoAttribute
        } else if !settled || self.pairs() > 0 {
            return None;
        } else if !self.saw_rows {
            NoPairs::NoRows
        } else if self.attributes_named {
            NoPairs::SameColumn
        } else {
            NoPairs::OnlyFlags
        })
    }

    /// The targets that will outlast these censuses, if there are some and each is mostly missing.
    pub(super) fn if_all_mostly_missing(&self, censuses: &[Census]) -> Option<Vec<PairTarget>> {
        let lasting = (self.targets.iter().zip(censuses))
            .filter(|(_, census)| self.targets_named || !census.saw(Outcome::INVALID));
        let sparse = lasting.map(|(&target, census)| census.is_mostly_missing().then_some(target));
        sparse.collect::<Option<Vec<_>>>().filter(|targets| !targets.is_empty())
    }

    /// Takes in what each target was seen to hold. A named target that is not yes/no becomes one
    /// target for each value; another is rejected. Returns whether there are new pairs to count,
    /// and only then may targets have moved.
    pub(super) fn revise(&mut self, censuses: &[Census], split: Split) -> Result<bool> {
        let active = self.active_attributes().len();
        let mut expanded = false;
        self.saw_rows |= !censuses.iter().all(Census::is_empty);
        for index in
            (0..censuses.len()).rev().filter(|&index| censuses[index].saw(Outcome::INVALID))
        {
            let PairTarget { column, position } = self.targets[index];
            if self.targets_named {
                let parts =
                    split(position)?.into_iter().map(|position| PairTarget { column, position });
                self.targets.splice(index..=index, parts);
                expanded = true;
            } else {
                self.rejected.insert(column);
            }
        }
        Ok(expanded || self.active_attributes().len() > active)
    }

    /// Stops reading the rejected targets, which moves the others.
    pub(super) fn forget_rejected(&mut self) {
        self.targets.retain(|target| !self.rejected.contains(&target.column));
    }
}

/// The positions of some targets in the source.
pub(super) fn positions(targets: &[PairTarget]) -> Vec<usize> {
    targets.iter().map(|target| target.position).collect()
}
