//! Notices a value that a user typed and that no row has.
//!
//! Passes test for such values on the side, until each has turned up. So a call that finds its
//! answer reads no more than it would have.

use crate::mining::runtime::Result;
use crate::pg::features::Target;
use crate::pg::sql::{Condition, Demand, Literal, Sought};

/// Each value costs a test for each row, so the end of a long list is taken on trust.
pub(super) const MOST_VALUES: usize = 100;

/// The argument that names a value.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Role {
    Target,
    Given,
    Among,
}

pub(super) struct Watched {
    pub(super) sought: Sought,
    pub(super) role: Role,
    /// The values that have not turned up, each with its test.
    pub(super) unseen: Vec<(Literal, String)>,
    /// The test for other spellings of them, if passes are to count those.
    pub(super) variants: Option<String>,
}

/// The values that are still looked for.
#[derive(Default)]
pub(super) struct Watch {
    pub(super) watched: Vec<Watched>,
    pub(super) filters: usize,
    /// How many more tests a query has room for.
    pub(super) room: usize,
}

impl Watch {
    /// For the values of a request, of which a query has `room` to test so many.
    pub fn new(
        targets: &[Target],
        conditions: &[Condition],
        filters: &[Condition],
        room: usize,
    ) -> Result<Watch> {
        let all = (targets.iter().map(|target| (&target.sought, Role::Target)))
            .chain(conditions.iter().map(|condition| (&condition.sought, Role::Given)))
            .chain(filters.iter().map(|filter| (&filter.sought, Role::Among)));
        let (mut watched, mut room) = (Vec::new(), room.min(MOST_VALUES));
        for (sought, role) in all.filter_map(|(sought, role)| Some((sought.clone()?, role))) {
            // The rows that a filter drops are never read.
            if role == Role::Among && sought.demand == Demand::NoneOf {
                continue;
            }
            let test = |value: &Literal| {
                let test = Condition::among(&sought.column, std::slice::from_ref(value), false)?;
                Ok((value.clone(), test.sql))
            };
            let unseen = sought.values.iter().take(room).map(test).collect::<Result<Vec<_>>>()?;
            room -= unseen.len();
            watched.push(Watched { sought, role, unseen, variants: None });
        }
        Ok(Watch { watched, filters: filters.len(), room })
    }

    /// The tests for the next pass.
    pub fn tests(&self) -> Vec<String> {
        let unseen = self.watched.iter().flat_map(|watched| &watched.unseen).map(|(_, test)| test);
        unseen.chain(self.watched.iter().flat_map(|watched| &watched.variants)).cloned().collect()
    }
}
