//! The columns that `mine_rules` starts from, and the NOTICEs about them.

use std::collections::BTreeSet;

use crate::mining::range::{NoPairs, PairTarget, Roles};
use crate::mining::runtime::Result;
use crate::pg::decode::reader::kind_of;
use crate::pg::features::{Columns, Feature, Target};
use crate::pg::sys::boundary::notice;
use crate::pg::sys::{Column, Type};

const ELSEWHERE: &str = "mine_segments also searches categories and flags. Text that holds numbers \
                         can be named in attributes.";

/// The columns in an array of names, each once.
fn named(columns: &mut Columns, names: &[String]) -> Result<Vec<Column>> {
    let mut found: Vec<Column> = Vec::new();
    for name in names {
        let column = columns.named(name)?;
        if found.iter().all(|other| other.number != column.number) {
            found.push(column);
        }
    }
    Ok(found)
}

/// Every column that may turn out to be an attribute or a target, from the arguments `attributes`
/// and `targets`.
pub fn candidates(
    columns: &mut Columns,
    attributes: Option<&[String]>,
    targets: Option<&[String]>,
) -> Result<(Vec<Feature>, Vec<Target>, Roles)> {
    let (attributes_named, targets_named) = (attributes.is_some(), targets.is_some());
    let targets = match targets {
        Some(names) => named(columns, names)?,
        None => columns.readable(|column| Target::could_be(column.base)),
    };
    let is_named_target =
        |column: &Column| targets_named && targets.iter().any(|t| t.number == column.number);
    let attributes = match attributes {
        Some(names) => named(columns, names)?,
        None => {
            columns.readable(|column| kind_of(column.base).is_some() && !is_named_target(column))
        }
    };
    let attributes: Vec<Feature> =
        attributes.into_iter().map(Feature::ordered).collect::<Result<_>>()?;
    let attribute = |a: &Feature| a.column.number;
    let target = |(position, t): (usize, &Column)| PairTarget { column: t.number, position };
    let roles = Roles::new(
        (attributes.iter().map(attribute).collect(), attributes_named),
        (targets.iter().enumerate().map(target).collect(), targets_named),
    );
    Ok((attributes, targets.into_iter().map(Target::yes_no).collect(), roles))
}

/// Names those of the `visible` columns that were not searched, unless they are plainly targets.
pub fn explain_untried(
    visible: &[Column],
    attributes: &[Feature],
    roles: &Roles,
    targets_named: bool,
) {
    const MOST_NAMES: usize = 30;
    let tried = roles.active_attributes().into_iter().map(|at| attributes[at].column.number);
    let targets = BTreeSet::from_iter(roles.standing_targets().map(|target| target.column));
    let mut expected = BTreeSet::from_iter(tried);
    expected.extend(targets.iter().filter(|_| targets_named));
    let untried = visible.iter().filter(|column| {
        !expected.contains(&column.number) && (column.base != Type::BOOL || targets_named)
    });
    let untried = Vec::from_iter(untried);
    if untried.iter().all(|column| targets.len() == 1 && targets.contains(&column.number)) {
        return;
    }
    let names = untried.iter().take(MOST_NAMES).map(|column| format!("\"{}\"", column.name));
    let mut names = Vec::from_iter(names).join(", ");
    if untried.len() > MOST_NAMES {
        names += &format!(" and {} more", untried.len() - MOST_NAMES);
    }
    notice(&format!("these columns were not tried as attributes: {names}"), Some(ELSEWHERE));
}

/// Says why there is nothing to search.
pub fn explain(reason: NoPairs) {
    let (reason, hint) = match reason {
        NoPairs::NoTargetNamed => {
            ("targets names no column", Some("Pass NULL for all yes/no columns."))
        }
        NoPairs::NoAttributeNamed => {
            ("attributes names no column", Some("Pass NULL for all numbers, dates and times."))
        }
        NoPairs::NoTarget => (
            "no column is yes/no",
            Some("Name a column in targets to have one target for each of its values."),
        ),
        NoPairs::NoAttribute => ("no other column is a number, a date or a time", Some(ELSEWHERE)),
        NoPairs::NoRows => ("there are no rows", None),
        NoPairs::SameColumn => ("the only attribute is also the only target", None),
        NoPairs::OnlyFlags => (
            "the columns of numbers hold only 0, 1 or NULL, so they count as targets",
            Some("Name such a column in attributes to search its ranges."),
        ),
    };
    notice(&format!("no rule was found: {reason}"), hint);
}
