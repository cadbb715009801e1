//! The arguments that say which rows to search, and for what.

use super::Explained;
use super::population::Population;
use crate::mining::batch::Form;
use crate::mining::runtime::{Cause, Result};
use crate::mining::scan::Level;
use crate::mining::segment::Marker;
use crate::mining::stats::{Encoding, NumberColumn, OutcomeLayout, WeightRole};
use crate::pg::features::{
    Codes, Columns, Feature, Input, Measure, Readings, Sentinels, Target, given,
};
use crate::pg::source::{ReadRequest, Relation};
use crate::pg::sql::{Condition, condition};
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
    /// Whether the call makes an explanation.
    pub is_explained: bool,
    /// In a comparison, the side of each row, and the columns that decide it.
    pub side: Option<Input>,
    pub side_columns: Vec<i16>,
    pub seed: i64,
    among: Vec<Condition>,
    /// How many of those the user gave.
    typed: usize,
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
        let typed = among.len();
        let unit = optional("unit").map(|name| columns.named(&name)).transpose()?;
        among.extend(unit.as_ref().map(Condition::is_known));
        Ok(Scope {
            level: if weight.is_some() || call.has("segments") {
                Level::Explanations
            } else {
                Level::Segments
            },
            weight,
            role,
            unit,
            among,
            typed,
            is_explained: call.has("unit"),
            side: None,
            side_columns: Vec::new(),
            readings: Readings::read(call, &mut columns)?,
            sentinels: Sentinels::read(call.value("sentinels", Some(Type::JSONB)), &mut columns)?,
            columns,
            seed,
            schema: call.schema(),
            alternative: None,
        })
    }

    /// Reads the rows as an explanation needs them, though the function has no argument `unit`.
    pub fn explain(&mut self) {
        self.is_explained = true;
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

    /// The arguments `before` and `after`, as they are shown. Rows on neither side are not read.
    pub fn compare(&mut self, call: Call) -> Result<[String; 2]> {
        let mut side = |name: &str| {
            let conditions = given::conditions(call, name, &mut self.columns)?;
            if conditions.is_empty() {
                let cause = if call.value(name, Some(Type::JSONB)).is_some() {
                    Cause::InvalidArgument
                } else {
                    Cause::NullArgument
                };
                return Err(cause.error(format!("{name} must have a condition")).with_hint(
                    r#"Give both sides, like before => '{"month": 9}', after => '{"month": 7}'."#,
                ));
            }
            self.side_columns.extend(given::columns(call, name, &mut self.columns)?);
            let shown = Vec::from_iter(conditions.iter().map(|condition| condition.shown.as_str()));
            Ok((condition::all_of(&conditions), shown.join(" AND ")))
        };
        let ((before, shown_before), (after, shown_after)) = (side("before")?, side("after")?);
        let [first, second, both] = [Marker::Before, Marker::After, Marker::Both].map(Marker::word);
        // postgres_fdw does not send text whose collation comes from no column.
        let sql = format!(
            "(CASE WHEN ({before}) AND ({after}) THEN '{both}'::pg_catalog.bytea WHEN {after} THEN '{second}' ELSE '{first}' END)"
        );
        self.level = Level::Explanations;
        self.side = Some(Input { sql, form: Form::Category });
        self.among.push(Condition::plain(format!("(({before}) OR ({after}))")));
        Ok([shown_before, shown_after])
    }

    /// The conditions of `among` as they are shown.
    pub fn shown_among(&self) -> Vec<String> {
        self.among[..self.typed].iter().map(|condition| condition.shown.clone()).collect()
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
            columns,
            weight,
            role,
            seed,
            among,
            typed,
            sentinels,
            schema,
            level,
            alternative,
            ..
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
        let (width, is_narrowed) = (inputs.len(), typed > 0);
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
