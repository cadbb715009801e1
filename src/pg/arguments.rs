//! Checks the arguments that several functions share.

use super::sys::boundary::notice;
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
    if share == 0.0 {
        let hint = "Dividing integers rounds down, so write 30.0 / 200 and not 30 / 200.";
        notice(&format!("{name} is 0, so it rules out nothing"), Some(hint));
    }
    if (0.0..=1.0).contains(&share) {
        return Ok(share);
    }
    let error = Cause::InvalidArgument
        .error(format!("{name} must be between 0 and 1, not {}", show(share)));
    let percent = format!("{share}e-2").parse().ok().filter(|meant| (0.0..=1.0).contains(meant));
    let mut hints =
        Vec::from_iter(percent.map(|meant: f64| format!("For {share}%, write {meant}.")));
    if name == "min_support" && (2.0..1e15).contains(&share) && share.fract() == 0.0 {
        hints.push(format!(
            "For {share} rows, write {share}.0 / (SELECT count(target) FROM source), with your own names."
        ));
    }
    Err(if hints.is_empty() { error } else { error.with_hint(hints.join(" ")) })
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

/// The argument `shape` of the optimizers.
pub fn shape(value: Option<Value>) -> Result<Shape> {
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
