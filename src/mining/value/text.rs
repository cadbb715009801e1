//! Numbers that are kept as text.

use super::Decoded;

/// What a piece of text holds.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum TextContent {
    /// Nothing but white space, or NaN.
    Missing,
    /// A number that a cast to `numeric` reads on every version of the server.
    Number(Decoded),
    /// Anything else.
    Other,
}

/// Text without the white space around it, as the server's input functions see it.
pub fn trim(text: &[u8]) -> &[u8] {
    let visible = |byte: &u8| !matches!(byte, b' ' | b'\t'..=b'\r');
    let first = text.iter().position(visible).unwrap_or(text.len());
    &text[first..text.iter().rposition(visible).map_or(first, |last| last + 1)]
}

/// Reads text as a plain number: a sign, digits with a point, and an exponent.
pub fn read(text: &[u8]) -> TextContent {
    // These keep a number well within `numeric`.
    const MAX_BYTES: usize = 4000;
    const MAX_EXPONENT: u16 = 9999;
    let text = trim(text);
    if text.is_empty() || text.eq_ignore_ascii_case(b"nan") {
        return TextContent::Missing;
    }
    let parse = || {
        let text = str::from_utf8(text).ok().filter(|text| text.len() <= MAX_BYTES)?;
        let value = text.parse::<f64>().ok().filter(|value| !value.is_nan())?;
        let (mantissa, exponent) = text.split_once(['e', 'E']).unwrap_or((text, "0"));
        exponent.parse::<i16>().ok().filter(|power| power.unsigned_abs() <= MAX_EXPONENT)?;
        let significant = mantissa.trim_matches(|c| !matches!(c, '1'..='9'));
        let digits = significant.bytes().filter(u8::is_ascii_digit).count();
        let whole_and_exact = value.abs() < 2f64.powi(53) && !text.contains(['.', 'e', 'E']);
        let survives = digits == 0 || whole_and_exact || digits <= 15 && value.is_normal();
        Some(Decoded { value, rounded: !survives })
    };
    parse().map_or(TextContent::Other, TextContent::Number)
}
