//! The SQL that reads plain numbers that are kept as text.

use crate::mining::runtime::error::excerpt;
use crate::mining::runtime::{Cause, Error};

use crate::pg::sys::Type;

/// The characters that [`text::trim`] drops.
const BLANKS: &str = r"E' \t\n\013\f\r'";

/// Text without the white space around it, or NULL if that is all of it.
pub fn unless_blank(sql: &str) -> String {
    format!("NULLIF(btrim({sql}, {BLANKS}), '')")
}

/// Text without the white space around it, whatever the search path.
pub fn trimmed_for_scans(sql: &str) -> String {
    format!("pg_catalog.btrim({sql}::pg_catalog.text, {BLANKS})")
}

/// The number in some text, or NULL for a blank.
pub fn cast(sql: &str) -> String {
    format!("{}::numeric", unless_blank(sql))
}

/// The same, whatever the search path.
pub(super) fn cast_for_scans(sql: &str) -> String {
    let trimmed = trimmed_for_scans(sql);
    format!("CASE WHEN {trimmed} OPERATOR(pg_catalog.<>) '' THEN {trimmed}::pg_catalog.numeric END")
}

/// Whether some text is NaN.
pub(super) fn is_nan(sql: &str) -> String {
    let trimmed = trimmed_for_scans(sql);
    format!("(pg_catalog.lower({trimmed}) OPERATOR(pg_catalog.=) 'nan')")
}

/// A number as digits with no exponent.
pub fn plain(number: &str) -> String {
    Type::NUMERIC.write(Type::NUMERIC.read(number))
}

/// The error for a `value` of the attribute `sql`.
#[cold]
pub fn not_a_number(sql: &str, value: &str) -> Error {
    Cause::WrongType
        .error(format!("attribute {sql} holds \"{}\", which is not a plain number", excerpt(value)))
        .with_hint("For categories, use mine_segments. For codes, use a view with a cast.")
}
