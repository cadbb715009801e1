//! The arguments `attributes` and `exclude`, and the columns that their definitions rule out.

use std::collections::{BTreeMap, BTreeSet};

use super::arguments::choice;
use super::{Explained, Scope};
use crate::mining::batch::Form;
use crate::mining::condition::{Notation, Shape};
use crate::mining::runtime::{Cause, Result};
use crate::mining::segment::Offered;
use crate::mining::value::Kind;
use crate::pg::decode::reader::kind_of;
use crate::pg::features::{Codes, Columns, Feature, Input, Origin, ReadAs, category};
use crate::pg::sql::condition::equality;
use crate::pg::sys::{Call, Column, query, settings};

/// The most sentinels of one column.
const MAX_SENTINELS: usize = 10_000;

/// The columns of one call, in the source's order.
pub struct Attributes {
    /// Those that are read.
    pub features: Vec<Feature>,
    /// How a scan reads them.
    pub inputs: Vec<Input>,
    /// One for each of them.
    pub candidates: Vec<Offered>,
    /// Their sentinels.
    pub codes: Vec<Codes>,
    /// Those that are not, and why.
    pub left_out: Vec<(Column, &'static str)>,
}

impl Attributes {
    pub fn choose(call: Call, rows: &mut Scope, objective: &Explained) -> Result<Attributes> {
        let shapes = [
            ("between", Shape::Between),
            ("one_sided", Shape::OneSided),
            ("cyclic", Shape::Cyclic),
        ];
        let shape =
            call.has("shape").then(|| choice(call, "shape", "shapes", &shapes)).transpose()?;
        let (exclude, attributes) = (call.names("exclude")?, call.names("attributes")?);
        let mut excluded = BTreeSet::new();
        for name in exclude.unwrap_or_default() {
            // A column that is looked up counts as read, which can keep shards from counting.
            let known =
                Vec::from_iter(rows.columns.visible().filter(|c| c.name == name).map(|c| c.number));
            excluded.extend(if known.is_empty() {
                vec![rows.columns.named(&name)?.number]
            } else {
                known
            });
        }
        if rows.is_explained {
            excluded.extend(&rows.side_columns);
            let weight = rows.weight.iter().map(|weight| &weight.column);
            excluded.extend(weight.chain(&rows.unit).map(|column| column.number));
        }
        let mut left_out = Vec::new();
        let mut columns = match &attributes {
            Some(attributes) => named(&mut rows.columns, attributes, objective)?,
            None => {
                excluded.insert(objective.column().number);
                excluded.extend(rows.weight.as_ref().map(|weight| weight.column.number));
                let keys = keys(rows.columns.origin())?;
                for column in rows.columns.visible().filter(|c| !excluded.contains(&c.number)) {
                    let reason = match keys.get(&column.number) {
                        Some(&reason) if reason != PRIMARY_KEY || could_be_a_key(column) => reason,
                        _ if rows.columns.is_ambiguous(column) => {
                            "a name that another column has too"
                        }
                        _ if column.base.is_internal() => "a type that has no literals",
                        _ if check_equality(column).is_err() => "a type without equality",
                        _ => continue,
                    };
                    left_out.push((column.clone(), reason));
                }
                excluded.extend(left_out.iter().map(|(column, _)| column.number));
                rows.columns.readable(|column| !excluded.contains(&column.number))
            }
        };
        columns.retain(|column| !excluded.contains(&column.number));

        let features = Vec::from_iter(columns.into_iter().map(Feature::of));
        let codes = Vec::from_iter(features.iter().map(|feature| {
            let has_values = feature.kind != Kind::Text || feature.column.base.is_string();
            let is_category = rows.readings.of(&feature.column) == ReadAs::Category;
            if has_values && !is_category { rows.sentinels(feature) } else { Codes::default() }
        }));
        let mut inputs = Vec::new();
        let candidate = |(at, Feature { column, .. }): (usize, &Feature)| {
            let (reading, exact_sentinels) = (rows.readings.of(column), codes[at].exact());
            let kind = kind_of(column.base).filter(|_| reading != ReadAs::Category);
            let notation = match kind {
                _ if reading == ReadAs::Category => Notation::Names,
                None if column.base.is_string() => Notation::Text,
                Some(Kind::Numeric) if !exact_sentinels.is_empty() => Notation::Numeric,
                Some(Kind::Interval) if !exact_sentinels.is_empty() => Notation::Interval,
                _ => Notation::Names,
            };
            let sentinels = codes[at].keys();
            if sentinels.len() > MAX_SENTINELS {
                let (name, count) = (&column.name, sentinels.len());
                let message =
                    format!("column \"{name}\" may have {MAX_SENTINELS} sentinels, not {count}");
                return Err(Cause::InvalidArgument.error(message));
            }
            inputs.push(match kind {
                Some(_) if notation != Notation::Names => {
                    Input { sql: column.sql.clone(), form: Form::Category }
                }
                Some(kind) => Input { sql: column.sql.clone(), form: Form::Value(kind) },
                None => category::input(column),
            });
            let is_loose = kind.is_none() && category::is_loose(column);
            Ok(Offered {
                column: at,
                is_named: attributes.is_some(),
                notation,
                is_loose,
                sentinels,
                exact_sentinels,
                shape: if reading == ReadAs::Cyclic {
                    Shape::Cyclic
                } else {
                    shape.unwrap_or_default()
                },
            })
        };
        let candidates = features.iter().enumerate().map(candidate).collect::<Result<_>>()?;
        Ok(Attributes { features, inputs, candidates, codes, left_out })
    }
}

fn named(
    columns: &mut Columns,
    attributes: &[String],
    objective: &Explained,
) -> Result<Vec<Column>> {
    let mut found = BTreeMap::new();
    for name in attributes {
        let column = columns.named(name)?;
        check_equality(&column)?;
        if column.number == objective.column().number {
            return Err(Cause::InvalidArgument
                .error(format!(
                    "column \"{}\" is the outcome, so it cannot be an attribute",
                    column.name
                ))
                .with_hint("Take it out of attributes."));
        }
        found.insert(column.number, column);
    }
    Ok(found.into_values().collect())
}

fn check_equality(column: &Column) -> Result<()> {
    if column.base.is_pseudo() || column.base.is_internal() {
        let (name, of_type) = (&column.name, column.base.name());
        let message = format!("column \"{name}\" has type {of_type}, which cannot be an attribute");
        return Err(Cause::WrongType.error(message));
    }
    equality(column).map(drop)
}

const PRIMARY_KEY: &str = "the primary key";

fn could_be_a_key(column: &Column) -> bool {
    matches!(kind_of(column.base), Some(Kind::Smallint | Kind::Integer | Kind::Bigint))
        || column.base.is_string()
        || column.base.is_uuid()
}

/// The columns that a table declares to name its rows, by their numbers.
fn keys(origin: &Origin) -> Result<BTreeMap<i16, &'static str>> {
    const REASONS: [&str; 3] = [PRIMARY_KEY, "an identity column", "a serial column"];
    let mut keys = BTreeMap::new();
    let Origin::Table(table) = origin else { return Ok(keys) };
    let sql = format!(
        "SELECT conkey[1]::int, 0 FROM pg_constraint
             WHERE conrelid = '{0}' AND contype = 'p' AND cardinality(conkey) = 1
         UNION ALL SELECT attnum, 1 FROM pg_attribute WHERE attrelid = '{0}' AND attidentity <> ''
         UNION ALL SELECT adnum, 2 FROM pg_attrdef
             WHERE adrelid = '{0}' AND pg_get_expr(adbin, adrelid) LIKE 'nextval(%'",
        table.oid.to_u32()
    );
    settings::with_settings(&[(c"search_path", c"pg_catalog, pg_temp")], || {
        query::run(&sql, &[], |row| {
            if let (Some(number), Some(reason)) = (row.get(0), row.get(1)) {
                keys.insert(number.int4() as i16, REASONS[reason.int4() as usize]);
            }
            Ok(())
        })
    })?;
    Ok(keys)
}
