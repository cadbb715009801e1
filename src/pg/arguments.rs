//! Checks the arguments that several functions share.

use super::sys::datum::Value;
use crate::mining::bucket::{Bucketing, MAX_BUCKETS};
use crate::mining::error::{Cause, Error, Result, excerpt};
use crate::mining::optimize::gain::MAX_RANGES;
use crate::mining::optimize::{Question, Shape};
use crate::mining::value::{Kind, float_key};

/// An argument that must not be NULL.
#[inline]
pub fn required<'a>(value: Option<Value<'a>>, name: &str) -> Result<Value<'a>> {
    value.ok_or_else(|| is_null(name))
}

#[cold]
fn is_null(name: &str) -> Error {
    Cause::NullArgument.error(format!("{name} must not be NULL"))
}

/// A double as a user would write it.
pub fn show(value: f64) -> String {
    if value.is_nan() { "NaN".into() } else { Kind::Double.decimal(float_key(value)) }
}

/// A share between 0 and 1.
pub fn threshold(value: Option<Value>, name: &str) -> Result<f64> {
    let share = required(value, name)?.float8();
    if (0.0..=1.0).contains(&share) {
        return Ok(share);
    }
    let error = Cause::InvalidArgument
        .error(format!("{name} must be between 0 and 1, not {}", show(share)));
    Err(match format!("{share}e-2").parse::<f64>() {
        Ok(meant) if (0.0..=1.0).contains(&meant) => {
            error.with_hint(format!("For {share}%, write {meant}."))
        }
        _ => error,
    })
}

/// A number from 1 to `most`.
pub fn count(value: Option<Value>, name: &str, most: usize) -> Result<usize> {
    let given = required(value, name)?.int4();
    usize::try_from(given).ok().filter(|count| (1..=most).contains(count)).ok_or_else(|| {
        Cause::InvalidArgument.error(format!("{name} must be between 1 and {most}, not {given}"))
    })
}

/// From the arguments `buckets` and `seed`.
pub fn bucketing(buckets: Option<Value>, seed: Option<Value>) -> Result<Bucketing> {
    let buckets = count(buckets, "buckets", MAX_BUCKETS)?;
    Ok(Bucketing { buckets, seed: required(seed, "seed")?.int8() })
}

/// One of the three optimizers. It reads a question from its threshold and its last argument.
pub type Optimizer = fn(Option<Value>, Option<Value>) -> Result<Question>;

/// The question of `optimized_support`.
pub fn support(share: Option<Value>, last: Option<Value>) -> Result<Question> {
    Ok(Question::Support {
        min_confidence: threshold(share, "min_confidence")?,
        shape: shape(last)?,
    })
}

/// The question of `optimized_confidence`.
pub fn confidence(share: Option<Value>, last: Option<Value>) -> Result<Question> {
    Ok(Question::Confidence { min_support: threshold(share, "min_support")?, shape: shape(last)? })
}

/// The question of `optimized_gain`.
pub fn gain(share: Option<Value>, last: Option<Value>) -> Result<Question> {
    let min_confidence = threshold(share, "min_confidence")?;
    Ok(Question::Gain { min_confidence, max_ranges: count(last, "max_ranges", MAX_RANGES)? })
}

fn shape(value: Option<Value>) -> Result<Shape> {
    let name = required(value, "shape")?.text();
    match name.to_ascii_lowercase().as_str() {
        "between" => Ok(Shape::Between),
        "at_least" => Ok(Shape::AtLeast),
        "at_most" => Ok(Shape::AtMost),
        _ => Err(Cause::InvalidArgument
            .error(format!("unknown shape \"{}\"", excerpt(&name)))
            .with_hint("The shapes are between, at_least and at_most.")),
    }
}
