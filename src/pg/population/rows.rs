//! The arguments that say which rows to search, and for what.

use super::sentinels::{Codes, Sentinels};
use super::{Measure, Objective, Population};
use crate::mining::error::{Cause, Result};
use crate::mining::total::{Encoding, Field, Layout};
use crate::mining::value::Kind;
use crate::pg::arguments::required;
use crate::pg::columns::{Attribute, Columns};
use crate::pg::condition::target::Target;
use crate::pg::condition::{Condition, given};
use crate::pg::source::{Input, Request, Source};
use crate::pg::sys::boundary::notice;
use crate::pg::sys::call::Call;
use crate::pg::sys::catalog::{Column, Schema};
use crate::pg::sys::datum::Value;

/// `source`, `among`, `sentinels`, `weight`, `query` and `seed`.
pub struct Rows {
    pub columns: Columns,
    pub weight: Option<Measure>,
    pub seed: i64,
    among: Vec<Condition>,
    sentinels: Sentinels,
    schema: Schema,
    /// For text that may hold yes and no or else numbers, its reading as numbers.
    alternative: Option<Measure>,
}

impl Rows {
    /// Reads a call whose first argument is `source`, and whose `among` is at `start`.
    pub fn read(call: Call, start: usize) -> Result<Rows> {
        let [among, sentinels, weight, query, seed] =
            std::array::from_fn(|at| call.arg(start + at));
        let seed = required(seed, "seed")?.int8();
        let mut columns = match (call.arg(0), query) {
            (source @ Some(_), None) => Columns::of(source)?,
            (None, Some(query)) => Columns::of_query(query.text())?,
            (source, _) => {
                let given = if source.is_some() { "both" } else { "neither" };
                return Err(Cause::InvalidArgument
                    .error(format!("give exactly one of source and query, not {given}"))
                    .with_hint("source names a table or a view, and query is one SELECT."));
            }
        };
        let weight = weight.map(|name| Measure::new(columns.named(&name.text())?, "weight"));
        Ok(Rows {
            weight: weight.transpose()?,
            among: given::conditions(among, "among", &mut columns)?,
            sentinels: Sentinels::read(sentinels, &mut columns)?,
            columns,
            seed,
            schema: call.schema(),
            alternative: None,
        })
    }

    /// The arguments `target` and `target_value`.
    pub fn target(&mut self, name: Option<Value>, value: Option<Value>) -> Result<Objective> {
        Target::new(self.columns.argument(name, "target")?, value).map(Objective::Target)
    }

    /// The argument `measure`.
    pub fn measure(&mut self, name: Option<Value>) -> Result<Objective> {
        Measure::new(self.columns.argument(name, "measure")?, "measure").map(Objective::Measure)
    }

    /// The same as [`Rows::target`], but a column of numbers is a measure. Text is a target until
    /// [`Rows::open`] has seen what it holds.
    pub fn either(&mut self, name: Option<Value>, value: Option<Value>) -> Result<Objective> {
        let column = self.columns.argument(name, "target")?;
        match Measure::of(&column).filter(|_| value.is_none()) {
            Some(measure) if measure.encoding != Encoding::Text => Ok(Objective::Measure(measure)),
            alternative => {
                self.alternative = alternative;
                Target::new(column, value).map(Objective::Target)
            }
        }
    }

    /// The conditions of `among`.
    pub fn among(&self) -> &[Condition] {
        &self.among
    }

    /// A column's sentinels.
    pub fn sentinels(&self, column: &Column, kind: Kind) -> Codes {
        self.sentinels.codes(column, kind)
    }

    /// The condition that leaves out an attribute's sentinels, if it has any.
    pub fn without_sentinels(&self, attribute: &Attribute) -> Result<Option<Condition>> {
        self.sentinels.condition(attribute)
    }

    /// Opens the source, with `inputs` as its first columns.
    pub fn open(self, inputs: Vec<Input>, objective: Objective) -> Result<Population> {
        self.open_given(inputs, objective, Vec::new())
    }

    /// The same, where only the rows that meet `conditions` are admitted.
    pub fn open_given(
        self,
        mut inputs: Vec<Input>,
        objective: Objective,
        conditions: Vec<Condition>,
    ) -> Result<Population> {
        let Rows { columns, weight, seed, among, sentinels, schema, alternative } = self;
        let (targets, measure): (Vec<Target>, _) = match &objective {
            Objective::Target(target) => (vec![target.clone()], alternative.as_ref()),
            Objective::Measure(measure) => (Vec::new(), Some(measure)),
        };
        for column in [objective.column()].into_iter().chain(weight.iter().map(|w| &w.column)) {
            if sentinels.has(column) && inputs.iter().all(|input| input.sql != column.sql) {
                notice(
                    &format!("the sentinels of \"{}\" count as ordinary values", column.name),
                    Some("Sentinels apply to attributes. To leave out rows, use among."),
                );
            }
        }
        let [measure_field, weight_field] = [measure, weight.as_ref()].map(|numbers| {
            inputs.push(numbers?.input(conditions.is_empty()));
            Some(Field { column: inputs.len() - 1, encoding: numbers?.encoding })
        });
        let (width, is_narrowed) = (inputs.len(), !among.is_empty());
        let request =
            Request { inputs, targets, conditions, filters: among, has_recent_tasks: true };
        let mut population = Population {
            layout: Layout { measure: measure_field, weight: weight_field },
            origin: Source::open(columns, request, schema)?,
            kept: None,
            reserved: 0,
            refused: None,
            objective,
            weight,
            seed,
            is_narrowed,
        };
        population.keep(width)?;
        alternative.map_or(Ok(()), |measure| population.choose(measure))?;
        Ok(population)
    }
}
