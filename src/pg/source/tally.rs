//! Notes the values of a few columns during the one pass over a query or a view, for the messages
//! that name them.

use std::collections::BTreeMap;
use std::hash::BuildHasher;

use rustc_hash::{FxBuildHasher, FxHashMap};
use serde::{Deserialize, Serialize};

use crate::mining::runtime::Result;
use crate::mining::runtime::error::excerpt;
use crate::mining::value::Outcome;
use crate::pg::decode::OutcomeReader;
use crate::pg::features::Target;
use crate::pg::sql::{Condition, Demand};
use crate::pg::sys::{Datums, Spelling, Type, Value};

/// The most values that a diagnosis looks at.
pub const MOST_VALUES: usize = 10_000;
/// The most columns that are tallied, which bounds the memory. Others get no hint.
const MOST_COLUMNS: usize = 3;
/// A value of more bytes is not fetched to be shown.
const MOST_BYTES: usize = 16 << 10;

/// A column whose values may have to be named.
pub struct Tallied {
    pub column: String,
    /// Either a condition, and then the values matter only if no row meets it, or a target that may
    /// turn out not to be yes/no.
    test: String,
    pub held: TalliedValues,
}

impl Tallied {
    /// Those of a request, whose query has `room` for so many more outputs.
    pub fn all(targets: &[Target], conditions: &[Condition], room: usize) -> Result<Vec<Tallied>> {
        let new = |column: &str, test| Tallied {
            column: column.into(),
            test,
            held: TalliedValues::default(),
        };
        let mut all = Vec::new();
        if let [target] = targets
            && target.sought.is_none()
            && target.column.base != Type::BOOL
        {
            all.push(new(&target.column.sql, target.sql.clone()));
        }
        let sought = targets.iter().map(|target| &target.sought);
        let sought = sought.chain(conditions.iter().map(|condition| &condition.sought)).flatten();
        for sought in sought.filter(|sought| sought.demand == Demand::OneOf).take(MOST_COLUMNS) {
            let test = Condition::among(&sought.column, &sought.values, false)?;
            all.push(new(&sought.column.sql, test.sql));
        }
        all.truncate(MOST_COLUMNS.min(room / 2));
        Ok(all)
    }

    /// What a pass reads for it.
    pub fn outputs(&self) -> [String; 2] {
        [self.column.clone(), self.test.clone()]
    }
}

/// What a column holds, as far as its first [`MOST_VALUES`] values go.
#[derive(Clone, Default, Serialize, Deserialize)]
pub struct TalliedValues {
    /// Each value as text, with its rows.
    pub values: Vec<(String, i64)>,
    /// The first one that is neither yes nor no.
    pub first_invalid: Option<String>,
    /// Whether a row met the condition, which ended the tally.
    pub is_given_up: bool,
}

impl TalliedValues {
    /// Adds what one process saw. Values that read the same become one.
    pub fn add(&mut self, more: TalliedValues) {
        let mut sums = BTreeMap::new();
        for (value, rows) in self.values.drain(..).chain(more.values) {
            *sums.entry(value).or_insert(0) += rows;
        }
        self.values = sums.into_iter().take(MOST_VALUES).collect();
        self.first_invalid = self.first_invalid.take().or(more.first_invalid);
        self.is_given_up |= more.is_given_up;
    }
}

/// One process's tally of a column.
pub struct ValueTally {
    base: Type,
    spelling: Spelling,
    /// The reader of the test, if that is a target.
    reader: Option<OutcomeReader>,
    /// The place in `held` of each value, by its hash.
    places: FxHashMap<u64, usize>,
    held: TalliedValues,
}

impl ValueTally {
    /// For a column and a test of these types.
    pub fn new(base: Type, test: Type) -> ValueTally {
        let (spelling, reader) =
            (base.spelling(), OutcomeReader::of(test).filter(|_| test != Type::BOOL));
        ValueTally {
            base,
            spelling,
            reader,
            places: FxHashMap::default(),
            held: TalliedValues::default(),
        }
    }

    /// Takes some rows.
    pub fn take(&mut self, values: &Datums, tests: &Datums) {
        let ValueTally { base, spelling, reader, places, held } = self;
        if held.is_given_up || reader.is_none() && tests.iter().flatten().any(Value::bool) {
            *held = TalliedValues { is_given_up: true, ..TalliedValues::default() };
            return;
        }
        for (value, test) in values.iter().zip(tests.iter()) {
            let Some(value) = value else { continue };
            let hash = match spelling {
                Spelling::Brief { .. } => FxBuildHasher.hash_one(value.identity()),
                _ => spelling.word(value, |word| FxBuildHasher.hash_one(word)),
            };
            if let Some(&place) = places.get(&hash) {
                held.values[place].1 += 1;
            } else if places.len() < MOST_VALUES {
                let text = match spelling {
                    Spelling::Brief { .. } if value.size() > MOST_BYTES => "...".into(),
                    _ => written(*base, value),
                };
                if held.first_invalid.is_none()
                    && reader.is_some_and(|reader| reader.outcome(test) == Outcome::INVALID)
                {
                    held.first_invalid = Some(text.clone());
                }
                places.insert(hash, held.values.len());
                held.values.push((text, 1));
            }
        }
    }

    /// What it saw.
    pub fn finish(self) -> TalliedValues {
        self.held
    }
}

/// A value as the user would type it, cut short if it is long.
pub fn written(base: Type, value: Value) -> String {
    excerpt(&match base {
        Type::BOOL => value.bool().to_string(),
        Type::BPCHAR => value.text().trim_end_matches(' ').into(),
        _ => base.write(value),
    })
}
