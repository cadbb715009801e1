//! The arguments that say which rows to search, and for what.

use std::collections::BTreeMap;

use super::population::Population;
use super::{Explained, SourceReader, screening};
use crate::mining::batch::Form;
use crate::mining::runtime::{Cause, Result};
use crate::mining::scan::Level;
use crate::mining::segment::Marker;
use crate::mining::stats::{Encoding, NumberColumn, OutcomeLayout, WeightRole};
use crate::mining::value::format::Sniffed;
use crate::pg::features::{Codes, Columns, Feature, Given, Input, Measure, Sentinels, Target};
use crate::pg::source::ReadRequest;
use crate::pg::sql::{Condition, condition};
use crate::pg::sys::boundary::notice;
use crate::pg::sys::{Call, Column, Type};

/// `source` and `query`, and the arguments that say what their rows mean.
pub struct Scope {
    pub reader: SourceReader,
    pub weight: Option<Measure>,
    pub role: WeightRole,
    /// Rows that share a value of it are not independent.
    pub unit: Option<Column>,

    /// Whether the call makes an explanation.
    pub is_explained: bool,
    /// The columns that decide the sides of a comparison.
    pub side_columns: Vec<i16>,
    /// Those that `among` names.
    pub among_columns: Vec<i16>,
    pub seed: i64,
    /// The conditions of `among`, and then of any `before` and `after`, until they are settled.
    given: Vec<Given>,
    /// Then, each as the user put it.
    shown: Vec<Vec<String>>,
    /// In a comparison, the side of each row.
    pub side: Option<Input>,
    sentinels: Sentinels,

