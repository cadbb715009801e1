//! PostgreSQL's stored `numeric` to the nearest double, by integer arithmetic.
//!
//! The server's own conversion prints and parses text, which costs more than the scan itself. The
//! layout read here is the on-disk one, which `pg_upgrade` keeps stable.

use std::fmt::Write;

/// The double nearest to `dividend / divisor`, for a positive dividend and a divisor under 2^72.
pub(crate) fn nearest_quotient(dividend: u128, divisor: u128) -> f64 {
    let shift = dividend.leading_zeros();
    let scaled = dividend << shift;
    let quotient = scaled / divisor;
    // The quotient has bits to spare, so its last one can stand for the remainder.
    let inexact = u128::from(quotient * divisor != scaled);
    (quotient | inexact) as f64 * f64::from_bits(u64::from(1023 - shift) << 52)
}

/// A `numeric` as a double.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Decoded {
    /// The nearest double; an infinity past the range of doubles.
    pub value: f64,
    /// Whether the double's shortest decimal form may differ from the `numeric`.
    pub rounded: bool,
}

const BASE: u64 = 10_000;
/// The powers of the base that a double holds exactly.
const POWERS: [f64; 6] = [1.0, 1e4, 1e8, 1e12, 1e16, 1e20];
/// Decimals of up to 15 digits survive the trip through a double.
const SAFE: u64 = 10u64.pow(15);

/// The `numeric` that a stored `jsonb` is, if it is a number. Both are without their varlena headers.
///
/// A lone scalar is an array of one with a flag, and then an entry with its type and length.
pub fn in_jsonb(bytes: &[u8]) -> Option<&[u8]> {
    const SCALAR: u32 = 0x1000_0000;
    const TYPE: u32 = 0x7000_0000;
    const NUMBER: u32 = 0x1000_0000;
    let (header, rest) = bytes.split_first_chunk()?;
    let (entry, numeric) = rest.split_first_chunk()?;
    let short = if cfg!(target_endian = "little") { 0x01 } else { 0x80 };
    let [header, entry] = [header, entry].map(|word| u32::from_ne_bytes(*word));
    let start = if numeric.first()? & short == 0 { 4 } else { 1 };
    numeric.get(start..).filter(|_| header & SCALAR != 0 && entry & TYPE == NUMBER)
}

/// Decodes the bytes that follow the varlena header. `None` is NaN.
#[inline]
pub fn decode(bytes: &[u8]) -> Option<Decoded> {
    let (words, _) = bytes.as_chunks::<2>();
    let (header, rest) = words.split_first()?;
    let header = u16::from_ne_bytes(*header);
    let (negative, weight, digits) = match header >> 14 {
        0b10 => (header & 0x2000 != 0, i32::from((header << 9) as i16 >> 9), rest),
        0b11 => return special(header),
        sign => {
            let (weight, digits) = rest.split_first()?;
            (sign == 1, i16::from_ne_bytes(*weight).into(), digits)
        }
    };
    let size = magnitude(digits, weight + 1 - digits.len() as i32);
    Some(Decoded {
        value: f64::from_bits(size.value.to_bits() | u64::from(negative) << 63),
        ..size
    })
}

fn special(header: u16) -> Option<Decoded> {
    let value = match header >> 12 {
        0xD => f64::INFINITY,
        0xF => f64::NEG_INFINITY,
        _ => return None,
    };
    Some(Decoded { value, rounded: false })
}

#[inline]
fn digit(word: &[u8; 2]) -> u64 {
    u16::from_ne_bytes(*word).into()
}

/// The value of `digits` times the base to the power of `exponent`.
#[inline]
fn magnitude(digits: &[[u8; 2]], exponent: i32) -> Decoded {
    if digits.len() <= 4 && (-5..=0).contains(&exponent) {
        let mantissa = digits.iter().fold(0, |sum, word| sum * BASE + digit(word));
        if mantissa < SAFE {
            // Both operands are exact, so the one rounding of the division is the only one.
            let value = mantissa as i64 as f64 / POWERS[-exponent as usize];
            return Decoded { value, rounded: false };
        }
    }
    long_magnitude(digits, exponent)
}

