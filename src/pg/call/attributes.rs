//! The arguments `attributes` and `exclude`, and the columns that their definitions rule out.

use std::collections::{BTreeMap, BTreeSet};

use super::{Explained, Scope, SourceReader};
use crate::mining::runtime::{Cause, Result};
use crate::mining::value::Kind;
use crate::pg::decode::reader::kind_of;
use crate::pg::features::{Columns, Contents, Feature, Origin};
use crate::pg::sql::Derivation;
use crate::pg::sql::condition::equality;
use crate::pg::sys::{Call, Column, Type, query, settings};

/// The most keys or elements of one column that are searched, and of all.
const MOST_PARTS: [usize; 2] = [64, 256];
/// The rows in which they are looked for.
const GLIMPSED_ROWS: u64 = 2000;

/// What one call may search, in the source's order.
pub struct Attributes {
    /// Columns, and keys and elements of columns. Text has no format yet.
    pub features: Vec<Feature>,
    /// Whether the user named them.
    pub are_named: bool,
    /// The columns that are not searched, and why.
    pub left_out: Vec<(Column, &'static str)>,
}

impl Attributes {
    /// No column may be looked up after this.
    pub fn choose(call: Call, rows: &mut Scope, objective: &Explained) -> Result<Attributes> {
        let (exclude, attributes) = (call.names("exclude")?, call.names("attributes")?);
        let (all, is_explained) = (&mut rows.reader.columns, rows.is_explained);
        let (mut excluded, mut excluded_parts) = (BTreeSet::new(), Vec::new());
        for name in exclude.unwrap_or_default() {
            // A column that is looked up counts as read, which can keep shards from counting.
            let known = Vec::from_iter(all.visible().filter(|c| c.name == name).map(|c| c.number));
            if known.is_empty()
                && is_explained
                && all.visible().any(|column| may_be_part(&name, column))
            {
                excluded_parts.push(name);
                continue;
            }
            excluded.extend(if known.is_empty() { vec![all.named(&name)?.number] } else { known });
        }
        if is_explained {
            let may_have_parts = |column: &&Column| {
                column.base.is_string() || kind_of(column.base).is_some_and(Kind::is_temporal)
            };
            let sides = all
                .visible()
                .filter(|c| rows.side_columns.contains(&c.number) && !may_have_parts(c));
            let weight = rows.weight.iter().map(|weight| &weight.column);
            excluded.extend(sides.chain(weight).chain(&rows.unit).map(|column| column.number));
        }
        let check = |column: &Column| {
            if is_explained && column.base.is_json() { Ok(()) } else { check_equality(column) }
        };
        let mut left_out = Vec::new();
        let mut columns = match &attributes {
            Some(attributes) => named(all, attributes, objective, check)?,
            None => {
                excluded.insert(objective.column().number);
                excluded.extend(rows.weight.as_ref().map(|weight| weight.column.number));
                let keys = keys(all.origin())?;
                for column in all.visible().filter(|c| !excluded.contains(&c.number)) {
                    let reason = match keys.get(&column.number) {
                        Some(&reason) if reason != PRIMARY_KEY || could_be_a_key(column) => reason,
                        _ if all.is_ambiguous(column) => "a name that another column has too",
                        _ if column.base.is_internal() => "a type that has no literals",
                        _ if check(column).is_err() => NO_EQUALITY,
                        _ => continue,
                    };
                    left_out.push((column.clone(), reason));
                }
                excluded.extend(left_out.iter().map(|(column, _)| column.number));
                all.readable(|column| !excluded.contains(&column.number))
            }
        };
        columns.retain(|column| !excluded.contains(&column.number));
        let features = columns.into_iter().map(Feature::of).collect();
        let mut chosen = Attributes { features, are_named: attributes.is_some(), left_out };
        let reader = rows.settle()?;
        if is_explained {
            chosen.open_containers(reader)?;
            chosen
                .features
                .retain(|feature| !excluded_parts.iter().any(|name| is_within(feature, name)));
        }
        Ok(chosen)
    }

    /// Replaces each column of JSON or arrays by its common parts, if it has any.
    fn open_containers(&mut self, reader: &mut SourceReader) -> Result<()> {
        let is_container = |column: &&Column| {
            let reading = reader.readings.of(column);
            (column.base.is_json() || column.base.is_array())
                && !reading.is_category
                && reading.parts.is_empty()
        };
        let containers = Vec::from_iter(
            self.features.iter().map(|feature| &feature.column).filter(is_container).cloned(),
        );
        if !containers.is_empty() {
            reader.keep()?;
            let source = reader.lock()?;
            let most = MOST_PARTS[0].min(MOST_PARTS[1] / containers.len());
            for column in containers {
                let contents = source.glimpse(
                    &[&column.sql],
                    GLIMPSED_ROWS,
                    |contents: &mut Contents, row| {
                        contents.add(column.base, row.get(0));
                        true
                    },
                )?;
                let (parts, passed) = contents.parts(column.base, most);
                if !passed.is_empty() {
                    source.remarks.note(format!(
                        "Passed over in \"{}\": {}.",
                        column.name,
                        passed.join("; ")
                    ));
                }
                if !parts.is_empty() || !passed.is_empty() {
                    self.features.retain(|feature| feature.parent.number != column.number);
                }
                let part = |inner| {
                    Feature::derived(
                        column.clone(),
                        Derivation { inner: Some(inner), ..Derivation::default() },
                    )
                };
                self.features.extend(parts.into_iter().map(part));
            }
            self.features.sort_by_key(|feature| feature.parent.number);
        }
        let whole_json = self.features.extract_if(.., |feature| feature.column.base == Type::JSON);
        self.left_out.extend(whole_json.map(|feature| (feature.column, NO_EQUALITY)));
        Ok(())
    }
}

/// Whether a name is like that of a key or an element of a column. The rows of one call may lack it.
fn may_be_part(name: &str, column: &Column) -> bool {
    name.strip_prefix(&column.name).is_some_and(|rest| {
        column.base.is_json() && rest.starts_with('.')
            || column.base.is_array() && rest.starts_with(" has ")
    })
}

/// Whether a feature is the part with this name, or a key below that.
fn is_within(feature: &Feature, name: &str) -> bool {
    feature.name.strip_prefix(name).is_some_and(|rest| {
        rest.is_empty() || feature.parent.base.is_json() && rest.starts_with('.')
    })
}

const NO_EQUALITY: &str = "a type without equality";

fn named(
    columns: &mut Columns,
    attributes: &[String],
    objective: &Explained,
    check: impl Fn(&Column) -> Result<()>,
) -> Result<Vec<Column>> {
    let mut found = BTreeMap::new();
    for name in attributes {
        let column = columns.named(name)?;
        check(&column)?;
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
