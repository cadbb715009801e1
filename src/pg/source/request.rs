//! What a call reads from its source.

use std::collections::BTreeMap;

use crate::mining::batch::Form;
use crate::mining::scan::Level;
use crate::mining::value::Kind;
use crate::pg::features::{AS_TEXT, Input, Target};
use crate::pg::sql::Condition;

/// The most columns in a query.
const MAX_OUTPUTS: usize = 1664;

/// What an error calls each of those `inputs` that are text that holds numbers.
pub(super) fn names(inputs: &[&Input]) -> Vec<String> {
    let texts = inputs.iter().filter(|input| input.form == Form::Value(Kind::Text));
    texts.map(|input| input.sql.trim_end_matches(AS_TEXT).into()).collect()
}

/// All that any pass of a call may read. Passes name inputs and targets by their positions.
#[derive(Default)]
pub struct ReadRequest {
    pub inputs: Vec<Input>,
    pub targets: Vec<Target>,
    /// What a row must meet to be admitted. Other rows still count in the population.
    pub conditions: Vec<Condition>,
    /// Whether another request for the same rows will follow, and warn of what they lack.
    pub is_preliminary: bool,
    /// What the tasks of its passes need of a shard.
    pub level: Level,
}

impl ReadRequest {
    /// What a shard needs for the tasks, and for the type of every column.
    pub(super) fn needed_level(&self) -> Level {
        let is_known = |form| matches!(form, Form::Value(kind) if Kind::STORED.contains(&kind));
        let are_original = self.inputs.iter().all(|input| is_known(input.form))
            && self.targets.iter().all(|target| target.reader.is_original());
        if self.inputs.iter().any(|input| input.conversion.is_some()) {
            return Level::Explanations;
        }
        self.level.max(if are_original { Level::Ranges } else { Level::Segments })
    }
}

/// The SQL of the columns of one pass.
#[derive(Default)]
pub(super) struct Reads<'a> {
    /// The columns whose values are noted on the side, each followed by its test.
    pub tallied: Vec<&'a str>,
    /// Conditions of which it only matters whether any row meets them.
    pub watched: Vec<&'a str>,
    pub conditions: Vec<&'a str>,
    pub targets: Vec<&'a str>,
    pub inputs: Vec<&'a Input>,
}

impl Reads<'_> {
    pub fn forms(&self) -> Vec<Form> {
        self.inputs.iter().map(|input| input.form).collect()
    }

    /// The outputs of a query, each once, and which of them each column is.
    pub fn outputs(&self) -> (Vec<&str>, Vec<usize>) {
        let (mut outputs, mut places) = (Vec::new(), BTreeMap::new());
        let inputs = self.inputs.iter().map(|input| input.sql.as_str());
        let tests = self.tallied.iter().chain(&self.watched).chain(&self.conditions);
        let all = tests.chain(&self.targets).copied().chain(inputs);
        let place = |sql| {
            *places.entry(sql).or_insert_with(|| {
                outputs.push(sql);
                outputs.len() - 1
            })
        };
        let columns = all.map(place).collect();
        (outputs, columns)
    }

    /// How many more columns one query could output.
    pub fn room(&self) -> usize {
        MAX_OUTPUTS.saturating_sub(self.outputs().0.len())
    }

    /// Whether one query can output all columns.
    pub fn fit_in_a_query(&self) -> bool {
        self.outputs().0.len() <= MAX_OUTPUTS
    }
}
