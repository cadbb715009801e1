//! The arguments that say which rows to search, and for what.

use super::population::{Explained, Population};
use crate::mining::runtime::{Cause, Result};
use crate::mining::scan::Level;
use crate::mining::stats::{Encoding, NumberColumn, OutcomeLayout, WeightRole};
use crate::pg::features::{
    Codes, Columns, Feature, Input, Measure, Readings, Sentinels, Target, given,
};
use crate::pg::source::{ReadRequest, Relation};
use crate::pg::sql::Condition;
use crate::pg::sys::boundary::notice;
use crate::pg::sys::{Call, Column, Schema, Type};

/// `source` and `query`, and the arguments that say what their rows mean.
pub struct Scope {
    pub columns: Columns,
    pub weight: Option<Measure>,
    pub role: WeightRole,
    /// Rows that share a value of it are not independent.
    pub unit: Option<Column>,
    pub readings: Readings,
    pub seed: i64,
    among: Vec<Condition>,
    sentinels: Sentinels,
    schema: Schema,
    level: Level,
    /// For text that may hold yes and no or else numbers, its reading as numbers.
    alternative: Option<Measure>,
}

impl Scope {
    pub fn read(call: Call) -> Result<Scope> {
        let seed = call.required("seed")?;
        let mut columns = match (call.get("source"), call.get("query")) {
            (Some(source), None) => Columns::of(source)?,
            (None, Some(query)) => Columns::of_query(query)?,
            (source, _) => {
                let given = if source.is_some() { "both" } else { "neither" };
                return Err(Cause::InvalidArgument
                    .error(format!("give exactly one of source and query, not {given}"))
                    .with_hint("source names a table or a view, and query is one SELECT."));
            }
        };
        let roles = [WeightRole::Weight, WeightRole::Per, WeightRole::Trials].into_iter();
        let optional = |name| call.has(name).then(|| call.get::<String>(name)).flatten();
        let mut given = roles.filter_map(|role| Some((role, optional(role.name())?)));
        let (role, weight) = match (given.next(), given.next()) {
            (None, _) => (WeightRole::Weight, None),
            (Some((role, name)), None) => {
                (role, Some(Measure::new(columns.named(&name)?, role.name())?))
            }
            (Some((first, a)), Some((second, b))) => {
                return Err(Cause::InvalidArgument.error(format!(
                    "give at most one of per, trials and weight, not {} \"{a}\" and {} \"{b}\"",
                    first.name(),
                    second.name()
                )));
            }
        };
        let mut among = given::conditions(call, "among", &mut columns)?;
        let unit = optional("unit").map(|name| columns.named(&name)).transpose()?;
        among.extend(unit.as_ref().map(Condition::is_known));
        Ok(Scope {
            level: if weight.is_some() || call.has("unit") {
                Level::Explanations
            } else {
                Level::Segments
            },
            weight,
            role,
            unit,
            among,
            readings: Readings::read(call, &mut columns)?,
            sentinels: Sentinels::read(call.value("sentinels", Some(Type::JSONB)), &mut columns)?,
            columns,
            seed,
            schema: call.schema(),
            alternative: None,
        })
    }

    /// The arguments `target` and `target_value`.
    pub fn target(&mut self, call: Call) -> Result<Explained> {
        Target::new(self.columns.argument(call, "target")?, call.get("target_value"))
            .map(Explained::Target)
    }

    /// The argument `measure`.
    pub fn measure(&mut self, call: Call) -> Result<Explained> {
        Measure::new(self.columns.argument(call, "measure")?, "measure").map(Explained::Measure)
    }

    /// The same as [`Scope::target`], but a column of numbers is a measure. Text is a target until
    /// [`Scope::open`] has seen what it holds.
    pub fn either(&mut self, call: Call) -> Result<Explained> {
        let (column, value) = (self.columns.argument(call, "target")?, call.get("target_value"));
        match Measure::of(&column).filter(|_| value.is_none()) {
            Some(measure) if measure.encoding != Encoding::Text => Ok(Explained::Measure(measure)),
            alternative => {
                self.alternative = alternative;
                Target::new(column, value).map(Explained::Target)
            }
        }
    }

    /// The conditions of `among`.
    pub fn among(&self) -> &[Condition] {
        &self.among
    }

    /// A feature's sentinels.
    pub fn sentinels(&mut self, feature: &Feature) -> Codes {
        let codes = self.sentinels.codes(&feature.column, feature.kind);
        if !codes.exact().is_empty() {
            self.level = Level::Explanations;
        }
        codes
    }

    /// The condition that leaves out an attribute's sentinels, if it has any.
    pub fn without_sentinels(&self, attribute: &Feature) -> Result<Option<Condition>> {
        self.sentinels.condition(attribute)
    }

    /// Opens the source, with `inputs` as its first columns.
    pub fn open(self, inputs: Vec<Input>, objective: Explained) -> Result<Population> {
        self.open_given(inputs, objective, Vec::new())
    }

    /// The same, where only the rows that meet `conditions` are admitted.
    pub fn open_given(
        self,
        mut inputs: Vec<Input>,
        objective: Explained,
        conditions: Vec<Condition>,
    ) -> Result<Population> {
        let Scope {
            columns, weight, role, seed, among, sentinels, schema, level, alternative, ..
        } = self;
        let (targets, measure): (Vec<Target>, _) = match &objective {
            Explained::Target(target) => (vec![target.clone()], alternative.as_ref()),
            Explained::Measure(measure) => (Vec::new(), Some(measure)),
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
            Some(NumberColumn { column: inputs.len() - 1, encoding: numbers?.encoding })
        });
        let (width, is_narrowed) = (inputs.len(), !among.is_empty());
        let request = ReadRequest { inputs, targets, conditions, filters: among, level };
        let mut population = Population {
            layout: OutcomeLayout { measure: measure_field, weight: weight_field, role },
            origin: Relation::open(columns, request, schema)?,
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