    /// What shards must be able to count.
    pub level: Level,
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
        let given = vec![Given::read(call, "among", &mut columns)?];
        let unit = optional("unit").map(|name| columns.named(&name)).transpose()?;
        let (mut reader, among_columns) =
            (SourceReader::new(call, columns)?, given[0].columns.clone());
        Ok(Scope {
            level: if weight.is_some() { Level::Explanations } else { Level::Segments },
            weight,
            role,
            unit,
            given,
            shown: Vec::new(),
            is_explained: false,
            side: None,
            side_columns: Vec::new(),
            among_columns,
            sentinels: Sentinels::read(
                call.value("sentinels", Some(Type::JSONB)),
                &mut reader.columns,
            )?,
            reader,
            seed,
            alternative: None,
        })
    }

    /// The same, for rows that are read as an explanation needs them.
    pub fn to_explain(call: Call) -> Result<Scope> {
        Ok(Scope { is_explained: true, ..Scope::read(call)? })
    }

    /// The arguments `target` and `target_value`.
    pub fn target(&mut self, call: Call) -> Result<Explained> {
        Target::new(self.reader.columns.argument(call, "target")?, call.get("target_value"))
            .map(Explained::Target)
    }

    /// The argument `measure`.
    pub fn measure(&mut self, call: Call) -> Result<Explained> {
        Measure::new(self.reader.columns.argument(call, "measure")?, "measure")
            .map(Explained::Measure)
    }

    /// The same as [`Scope::target`], but a column of numbers is a measure. Text is a target until
    /// [`Scope::open`] has seen what it holds.
    pub fn either(&mut self, call: Call) -> Result<Explained> {
        let (column, value) =
            (self.reader.columns.argument(call, "target")?, call.get("target_value"));
        match Measure::of(&column).filter(|_| value.is_none()) {
            Some(measure) if measure.encoding != Encoding::Text => Ok(Explained::Measure(measure)),
            alternative => {
                self.alternative = alternative;
                Target::new(column, value).map(Explained::Target)
            }
        }
    }

    /// The arguments `before` and `after`. Rows on neither side are not read.
    pub fn compare(&mut self, call: Call) -> Result<()> {
        for name in ["before", "after"] {
            let side = Given::read(call, name, &mut self.reader.columns)?;
            if side.entries.is_empty() {
                let is_given = call.value(name, Some(Type::JSONB)).is_some();
                let cause = if is_given { Cause::InvalidArgument } else { Cause::NullArgument };
                return Err(cause.error(format!("{name} must have a condition")).with_hint(
                    r#"Give both sides, like before => '{"month": 9}', after => '{"month": 7}'."#,
                ));
            }
            self.side_columns.extend(&side.columns);
            self.given.push(side);
        }
        Ok(())
    }

    /// Writes the conditions as SQL, for which it may read rows. No column may be looked up after this.
    pub fn settle(&mut self) -> Result<&mut SourceReader> {
        let mut sides = Vec::new();
        for (at, given) in std::mem::take(&mut self.given).into_iter().enumerate() {
            if at == 0 {
                self.reader.filters = given.settled();
            }
            self.shown.push(given.entries.iter().map(|entry| entry.0.shown.clone()).collect());
            let conditions = self.reader.conditions(given)?;
            match at {
                0 => {
                    self.reader.filters = conditions
                        .into_iter()
                        .chain(self.unit.as_ref().map(Condition::is_known))
                        .collect()
                }
                _ => sides.push(condition::all_of(&conditions)),
            }
        }
        if let [before, after] = &sides[..] {
            let [first, second, both] =
                [Marker::Before, Marker::After, Marker::Both].map(Marker::word);
            // postgres_fdw does not send text whose collation comes from no column.
            let sql = format!(
                "(CASE WHEN ({before}) AND ({after}) THEN '{both}'::pg_catalog.bytea WHEN {after} THEN '{second}' ELSE '{first}' END)"
            );
            (self.level, self.side) = (Level::Explanations, Some(Input::new(sql, Form::Category)));
            self.reader.filters.push(Condition::plain(format!("(({before}) OR ({after}))")));
        }
        Ok(&mut self.reader)
    }

    /// A feature's sentinels.
    pub fn sentinels(&mut self, feature: &Feature) -> Codes {
        let codes = self.sentinels.codes(feature);
        if !codes.exact().is_empty() {
            self.level = Level::Explanations;
        }
        codes
    }

    /// The condition that leaves out an attribute's sentinels, if it has any.
    pub fn without_sentinels(&self, attribute: &Feature) -> Result<Option<Condition>> {
        self.sentinels.condition(attribute)
    }

    /// Opens the source, with `inputs` as its first columns. Only the rows that meet `conditions` are
    /// admitted.
    pub fn open(
        &mut self,
        inputs: Vec<Input>,
        objective: Explained,
        conditions: Vec<Condition>,
    ) -> Result<Population> {
        Ok(self.open_sniffing(inputs, &[], objective, conditions)?.0)
    }

    /// The same, and what those of the inputs `texts` hold that may be numbers or dates.
    pub fn open_sniffing(
        &mut self,
        mut inputs: Vec<Input>,
        texts: &[usize],
        objective: Explained,
        conditions: Vec<Condition>,
    ) -> Result<(Population, BTreeMap<usize, Sniffed>)> {
        let origin = self.settle()?.lock()?;
        let (targets, measure): (Vec<Target>, _) = match &objective {
            Explained::Target(target) => (vec![target.clone()], self.alternative.clone()),
            Explained::Measure(measure) => (Vec::new(), Some(measure.clone())),
        };
        for column in [objective.column()].into_iter().chain(self.weight.iter().map(|w| &w.column))
        {
            if self.sentinels.has(column) && inputs.iter().all(|input| input.sql != column.sql) {
                notice(
                    &format!("the sentinels of \"{}\" count as ordinary values", column.name),
                    Some("Sentinels apply to attributes. To leave out rows, use among."),
                );
            }
        }
        let mut texts = texts.to_vec();
        let [measure_field, weight_field] = [&measure, &self.weight].map(|numbers| {
            let numbers = numbers.as_ref()?;
            texts.extend((numbers.encoding == Encoding::Text).then_some(inputs.len()));
            inputs.push(numbers.input(conditions.is_empty()));
            Some(NumberColumn { column: inputs.len() - 1, encoding: numbers.encoding })
        });
        let is_insisted = |at: usize| {
            Some(at) == weight_field.map(|weight| weight.column)
                || targets.is_empty() && Some(at) == measure_field.map(|measure| measure.column)
        };
        let is_asked =
            |at: usize| is_insisted(at) || self.reader.readings.is_of_values(&inputs[at].sql);
        let (asked, mut doubtful): (Vec<usize>, _) =
            texts.into_iter().partition(|&at| is_asked(at));
        if origin.can_glimpse() {
            doubtful = screening::in_source(&origin, &inputs, doubtful)?;
        }
        let level =
            if asked.is_empty() && doubtful.is_empty() { self.level } else { Level::Explanations };
        let request = ReadRequest { inputs, targets, conditions, level, is_preliminary: false };
        let layout =
            OutcomeLayout { measure: measure_field, weight: weight_field, role: self.role };
        let mut population = Population::new(
            origin.prepare(request)?,
            layout,
            objective,
            self.weight.clone(),
            self.seed,
        )?;
        population.shown = self.shown.clone();
        let sniffed = population.sniff(asked, doubtful)?;
        if let Some(measure) = self.alternative.clone() {
            population.choose(measure)?;
        }
        population.read_numbers(&self.reader, &sniffed)?;
        Ok((population, sniffed))
    }
}