fn long_magnitude(digits: &[[u8; 2]], exponent: i32) -> Decoded {
    let (Some(first), Some(last)) = (digits.first(), digits.last()) else {
        return Decoded { value: 0.0, rounded: false };
    };
    let (first, last) = (digit(first), digit(last));
    let leading_zeros = [10, 100, 1000].iter().filter(|&&power| first < power).count();
    let trailing_zeros = [10, 100, 1000].iter().filter(|&&power| last % power == 0).count();
    let significant = (4 * digits.len()).saturating_sub(leading_zeros + trailing_zeros);

    let value = if digits.len() as i32 + exponent.max(0) <= 9 && exponent >= -7 {
        let fold = |sum: u128, word| sum * u128::from(BASE) + u128::from(digit(word));
        let mantissa = digits.iter().fold(0, fold);
        if exponent >= 0 {
            (mantissa * u128::from(BASE).pow(exponent as u32)) as f64
        } else {
            // The base is 625 times 16, and dividing a double by 16 is exact.
            let places = -exponent as u32;
            nearest_quotient(mantissa.max(1), 625u128.pow(places)) / f64::from(1 << (4 * places))
        }
    } else {
        extreme_magnitude(digits, exponent)
    };
    let whole_and_exact = exponent >= 0 && value < 2f64.powi(53);
    Decoded { value, rounded: !(whole_and_exact || significant <= 15 && value.is_normal()) }
}

/// Past 36 digits or 28 decimal places, the standard library's parser does the rounding.
#[cold]
fn extreme_magnitude(digits: &[[u8; 2]], exponent: i32) -> f64 {
    let mut text = String::new();
    for word in digits {
        let _ = write!(text, "{:04}", digit(word));
    }
    let _ = write!(text, "e{}", 4 * exponent);
    text.parse().unwrap_or(0.0)
}

/// Where the decimals that round to the double `value` end, above it or below it: the exact
/// halfway point to the next double, and whether that point itself rounds to `value`. `None` on
/// the far side of an infinity.
pub fn rounding_edge(value: f64, above: bool) -> Option<(String, bool)> {
    let outward = value == 0.0 || above == (value > 0.0);
    let inner = if outward { value.abs() } else { value.abs().next_down() };
    let negative = if value == 0.0 { !above } else { value < 0.0 };
    let sign = if negative { "-" } else { "" };
    inner
        .is_finite()
        .then(|| (format!("{sign}{}", halfway_above(inner)), value.to_bits().is_multiple_of(2)))
}

/// Every digit of the point halfway between a double that is not negative and the next one.
fn halfway_above(value: f64) -> String {
    let (biased, fraction) = (value.to_bits() >> 52, value.to_bits() & ((1 << 52) - 1));
    let odd = 2 * (fraction | u64::from(biased > 0) << 52) + 1;
    let power = biased.max(1) as i32 - 1076;

    // Halving is multiplying by five and moving the point. The digits are least significant first.
    let mut digits: Vec<u8> = odd.to_string().bytes().rev().map(|digit| digit - b'0').collect();
    for _ in 0..power.abs() {
        let mut carry = 0;
        for digit in &mut digits {
            let product = *digit * if power < 0 { 5 } else { 2 } + carry;
            (*digit, carry) = (product % 10, product / 10);
        }
        digits.extend((carry > 0).then_some(carry));
    }
    let places = power.min(0).unsigned_abs() as usize;
    digits.resize(digits.len().max(places + 1), 0);
    let mut text: String = digits.iter().rev().map(|&digit| char::from(b'0' + digit)).collect();
    if places > 0 {
        text.insert(text.len() - places, '.');
    }
    text
}
