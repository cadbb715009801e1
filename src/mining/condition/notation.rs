//! Ordered values that come as words, which unlike keys keep every digit.

use serde::{Deserialize, Serialize};

use crate::mining::batch::long;
use crate::mining::exact::Amount;
use crate::mining::stats::Encoding;
use crate::mining::value::key::float_key;
use crate::mining::value::{Decoded, Key, Kind, TextContent, key, numeric, text};

/// How words may hold ordered values.
#[derive(Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize)]
pub enum Notation {
    /// They hold none.
    #[default]
    Names,
    /// Plain numbers as text, unless some word is none.
    Text,
    /// `numeric`, as it is stored.
    Numeric,
    /// `interval`, as it is stored.
    Interval,
}

/// What a word holds in a notation.
#[derive(Clone, Copy, PartialEq)]
#[allow(missing_docs)]
pub enum Content {
    Value { key: Key, is_rounded: bool },
    Blank,
    NaN,
    Other,
}

impl Notation {
    /// The kind of its values.
    pub fn kind(self) -> Option<Kind> {
        [None, Some(Kind::Text), Some(Kind::Numeric), Some(Kind::Interval)][self as usize]
    }

    /// Reads a word.
    pub fn read(self, word: &[u8]) -> Content {
        let value = |Decoded { value, rounded }| Content::Value {
            key: float_key(value),
            is_rounded: rounded,
        };
        match self {
            Notation::Text => match text::read(word) {
                TextContent::Number(number) => value(number),
                TextContent::Missing if text::trim(word).is_empty() => Content::Blank,
                TextContent::Missing => Content::NaN,
                TextContent::Other => Content::Other,
            },
            Notation::Numeric if !long::is_long(word) => {
                numeric::decode(word).map_or(Content::NaN, value)
            }
            Notation::Interval => key::interval_key(word)
                .map_or(Content::Other, |key| Content::Value { key, is_rounded: false }),
            _ => Content::Other,
        }
    }

    /// The exact value of a word, unless it is infinite.
    pub fn exact(self, word: &[u8]) -> Option<Amount> {
        match self {
            Notation::Numeric => Encoding::Numeric,
            Notation::Interval => Encoding::Interval,
            _ => Encoding::Text,
        }
        .exact(word)
    }
}
