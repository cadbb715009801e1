//! A value as SQL.

use crate::mining::runtime::host;
use crate::pg::sys::{Type, Value, settings, text};

/// A value of a column's type, written so that no setting changes its meaning.
#[derive(Clone)]
pub struct Literal {
    /// The value as text.
    pub text: String,
    /// That, in quotes.
    pub(super) quoted: String,
    /// The same, but bare where people would write it so.
    pub shown: String,
}

impl Literal {
    /// Reads a user's text in a type, under the user's settings.
    pub fn read(base: Type, text: &str) -> Literal {
        Literal::of(base, base.read(text))
    }

    /// Writes a value.
    pub fn of(base: Type, value: Value) -> Literal {
        host::tick();
        let portable = [
            (c"DateStyle", c"ISO"),
            (c"IntervalStyle", c"iso_8601"),
            (c"TimeZone", c"UTC"),
            (c"extra_float_digits", c"1"),
            (c"search_path", c"pg_catalog"),
        ];
        let text = match base {
            Type::BOOL => value.bool().to_string(),
            Type::TEXT | Type::VARCHAR => value.text(),
            _ => settings::with_settings(&portable, || base.write(value)),
        };
        let quoted = text::quote_literal(&text);
        let bare = match base {
            Type::BOOL | Type::INT2 | Type::INT4 | Type::INT8 => true,
            Type::NUMERIC | Type::FLOAT8 => text.ends_with(|c: char| c.is_ascii_digit()),
            _ => false,
        };
        Literal { shown: if bare { text.clone() } else { quoted.clone() }, quoted, text }
    }
}
