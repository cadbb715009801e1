//! The arguments `given` and `sentinels`: conditions that a row must meet to be in any range.

use std::collections::BTreeMap;

use serde_json::value::RawValue;

use super::{Condition, Literal, range};
use crate::mining::error::{Cause, Error, Result, excerpt};
use crate::mining::host;
use crate::mining::value::{Floor, Kind};
use crate::pg::columns::{Attribute, Columns};
use crate::pg::sys::catalog::Column;
use crate::pg::sys::datum::Value;
use crate::pg::sys::types::Type;

/// The conditions of `given`, one for each of its columns.
pub fn given(argument: Option<Value>, columns: &mut Columns) -> Result<Vec<Condition>> {
    let Some(json) = argument.map(|value| Type::JSONB.write(value)) else { return Ok(Vec::new()) };
    // Raw values keep every digit of a number.
    let pairs: Option<BTreeMap<String, &RawValue>> = serde_json::from_str(&json)
        .map_err(|_| malformed(format!("given must be a JSON object, not {}", excerpt(&json))))?;
    pairs.iter().flatten().map(|(name, wanted)| matches(&columns.named(name)?, wanted)).collect()
}

fn malformed(message: String) -> Error {
    Cause::InvalidArgument.error(message).with_hint(
        r#"Write it like {"housing": "yes", "job": ["student", "retired"], "email": null}."#,
    )
}

fn matches(column: &Column, wanted: &RawValue) -> Result<Condition> {
    let choices: Vec<&RawValue> = serde_json::from_str(wanted.get()).unwrap_or(vec![wanted]);
    let (mut values, mut or_null) = (Vec::new(), false);
    for choice in choices.iter().map(|choice| choice.get()) {
        if choice.starts_with(['{', '[']) {
            let (name, choice) = (&column.name, excerpt(choice));
            return Err(malformed(format!(
                "given has {choice} for column \"{name}\", where a value should be"
            )));
        } else if choice == "null" {
            or_null = true;
        } else {
            let text = serde_json::from_str(choice).unwrap_or_else(|_| choice.to_owned());
            values.push(Literal::read(column.base, &text));
        }
    }
    let is_null = format!("{} IS NULL", column.sql);
    if values.is_empty() {
        return Ok(Condition::plain(if or_null { is_null } else { "false".into() }));
    }
    let Condition { sql, shown } = Condition::among(column, &values, false)?;
    let widen = |test: String| if or_null { format!("({test} OR {is_null})") } else { test };
    Ok(Condition { sql: widen(sql), shown: widen(shown) })
}

/// The condition that leaves out `sentinels`, unless none of them is a value of the column's type.
pub fn sentinels(argument: Option<Value>, attribute: &Attribute) -> Result<Option<Condition>> {
    let Some((_, codes)) = argument.map(Value::array) else { return Ok(None) };
    let (kind, base) = (attribute.kind, attribute.column.base);
    let literal = |code: Value| match kind.floor(&Type::NUMERIC.write(code))? {
        _ if kind == Kind::Numeric => Some(Literal::of(base, code)),
        Floor::At(key) => Some(Literal::read(base, &range::text(kind, key))),
        _ => None,
    };
    // NULL and NaN are in no range as it is.
    let values: Vec<Literal> =
        codes.into_iter().flatten().inspect(|_| host::tick()).filter_map(literal).collect();
    (!values.is_empty()).then(|| Condition::among(&attribute.column, &values, true)).transpose()
}
