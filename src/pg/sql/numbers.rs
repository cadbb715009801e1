//! Numbers that are kept as text: the SQL that reads them, and the cure where text is no number.

use crate::mining::runtime::error::excerpt;
use crate::mining::runtime::{Cause, Error};
use crate::mining::value::{TextContent, text};
use crate::pg::sys::Type;
use crate::pg::sys::text::quote_literal;

/// The characters that [`text::trim`] drops.
const BLANKS: &str = r"E' \t\n\013\f\r'";

/// Text without the white space around it, or NULL if that is all of it.
pub fn unless_blank(sql: &str) -> String {
    format!("NULLIF(btrim({sql}, {BLANKS}), '')")
}

/// The number in some text, or NULL for a blank.
pub fn cast(sql: &str) -> String {
    format!("{}::numeric", unless_blank(sql))
}

/// The same, whatever the search path.
pub(super) fn cast_for_scans(sql: &str) -> String {
    let trimmed = format!("pg_catalog.btrim({sql}::pg_catalog.text, {BLANKS})");
    format!("CASE WHEN {trimmed} OPERATOR(pg_catalog.<>) '' THEN {trimmed}::pg_catalog.numeric END")
}

/// Whether some text is NaN.
pub(super) fn is_nan(sql: &str) -> String {
    let trimmed = format!("pg_catalog.btrim({sql}::pg_catalog.text, {BLANKS})");
    format!("(pg_catalog.lower({trimmed}) OPERATOR(pg_catalog.=) 'nan')")
}

/// A number as digits with no exponent.
pub fn plain(number: &str) -> String {
    Type::NUMERIC.write(Type::NUMERIC.read(number))
}

/// The error for a `value` of the attribute `sql`.
#[cold]
pub fn not_a_number(sql: &str, value: &str) -> Error {
    let hint = match cure(sql, value.trim()) {
        Some(cure) => format!("Convert it in a view. {cure}"),
        None => "For categories, use mine_segments. For codes, use a view with a cast.".into(),
    };
    Cause::WrongType
        .error(format!("attribute {sql} holds \"{}\", which is not a plain number", excerpt(value)))
        .with_hint(hint)
}

/// A sentence with an expression that converts a column with such a value, unless it is a word.
fn cure(sql: &str, value: &str) -> Option<String> {
    const MISSING: [&str; 14] = [
        "na", "n/a", "n.a.", "#n/a", "<na>", "null", "none", "nil", "missing", "?", "-", "--", ".",
        "\\n",
    ];
    if MISSING.contains(&value.to_lowercase().as_str()) {
        let marked = format!("NULLIF({}, {})", unless_blank(sql), quote_literal(value));
        return Some(format!("If that means no value, use {marked}::numeric"));
    }
    let is_digit = |c: char| c.is_ascii_digit();
    let (first, last) = (value.find(is_digit)?, value.rfind(is_digit)?);
    let (prefix, digits) = (&value[..first], &value[first..=last]);
    let parts = |separators: &[char]| digits.split(separators).count();
    if first == 0 && (parts(&['-', '/']) > 2 || parts(&[':']) > 1) {
        let of_type = match (parts(&['-', '/']) > 2, parts(&[':']) > 1) {
            (true, true) => "timestamp",
            (true, false) => "date",
            (false, _) => "interval",
        };
        return Some(format!("Use {}::{of_type}", unless_blank(sql)));
    }
    let is_separator =
        |c: char| matches!(c, ',' | '.' | '\'' | '\u{2019}' | '_') || c.is_whitespace();
    let bare = digits.replace(is_separator, "");
    if prefix.contains(char::is_lowercase) || text::read(bare.as_bytes()) == TextContent::Other {
        return None;
    }
    // Accountants and typesetters have their own minus signs.
    let signed = match prefix.chars().find(|c| matches!(c, '(' | '\u{2212}' | '\u{2013}')) {
        Some(minus) => format!("replace({sql}, '{minus}', '-')"),
        None => sql.into(),
    };
    let keeping =
        |mark: char| format!("NULLIF(regexp_replace({signed}, '[^0-9{mark}-]', '', 'g'), '')");
    let with_point = format!("{}::numeric", keeping('.'));
    let with_comma = format!("replace({}, ',', '.')::numeric", keeping(','));
    let (commas, points) = (parts(&[',']) - 1, parts(&['.']) - 1);
    Some(match digits.rsplit_once(',') {
        _ if points > 1 => format!("Use {with_comma}"),
        Some((_, end)) if commas == 1 && points == 0 && end.len() == 3 => {
            format!("If the comma is a decimal mark, use {with_comma}; otherwise use {with_point}")
        }
        Some((_, end)) if commas == 1 && !end.contains('.') => format!("Use {with_comma}"),
        _ => format!("Use {with_point}"),
    })
}
