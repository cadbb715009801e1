//! The text form of a summary, which is JSON. `docs/format.md` describes it.

use std::fmt;
use std::marker::PhantomData;

use serde::de::{self, SeqAccess, Visitor};
use serde::{Deserialize, Deserializer, Serialize, Serializer};

use super::Summary;
use super::buckets::{FORMAT_VERSION, check_version};
use crate::mining::bucket::MAX_CUTS;
use crate::mining::runtime::error::excerpt;
use crate::mining::runtime::{Cause, Result, host};
use crate::mining::stats::{Bucket, Tally};
use crate::mining::value::{Bounds, Floor, Key, Kind};

/// Values are strings, because JSON has no infinity and its readers round long numbers.
#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
struct Document<Text, Cuts, Buckets> {
    version: u64,
    r#type: Text,
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    rounded: bool,
    rows: CountText,
    hits: CountText,
    cuts: Cuts,
    buckets: Buckets,
}

type BucketText<Text> = (Text, Text, CountText, CountText);

/// The text of a summary.
pub fn write(summary: &Summary) -> String {
    let decimal = |key: Key| summary.kind.decimal(key);
    let entry = |&Bucket { bounds, tally }: &Bucket| -> BucketText<String> {
        (decimal(bounds.low), decimal(bounds.high), CountText(tally.weight), CountText(tally.total))
    };
    let document = Document {
        version: FORMAT_VERSION.into(),
        r#type: summary.kind.name(),
        rounded: summary.rounded,
        rows: CountText(summary.population.weight),
        hits: CountText(summary.population.total),
        cuts: Streamed(summary.cuts.iter().copied().map(decimal)),
        buckets: Streamed(summary.buckets.iter().map(entry)),
    };
    serde_json::to_string(&document).expect("strings and integers always serialize")
}

/// A valid summary, or an error.
pub fn read(text: &[u8]) -> Result<Summary> {
    parse(text).and_then(Summary::validated).map_err(|fault| {
        Cause::BadText.error(format!("invalid input for type bucket_counts: {}", excerpt(&fault)))
    })
}

fn parse(text: &[u8]) -> Result<Summary, String> {
    type Read<'a> = Document<&'a str, Bounded<&'a str>, Bounded<BucketText<&'a str>>>;
    #[derive(Deserialize)]
    struct Versioned {
        version: u64,
    }

    if !text.trim_ascii_start().starts_with(b"{") {
        return Err("expected a JSON object".into());
    }
    let document: Read = serde_json::from_slice(text).map_err(|error| {
        // A later version has other fields, and its number explains more than they do.
        let versioned = serde_json::from_slice::<Versioned>(text).ok();
        versioned.and_then(|v| check_version(v.version).err()).unwrap_or_else(|| error.to_string())
    })?;
    check_version(document.version)?;
    let kind = Kind::STORED.into_iter().find(|kind| kind.name() == document.r#type);
    let kind = kind.ok_or_else(|| format!("value type \"{}\" is unknown", document.r#type))?;

    let key = |text: &str| match kind.floor(text) {
        Some(Floor::At(key)) => Ok(key),
        _ => Err(format!("\"{text}\" is not a value of type {}", kind.name())),
    };
    Ok(Summary {
        kind,
        rounded: document.rounded,
        population: Tally { weight: document.rows.0, total: document.hits.0 },
        cuts: document.cuts.convert(key)?,
        buckets: document.buckets.convert(|(low, high, rows, hits)| {
            let bounds = Bounds { low: key(low)?, high: key(high)? };
            Ok(Bucket { bounds, tally: Tally { weight: rows.0, total: hits.0 } })
        })?,
    })
}

/// A count: a JSON number while every reader holds it exactly, and a string past that.
struct CountText(i64);

impl Serialize for CountText {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        match self.0 {
            exact @ ..=0x1F_FFFF_FFFF_FFFF => serializer.serialize_i64(exact),
            large => serializer.collect_str(&large),
        }
    }
}

impl<'de> Deserialize<'de> for CountText {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<CountText, D::Error> {
        let text = <&serde_json::value::RawValue>::deserialize(deserializer)?.get();
        let count = text.trim_matches('"').parse();
        count.map(CountText).map_err(|_| de::Error::custom(format!("{text} is not a bigint")))
    }
}

/// An array written straight from an iterator.
struct Streamed<I>(I);

impl<I: Iterator<Item: Serialize> + Clone> Serialize for Streamed<I> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_seq(self.0.clone().enumerate().map(|(step, item)| {
            host::tick_at(step);
            item
        }))
    }
}

/// An array that is refused as soon as it is longer than any summary's.
struct Bounded<T>(Vec<T>);

impl<T> Bounded<T> {
    fn convert<U>(self, convert: impl Fn(T) -> Result<U, String>) -> Result<Vec<U>, String> {
        let mut converted = host::with_capacity(self.0.len());
        for item in self.0 {
            host::tick_at(converted.len());
            converted.push(convert(item)?);
        }
        Ok(converted)
    }
}

impl<'de, T: Deserialize<'de>> Deserialize<'de> for Bounded<T> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_seq(BoundedVisitor(PhantomData))
    }
}

struct BoundedVisitor<T>(PhantomData<T>);

impl<'de, T: Deserialize<'de>> Visitor<'de> for BoundedVisitor<T> {
    type Value = Bounded<T>;

    fn expecting(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        write!(formatter, "an array of at most {} items", MAX_CUTS + 1)
    }

    fn visit_seq<A: SeqAccess<'de>>(self, mut sequence: A) -> Result<Bounded<T>, A::Error> {
        let mut items = Vec::new();
        while let Some(item) = sequence.next_element()? {
            if items.len() > MAX_CUTS {
                return Err(de::Error::invalid_length(items.len() + 1, &self));
            }
            host::tick_at(items.len());
            host::push(&mut items, item);
        }
        Ok(Bounded(items))
    }
}
