//! The argument `sentinels`: codes for "none", by column.

use std::collections::{BTreeMap, BTreeSet};

use serde_json::value::RawValue;

use super::{Columns, Feature, given};
use crate::mining::exact::Amount;
use crate::mining::runtime::error::excerpt;
use crate::mining::runtime::{Cause, Error, Result, host};
use crate::mining::stats::Encoding;
use crate::mining::value::format::{DateFormat, Format, Pattern};
use crate::mining::value::{Floor, Key, Kind, TextContent, text};
use crate::pg::decode::KeyReader;
use crate::pg::sql::numbers::plain;
use crate::pg::sql::{Condition, Term, list, range};
use crate::pg::sys::text::to_bytes;
use crate::pg::sys::{Column, Type, Value, numbers};

enum Code {
    /// In the units of `low` and `high`.
    Number(String),
    /// To be read in the column's type.
    Text(String),
}

/// The codes of each column, by its name.
#[derive(Default)]
pub struct Sentinels(BTreeMap<String, Vec<Code>>);

/// The keys of one column's codes. Where a key can stand for several values, it comes with the
/// decimals of the codes among them.
#[derive(Default)]
pub struct Codes(BTreeMap<Key, BTreeSet<String>>);

impl Codes {
    /// The keys, ascending.
    pub fn keys(&self) -> Vec<Key> {
        self.0.keys().copied().collect()
    }

    /// The key and the value of each code that keys cannot tell from other values, ascending.
    pub fn exact(&self) -> Vec<(Key, Option<Amount>)> {
        if self.0.values().all(BTreeSet::is_empty) {
            return Vec::new();
        }
        let values = |(&key, decimals): (&Key, &BTreeSet<String>)| {
            let own = decimals.is_empty().then(|| Kind::Interval.decimal(key));
            let exact = |decimal: &String| (key, Encoding::Text.exact(decimal.as_bytes()));
            Vec::from_iter(decimals.iter().chain(&own).map(exact))
        };
        self.0.iter().flat_map(values).collect()
    }

    /// The codes that have some keys.
    pub fn terms(&self, keys: impl IntoIterator<Item = Key>) -> Vec<Term> {
        let terms = |key: Key| match self.0.get(&key).filter(|decimals| !decimals.is_empty()) {
            Some(decimals) => Vec::from_iter(decimals.iter().map(|decimal| Term {
                key,
                text: Some(decimal.clone()).filter(|text| !text.ends_with("Infinity")),
            })),
            None => vec![Term { key, text: None }],
        };
        keys.into_iter().flat_map(terms).collect()
    }
}

fn malformed(message: String) -> Error {
    Cause::InvalidArgument
        .error(message)
        .with_hint(r#"Write it like {"pdays": [-1], "income": [0, 9999]}."#)
}

impl Sentinels {
    pub fn read(argument: Option<Value>, columns: &mut Columns) -> Result<Sentinels> {
        let mut sentinels = Sentinels::default();
        argument.map_or(Ok(()), |argument| list::check_size(argument, "sentinels", 32))?;
        let Some(json) = argument.map(|value| Type::JSONB.write(value)) else {
            return Ok(sentinels);
        };
        // Raw values keep every digit of a number.
        let pairs: Option<BTreeMap<String, &RawValue>> =
            serde_json::from_str(&json).map_err(|_| {
                malformed(format!("sentinels must be a JSON object, not {}", excerpt(&json)))
            })?;
        for (name, listed) in pairs.into_iter().flatten() {
            let name = columns.named(&name)?.name;
            let items: Vec<&RawValue> = serde_json::from_str(listed.get()).unwrap_or(vec![listed]);
            let codes = sentinels.0.entry(name.clone()).or_default();
            // NULL is a group of its own as it is.
            for item in items.iter().map(|item| item.get()).filter(|&item| item != "null") {
                codes.push(match item.as_bytes()[0] {
                    b'{' | b'[' => {
                        return Err(malformed(format!(
                            "sentinels has {} for column \"{name}\", where a value should be",
                            excerpt(item)
                        )));
                    }
                    b'-' | b'0'..=b'9' => Code::Number(item.into()),
                    _ => Code::Text(serde_json::from_str(item).unwrap_or_else(|_| item.into())),
                });
            }
        }
        Ok(sentinels)
    }

    /// Whether a column has any.
    pub fn has(&self, column: &Column) -> bool {
        self.0.get(&column.name).is_some_and(|codes| !codes.is_empty())
    }

    /// A column's codes as plain decimals, in the units of `low` and `high`.
    fn decimals(&self, feature: &Feature) -> Vec<String> {
        let (column, kind) = (&feature.column, feature.kind);
        let decimal = |code: &Code| match code {
            Code::Number(number) => Some(number.clone()),
            Code::Text(text) if feature.derivation.format.is_some() => {
                let (word, mut digits) = (to_bytes(text), Vec::new());
                let iso = Format::Date(DateFormat { pattern: Pattern::ISO, kind });
                let mut formats = feature
                    .derivation
                    .format
                    .iter()
                    .chain(Some(&iso).filter(|_| kind.is_temporal()));
                let (key, _) = formats.find_map(|format| format.read(&word, &mut digits))?;
                Some(if digits.is_empty() {
                    kind.decimal(key)
                } else {
                    plain(&String::from_utf8_lossy(&digits))
                })
            }
            // Text may also be a category, where every word is a group of its own as it is.
            Code::Text(text) if kind == Kind::Text => {
                matches!(text::read(text.as_bytes()), TextContent::Number(_)).then(|| plain(text))
            }
            Code::Text(text) if kind.is_float() => Some(plain(text)),
            Code::Text(text) if kind == Kind::Interval => {
                let value = column.base.read(text);
                let exact = Type::INTERVAL.spelling().word(value, |w| Encoding::Interval.exact(w));
                let key = KeyReader::new(kind).key(Some(value))?;
                Some(exact.map_or_else(|| kind.decimal(key), |exact| exact.decimal()))
            }
            Code::Text(text) => {
                Some(kind.decimal(KeyReader::new(kind).key(Some(column.base.read(text)))?))
            }
        };
        let codes = self.0.get(&column.name).into_iter().flatten();
        codes.inspect(|_| host::tick()).filter_map(decimal).collect()
    }

    /// Those that are values of the column's type.
    pub fn codes(&self, feature: &Feature) -> Codes {
        let (mut codes, kind) = (Codes::default(), feature.kind);
        for decimal in self.decimals(feature) {
            let is_decimal = matches!(kind, Kind::Numeric | Kind::Text);
            let is_vast = kind == Kind::Interval && range::vast_interval(&decimal).is_some();
            let key = match (kind.floor(&decimal), kind.infinities()) {
                (Some(Floor::At(key)), _) => key,
                (Some(_), Some((below, above))) if is_decimal || is_vast => {
                    if decimal.starts_with('-') { below } else { above }
                }
                _ => continue,
            };
            let is_coarse = is_decimal || kind == Kind::Interval && !kind.finite().contains(&key);
            codes.0.entry(key).or_default().extend(is_coarse.then_some(decimal));
        }
        codes
    }

    /// The condition that leaves them out, if there are any.
    pub fn condition(&self, attribute: &Feature) -> Result<Option<Condition>> {
        let codes = numbers::array_of(&self.decimals(attribute));
        given::sentinels(Some(codes), attribute)
    }
}
