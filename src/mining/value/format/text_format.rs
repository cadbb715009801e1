//! The values in the text of a column whose format is known.

use serde::{Deserialize, Serialize};

use super::date::WrittenDate;
use super::number::{WrittenNumber, is_dash};
use super::{DateFormat, DecimalMark, NumberFormat, Pattern};
use crate::mining::value::key::float_key;
use crate::mining::value::{Key, Kind, TextContent, text};

/// How a column writes its values.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[allow(missing_docs)]
pub enum Format {
    Number(NumberFormat),
    Date(DateFormat),
}

impl Format {
    /// Whether some text says that there is no value.
    pub fn is_missing(word: &[u8]) -> bool {
        const MARKERS: [&str; 14] = [
            "", "na", "n/a", "null", "none", "?", "-", "nan", "nat", "#n/a", "<na>", "\\n", "--",
            ".",
        ];
        let word = text::trim(word);
        !word.iter().take(2).any(u8::is_ascii_digit)
            && (MARKERS.iter().any(|marker| word.eq_ignore_ascii_case(marker.as_bytes()))
                || is_dash(word))
    }

    /// The kind of its values.
    pub fn kind(&self) -> Kind {
        match self {
            Format::Number(_) => Kind::Numeric,
            Format::Date(format) => format.kind,
        }
    }

    /// The format of the same values as plain numbers or ISO dates.
    pub fn plain(&self) -> Format {
        match self.clone() {
            Format::Number(format) => {
                Format::Number(NumberFormat { mark: DecimalMark::Point, ..format })
            }
            Format::Date(format) => Format::Date(DateFormat { pattern: Pattern::ISO, ..format }),
        }
    }

    /// The key of a value and whether that rounds it, if it fits. A number is left in `plain`.
    pub fn read(&self, word: &[u8], plain: &mut Vec<u8>) -> Option<(Key, bool)> {
        plain.clear();
        match self {
            Format::Date(format) => {
                Some((WrittenDate::split(text::trim(word))?.key(*format)?, false))
            }
            Format::Number(format) => {
                WrittenNumber::split(word)?.read(format.mark, plain)?;
                let TextContent::Number(number) = text::read(plain) else { return None };
                Some((float_key(number.value), number.rounded))
            }
        }
    }
}
