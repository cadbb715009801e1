//! Makes a column of a batch from another: the values in text, or a part of a date.

use rustc_hash::FxHashMap;
use serde::{Deserialize, Serialize};

use super::{Batch, Form, Vector, long};
use crate::mining::runtime::{Cause, Result, host};
use crate::mining::value::format::Format;
use crate::mining::value::{CalendarPart, Key, Kind, MICROS_PER_DAY};

/// How to make a column.
#[derive(Clone, Serialize, Deserialize)]
pub struct Conversion {
    /// That of the other column, if it is text.
    pub format: Option<Format>,
    /// What to make of its values.
    pub product: Product,
}

/// What a conversion makes.
#[derive(Clone, PartialEq, Serialize, Deserialize)]
pub enum Product {
    /// Their keys.
    Keys,
    /// Plain numbers as words, which unlike keys keep every digit.
    Digits,
    /// A part of each, in a time zone if they have one.
    Part(CalendarPart, Option<String>),
}

impl Conversion {
    fn kind(&self, from: Form) -> Option<Kind> {
        match (&self.format, from) {
            (Some(format), Form::Category) => Some(format.kind()),
            (None, Form::Value(kind)) => Some(kind),
            _ => None,
        }
    }

    /// The form that it makes of a column, if it fits that.
    pub fn form(&self, from: Form) -> Option<Form> {
        let kind = self.kind(from)?;
        match self.product {
            Product::Keys => Some(Form::Value(kind)),
            Product::Digits => {
                matches!(self.format, Some(Format::Number(_))).then_some(Form::Category)
            }
            Product::Part(..) => kind.is_temporal().then_some(Form::Value(Kind::Integer)),
        }
    }
}

/// The conversions of a pass, at work.
pub struct Converter {
    /// For each column that has one: it, the kind that it reads, and its zone's offsets.
    conversions: Vec<Option<(Conversion, Kind, Offsets)>>,
    batch: Batch,
}

impl Converter {
    /// For columns of these `forms`, if the conversions fit them. They become those that it makes.
    pub fn new(conversions: Vec<Option<Conversion>>, forms: &mut [Form]) -> Option<Converter> {
        let start = |(conversion, form): (Option<Conversion>, &mut Form)| {
            let Some(conversion) = conversion else { return Some(None) };
            let kind = conversion.kind(*form)?;
            *form = conversion.form(*form)?;
            Some(Some((conversion, kind, Offsets::default())))
        };
        (conversions.len() == forms.len()).then_some(())?;
        let conversions = conversions.into_iter().zip(forms).map(start).collect::<Option<_>>()?;
        Some(Converter { conversions, batch: Batch::default() })
    }

    /// The same rows, converted.
    pub fn convert(&mut self, from: &Batch) -> Result<&Batch> {
        let batch = &mut self.batch;
        batch.reshape(from.rows(), 0, from.columns.len());
        batch.admitted.clone_from(&from.admitted);
        batch.targets.clone_from(&from.targets);
        let columns = from.columns.iter().zip(&mut batch.columns);
        for (conversion, (from, to)) in self.conversions.iter_mut().zip(columns) {
            to.keys.copy_from_slice(&from.keys);
            to.present.copy_from_slice(&from.present);
            (to.rounded, to.nan) = (from.rounded, from.nan);
            let Some((Conversion { format, product }, kind, offsets)) = conversion else {
                to.words.clone_from(&from.words);
                continue;
            };
            if let Some(format) = format {
                read_text(format, *product == Product::Digits, from, to)?;
            }
            if let Product::Part(part, zone) = product {
                let finite = kind.finite();
                for (key, present) in to.keys.iter_mut().zip(&mut to.present) {
                    *present &= finite.contains(key);
                    let (day, micros) = match kind {
                        _ if !*present => (0, 0),
                        Kind::Date => (*key, 0),
                        _ => (0, *key + zone.as_ref().map_or(0, |zone| offsets.at(zone, *key))),
                    };
                    *key = part.of(day, micros);
                }
            }
        }
        Ok(batch)
    }
}

/// Replaces the codes in `to` by keys, or with `as_digits` gives them new words.
fn read_text(format: &Format, as_digits: bool, from: &Vector, to: &mut Vector) -> Result<()> {
    let (mut keys, mut plain) = (Vec::with_capacity(from.words.len()), Vec::new());
    to.words.clear();
    for word in from.words.iter().map(long::gist) {
        let value = format.read(word, &mut plain);
        if value.is_none() && !Format::is_missing(word) {
            return Err(Cause::UnstableSource
                .error("a column of text changed its format while it was read"));
        }
        if as_digits {
            to.words.push(if value.is_some() { &plain } else { &[] });
        } else {
            to.rounded |= value.is_some_and(|value| value.1);
            keys.push(value.map(|value| value.0));
        }
    }
    for (key, present) in to.keys.iter_mut().zip(&mut to.present).filter(|_| !as_digits) {
        let value = present.then(|| keys[*key as usize]).flatten();
        (*key, *present) = (value.unwrap_or(0), value.is_some());
    }
    Ok(())
}

/// The offset of a time zone on each day in which it does not change.
#[derive(Default)]
struct Offsets(FxHashMap<Key, Option<Key>>);

impl Offsets {
    fn at(&mut self, zone: &str, instant: Key) -> Key {
        const MOST_DAYS: usize = 1 << 14;
        // The server cannot tell the local time at the very ends of its calendar.
        let (first, last) = Kind::Timestamptz.finite().into_inner();
        let ask = |instant: Key| {
            host::utc_offset(
                zone,
                instant.clamp(first + MICROS_PER_DAY * 8, last - MICROS_PER_DAY * 8),
            )
        };
        if self.0.len() == MOST_DAYS {
            self.0.clear();
        }
        let day = instant.div_euclid(MICROS_PER_DAY);
        let steady = self.0.entry(day).or_insert_with(|| {
            Some(ask(day * MICROS_PER_DAY))
                .filter(|&offset| offset == ask((day + 1) * MICROS_PER_DAY))
        });
        steady.unwrap_or_else(|| ask(instant))
    }
}
