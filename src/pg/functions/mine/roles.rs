//! Which columns `mine_rules` takes as attributes and which as targets.
//!
//! Only the rows can tell whether a column of integers or text is yes/no. So it starts out as a
//! target, and a scan that sees another value revises that.

use std::collections::BTreeSet;

use crate::mining::error::{Cause, Result};
use crate::mining::value::outcome::{Census, Outcome};
use crate::pg::arguments::required;
use crate::pg::condition::target::Target;
use crate::pg::reader::kind_of;
use crate::pg::source::{Attribute, Columns, Source};
use crate::pg::sys::boundary::notice;
use crate::pg::sys::catalog::Column;
use crate::pg::sys::datum::Value;

/// The most values of a named target that is not yes/no.
const MAX_VALUES: usize = 100;

/// The columns of one call.
pub struct Roles {
    /// Every column that may turn out to be an attribute.
    pub attributes: Vec<Attribute>,
    pub targets: Vec<Target>,
    /// The numbers of the columns of `targets` that turned out not to be yes/no.
    rejected: BTreeSet<i16>,
    attributes_named: bool,
    targets_named: bool,
    /// Whether some scan has read a row.
    saw_rows: bool,
}

/// The columns in an array of names, each once.
fn named(columns: &mut Columns, names: Value, argument: &str) -> Result<Vec<Column>> {
    let mut found: Vec<Column> = Vec::new();
    for name in names.array().1 {
        let column =
            columns.named(&required(name, &format!("an element of {argument}"))?.text())?;
        if found.iter().all(|other| other.number != column.number) {
            found.push(column);
        }
    }
    Ok(found)
}

impl Roles {
    /// From the arguments `attributes` and `targets`.
    pub fn new(
        columns: &mut Columns,
        attributes: Option<Value>,
        targets: Option<Value>,
    ) -> Result<Roles> {
        let (attributes_named, targets_named) = (attributes.is_some(), targets.is_some());
        let targets = match targets {
            Some(names) => named(columns, names, "targets")?,
            None => columns.readable(|column| Target::could_be(column.base)),
        };
        let is_named_target =
            |column: &Column| targets_named && targets.iter().any(|t| t.number == column.number);
        let attributes = match attributes {
            Some(names) => named(columns, names, "attributes")?,
            None => columns
                .readable(|column| kind_of(column.base).is_some() && !is_named_target(column)),
        };
        Ok(Roles {
            attributes: attributes.into_iter().map(Attribute::new).collect::<Result<_>>()?,
            targets: targets.into_iter().map(Target::yes_no).collect(),
            rejected: BTreeSet::new(),
            attributes_named,
            targets_named,
            saw_rows: false,
        })
    }

    /// Whether the target at this position still stands.
    pub fn is_target(&self, target: usize) -> bool {
        !self.rejected.contains(&self.targets[target].column.number)
    }

    /// Whether the attribute and the target at these positions are different columns.
    pub fn is_pair(&self, attribute: usize, target: usize) -> bool {
        self.attributes[attribute].column.number != self.targets[target].column.number
    }

    fn standing_targets(&self) -> impl Iterator<Item = usize> {
        (0..self.targets.len()).filter(|&target| self.is_target(target))
    }

    /// The positions of the attributes that are not serving as targets instead.
    pub fn active_attributes(&self) -> Vec<usize> {
        let taken: BTreeSet<i16> =
            self.standing_targets().map(|t| self.targets[t].column.number).collect();
        let is_free = |&at: &usize| {
            self.attributes_named || !taken.contains(&self.attributes[at].column.number)
        };
        (0..self.attributes.len()).filter(is_free).collect()
    }

    /// The number of pairs that are searched.
    pub fn pairs(&self) -> usize {
        let targets: Vec<usize> = self.standing_targets().collect();
        let partners = |attribute| targets.iter().filter(|&&t| self.is_pair(attribute, t)).count();
        self.active_attributes().into_iter().map(partners).sum()
    }

    /// Whether there is nothing to search, in which case a NOTICE says so. With `settled`, the
    /// rows have had their say on which columns are targets.
    pub fn explain_if_no_pairs(&self, settled: bool) -> bool {
        let (reason, hint) = if self.targets_named && self.targets.is_empty() {
            ("targets names no column", Some("Pass NULL for all yes/no columns."))
        } else if self.attributes_named && self.attributes.is_empty() {
            ("attributes names no column", Some("Pass NULL for all numbers, dates and timestamps."))
        } else if self.standing_targets().next().is_none() {
            let hint = "Name a column in targets to have one target for each of its values.";
            ("no column is yes/no", Some(hint))
        } else if self.attributes.is_empty() {
            ("no other column is a number, a date or a timestamp", None)
        } else if !settled || self.pairs() > 0 {
            return false;
        } else if !self.saw_rows {
            ("there are no rows", None)
        } else if self.attributes_named {
            ("the only attribute is also the only target", None)
        } else {
            let hint = "Name such a column in attributes to search its ranges.";
            ("the columns of numbers hold only 0, 1 or NULL, so they count as targets", Some(hint))
        };
        notice(&format!("no rule was found: {reason}"), hint);
        true
    }

    /// The targets that will outlast these censuses, if there are some and each is mostly missing.
    pub fn if_all_mostly_missing(&self, censuses: &[Census]) -> Option<Vec<Target>> {
        let lasting = (self.targets.iter().zip(censuses))
            .filter(|(_, census)| self.targets_named || !census.saw(Outcome::INVALID));
        let sparse = lasting.map(|(t, census)| census.is_mostly_missing().then(|| t.clone()));
        sparse.collect::<Option<Vec<_>>>().filter(|targets| !targets.is_empty())
    }

    /// Takes in what each target was seen to hold. A named target that is not yes/no becomes one
    /// target for each value; another is rejected. Returns whether there are new pairs to count,
    /// and only then may targets have moved.
    pub fn revise(&mut self, censuses: &[Census], source: &Source) -> Result<bool> {
        let active = self.active_attributes().len();
        let mut expanded = false;
        self.saw_rows |= !censuses.iter().all(Census::is_empty);
        for index in
            (0..censuses.len()).rev().filter(|&index| censuses[index].saw(Outcome::INVALID))
        {
            let column = self.targets[index].column.clone();
            if self.targets_named {
                self.targets.splice(index..=index, one_per_value(&column, source)?);
                expanded = true;
            } else {
                self.rejected.insert(column.number);
            }
        }
        Ok(expanded || self.active_attributes().len() > active)
    }

    /// Stops reading the rejected targets, which moves the others.
    pub fn forget_rejected(&mut self) {
        self.targets.retain(|target| !self.rejected.contains(&target.column.number));
    }
}

fn one_per_value(column: &Column, source: &Source) -> Result<Vec<Target>> {
    let values = source.distinct_values(column, MAX_VALUES + 1)?;
    if values.len() > MAX_VALUES {
        return Err(Cause::InvalidArgument
            .error(format!(
                "target column \"{}\" is not yes/no and has more than {MAX_VALUES} values",
                column.name
            ))
            .with_hint("Use a view with a yes/no column for the outcome."));
    }
    values.into_iter().map(|value| Target::equal_to(column.clone(), value)).collect()
}
