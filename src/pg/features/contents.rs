//! The common keys of a column of JSON, and the common elements of a column of arrays.

use std::cmp::Reverse;
use std::collections::{BTreeMap, BTreeSet};

use serde_json::value::RawValue;

use crate::mining::runtime::host;
use crate::mining::value::{TextContent, text};
use crate::pg::sql::{Inner, Literal};
use crate::pg::sys::Type;
use crate::pg::sys::Value;

/// How many levels of objects are looked into.
const DEEPEST: usize = 3;
/// A part is common in one of this many rows.
const RAREST: usize = 500;
/// The most parts that are counted, the longest name of one, and the largest value that is opened.
const MOST_COUNTED: usize = 5000;
const LONGEST_NAME: usize = 100;
const MOST_BYTES: usize = 1 << 19;

/// How often one key or element was seen.
#[derive(Default)]
struct Sightings {
    rows: usize,
    /// Of those, the JSON numbers, and the strings that hold one.
    numbers: usize,
    quoted_numbers: usize,
}

impl Sightings {
    fn is_number(&self) -> bool {
        self.quoted_numbers == 0 && 2 * self.numbers >= self.rows
    }
}

/// What some rows of one column held.
#[derive(Default)]
pub struct Contents {
    rows: usize,
    /// By the path of a key, or the text of an element.
    parts: BTreeMap<Vec<String>, Sightings>,
    has_nested: bool,
    has_large: bool,
}

impl Contents {
    /// Takes one row's value, which has the type `base`.
    pub fn add(&mut self, base: Type, value: Option<Value>) {
        self.rows += 1;
        match value {
            None => {}
            Some(value) if value.size() > MOST_BYTES => self.has_large = true,
            Some(value) if base.is_json() => self.add_object(&mut Vec::new(), &base.write(value)),
            Some(value) => {
                let (of_type, elements) = value.array();
                let texts = elements
                    .into_iter()
                    .flatten()
                    .map(|element| Literal::of(of_type, element).text);
                BTreeSet::from_iter(texts).into_iter().for_each(|text| _ = self.count(&[text]));
            }
        }
    }

    fn count(&mut self, path: &[String]) -> Option<&mut Sightings> {
        host::tick();
        if path.iter().any(|name| name.len() > LONGEST_NAME || name.contains('\0')) {
            self.has_large = true;
        } else if self.parts.len() < MOST_COUNTED && !self.parts.contains_key(path) {
            self.parts.insert(path.into(), Sightings::default());
        }
        let seen = self.parts.get_mut(path)?;
        seen.rows += 1;
        Some(seen)
    }

    fn add_object(&mut self, path: &mut Vec<String>, json: &str) {
        let Ok(object) = serde_json::from_str::<BTreeMap<String, &RawValue>>(json) else { return };
        for (key, value) in object {
            path.push(key);
            match value.get().as_bytes() {
                b"null" => {}
                [b'{', ..] if path.len() < DEEPEST => self.add_object(path, value.get()),
                [b'{' | b'[', ..] => self.has_nested = true,
                value => {
                    let inner = value.get(1..value.len() - 1).filter(|_| value[0] == b'"');
                    if let Some(seen) = self.count(path) {
                        seen.numbers += usize::from(matches!(value[0], b'-' | b'0'..=b'9'));
                        seen.quoted_numbers += usize::from(matches!(
                            inner.map(text::read),
                            Some(TextContent::Number(_))
                        ));
                    }
                }
            }
            path.pop();
        }
    }

    /// The `most` commonest parts of a column of the type `base`, and what is passed over.
    pub fn parts(self, base: Type, most: usize) -> (Vec<Inner>, Vec<String>) {
        let mut parts = Vec::from_iter(self.parts);
        parts.sort_by_key(|(_, seen)| Reverse(seen.rows));
        let common =
            parts.partition_point(|(_, seen)| seen.rows * RAREST >= self.rows && seen.rows > 1);
        let (rarer, noun) =
            (parts.len() - common.min(most), if base.is_json() { "key" } else { "element" });
        let passed = [
            (rarer > 0, format!("{rarer} or more rarer {noun}s")),
            (self.has_nested, format!("arrays, and objects more than {DEEPEST} levels deep")),
            (
                parts.iter().any(|(_, seen)| seen.is_number() && seen.numbers < seen.rows),
                "words in keys that are mostly numbers, which count as missing".into(),
            ),
            (self.has_large, format!("very long values or {noun}s")),
        ];
        parts.truncate(common.min(most));
        parts.sort_by(|a, b| a.0.cmp(&b.0));
        let inner = |(mut path, seen): (Vec<String>, Sightings)| match base.is_json() {
            true if seen.is_number() => Inner::Number(path),
            true => Inner::Text(path),
            false => Inner::Element(path.remove(0)),
        };
        (
            parts.into_iter().map(inner).collect(),
            passed.into_iter().filter(|item| item.0).map(|item| item.1).collect(),
        )
    }
}
