//! What a call reads from its source.

use std::collections::BTreeMap;

use crate::mining::scan::batch::Form;
use crate::pg::columns::Attribute;
use crate::pg::condition::Condition;
use crate::pg::condition::target::Target;

/// The most columns in a query.
const MAX_OUTPUTS: usize = 1664;

/// An expression that becomes a column of the batches.
#[derive(Clone)]
pub struct Input {
    pub sql: String,
    pub form: Form,
}

impl From<&Attribute> for Input {
    fn from(attribute: &Attribute) -> Input {
        Input { sql: attribute.column.sql.clone(), form: Form::Value(attribute.kind) }
    }
}

/// All that any pass of a call may read. Passes name inputs and targets by their positions.
#[derive(Default)]
pub struct Request {
    pub inputs: Vec<Input>,
    pub targets: Vec<Target>,
    /// What a row must meet to be admitted. Other rows still count in the population.
    pub conditions: Vec<Condition>,
    /// What a row must meet to be read at all.
    pub filters: Vec<Condition>,
}

/// The SQL of the columns of one pass.
pub(super) struct Reads<'a> {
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
        let all = self.conditions.iter().chain(&self.targets).copied().chain(inputs);
        let place = |sql| {
            *places.entry(sql).or_insert_with(|| {
                outputs.push(sql);
                outputs.len() - 1
            })
        };
        let columns = all.map(place).collect();
        (outputs, columns)
    }

    /// Whether one query can output all columns.
    pub fn fit_in_a_query(&self) -> bool {
        self.outputs().0.len() <= MAX_OUTPUTS
    }
}
