//! One condition as it is kept in `conditions`.

use serde::{Deserialize, Serialize};
use serde_json::value::RawValue;

use super::{Derivation, Inner};
use crate::mining::value::format::{DateFormat, DecimalMark, Format, NumberFormat, Pattern};
use crate::mining::value::{CalendarPart, Kind};
use crate::pg::sys::text::{from_server, to_bytes};
use crate::pg::sys::{Column, Type, zone};

/// An item of `conditions`, which `docs/format.md` defines. Every later release must read it.
/// Numbers stay as they are written, so that no digit is lost.
#[derive(Default, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Stored {
    pub attribute: String,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub low: Option<Box<RawValue>>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub high: Option<Box<RawValue>>,
    #[serde(rename = "in", skip_serializing_if = "Option::is_none")]
    pub listed: Option<Vec<Box<RawValue>>>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub not_in: Option<Vec<Box<RawValue>>>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub null: Option<bool>,
    /// The ends that take in every number that rounds to the same double.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub rounded: Vec<StoredEnd>,
    /// How the column is read, where its type and the other keys do not say.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub read_as: Option<StoredReading>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(super) symbols: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(super) unit: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(super) minus: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(super) pattern: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(super) element: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(super) part: Option<CalendarPart>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(super) zone: Option<String>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub(super) key: Vec<String>,
}

#[derive(Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum StoredEnd {
    Low,
    High,
}

#[derive(Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum StoredReading {
    Number,
    Category,
    #[serde(rename = "decimal point")]
    DecimalPoint,
    #[serde(rename = "decimal comma")]
    DecimalComma,
    Date,
    Time,
    Timestamp,
    Timestamptz,
}

impl StoredEnd {
    pub const BOTH: [StoredEnd; 2] = [StoredEnd::Low, StoredEnd::High];
}

impl Stored {
    /// Whether an end, or a number in a list, shows that it is about ordered values.
    pub fn has_order(&self) -> bool {
        let mut values = self.listed.iter().chain(&self.not_in).flatten();
        self.low.is_some() || self.high.is_some() || values.any(|value| is_number(value))
    }
}

/// Whether some JSON is a number.
pub fn is_number(json: &RawValue) -> bool {
    json.get().starts_with(|c| matches!(c, '-' | '0'..='9'))
}

const DATE_READINGS: [(StoredReading, Kind); 4] = [
    (StoredReading::Date, Kind::Date),
    (StoredReading::Time, Kind::Time),
    (StoredReading::Timestamp, Kind::Timestamp),
    (StoredReading::Timestamptz, Kind::Timestamptz),
];

impl Stored {
    /// Sets the keys that say which part of the column it is about, and how that is read.
    pub(super) fn set_derivation(&mut self, Derivation { inner, format, calendar }: &Derivation) {
        let filled = |text: String| Some(text).filter(|text| !text.is_empty());
        match inner.clone() {
            Some(Inner::Text(path)) => self.key = path,
            Some(Inner::Number(path)) => {
                (self.key, self.read_as) = (path, Some(StoredReading::Number))
            }
            Some(Inner::Element(text)) => self.element = Some(text),
            None => {}
        }
        match format {
            Some(Format::Number(NumberFormat { mark, symbols, unit, minus })) => {
                self.read_as = Some(
                    [StoredReading::DecimalPoint, StoredReading::DecimalComma][*mark as usize],
                );
                [self.symbols, self.unit, self.minus] =
                    [symbols, unit, minus].map(|bytes| filled(from_server(bytes)));
            }
            Some(Format::Date(DateFormat { pattern, kind })) => {
                self.read_as = DATE_READINGS.iter().find(|item| item.1 == *kind).map(|item| item.0);
                self.pattern = filled(pattern.template().into());
            }
            None => {}
        }
        (self.part, self.zone) =
            calendar.clone().map_or((None, None), |(part, zone)| (Some(part), zone));
    }

    /// What those keys say of a column, or why they do not fit it. A format means nothing once the
    /// column has a type.
    pub fn derivation(&self, column: &Column) -> Result<Derivation, &'static str> {
        const DEEPEST: usize = 100;
        let is_number =
            self.read_as.map_or(self.has_order(), |reading| reading == StoredReading::Number);
        let inner = match (&self.key[..], &self.element) {
            ([], None) => None,
            ([], Some(text)) if column.base.is_array() => Some(Inner::Element(text.clone())),
            (_, Some(_)) => return Err("an element, which only an array has"),
            (path, None) if !column.base.is_json() || path.len() > DEEPEST => {
                return Err("a key that it cannot have");
            }
            (path, None) if is_number => Some(Inner::Number(path.into())),
            (path, None) => Some(Inner::Text(path.into())),
        };
        let bytes =
            |text: &Option<String>| to_bytes(text.as_deref().unwrap_or_default()).into_owned();
        let number = |mark| {
            let [symbols, unit, minus] = [&self.symbols, &self.unit, &self.minus].map(bytes);
            let format = NumberFormat { mark, symbols, unit, minus };
            format.is_valid().then_some(Format::Number(format)).ok_or("a unit that no number has")
        };
        let date = |&(_, kind): &(StoredReading, Kind)| {
            let usual = if kind == Kind::Time { "" } else { Pattern::ISO.template() };
            let pattern =
                Pattern::named(self.pattern.as_deref().unwrap_or(usual)).filter(|&pattern| {
                    pattern.template().is_empty() == usual.is_empty()
                        && (kind != Kind::Timestamptz || pattern == Pattern::ISO)
                });
            pattern
                .map(|pattern| Format::Date(DateFormat { pattern, kind }))
                .ok_or("an unknown pattern")
        };
        let format = match self.read_as {
            _ if !column.base.is_string() && !matches!(inner, Some(Inner::Text(_))) => None,
            Some(StoredReading::DecimalPoint) => Some(number(DecimalMark::Point)?),
            Some(StoredReading::DecimalComma) => Some(number(DecimalMark::Comma)?),
            other => {
                DATE_READINGS.iter().find(|item| Some(item.0) == other).map(date).transpose()?
            }
        };
        let whole = Derivation { inner, format, calendar: None };
        let calendar = match (self.part, whole.apply(column).base) {
            (None, _) => None,
            (Some(part), Type::TIMESTAMPTZ) => {
                Some((part, self.zone.clone().or_else(|| Some(zone::of_session()))))
            }
            (Some(part), base)
                if base == Type::TIMESTAMP || base == Type::DATE && part != CalendarPart::Hour =>
            {
                Some((part, None))
            }
            _ => return Err("a part that its type does not have"),
        };
        Ok(Derivation { calendar, ..whole })
    }
}
