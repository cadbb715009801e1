//! Checks the arguments that several functions share.

use crate::mining::bucket::{Bucketing, MAX_BUCKETS};
use crate::mining::objective::Question;
use crate::mining::optimize::{MAX_RANGES, RangeGoal, RangeShape};
use crate::mining::runtime::error::excerpt;
use crate::mining::runtime::{Cause, Result};
use crate::mining::stats::Tally;
use crate::mining::value::Kind;
use crate::mining::value::key::float_key;
use crate::pg::sys::boundary::notice;
use crate::pg::sys::signature::is_null;
use crate::pg::sys::{Call, Value};

/// An argument of an aggregate or a support function, which have no names, that must not be NULL.
#[inline]
pub fn required<'a>(value: Option<Value<'a>>, name: &str) -> Result<Value<'a>> {
    value.ok_or_else(|| is_null(name))
}

/// A double as a user would write it.
pub fn show(value: f64) -> String {
    if value.is_nan() { "NaN".into() } else { Kind::Double.decimal(float_key(value)) }
}

/// A share between 0 and 1.
pub fn threshold(call: Call, name: &str) -> Result<f64> {
    let share: f64 = call.required(name)?;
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

/// The same, unless it is NULL.
pub fn optional_threshold(call: Call, name: &str) -> Result<Option<f64>> {
    call.get::<f64>(name).map(|_| threshold(call, name)).transpose()
}

/// A number from 1 to `most`.
pub fn within(given: i32, name: &str, most: usize) -> Result<usize> {
    usize::try_from(given).ok().filter(|count| (1..=most).contains(count)).ok_or_else(|| {
        Cause::InvalidArgument.error(format!("{name} must be between 1 and {most}, not {given}"))
    })
}

/// An argument that is such a number.
pub fn count(call: Call, name: &str, most: usize) -> Result<usize> {
    within(call.required(name)?, name, most)
}

/// From the arguments `buckets` and `seed`.
pub fn bucketing(call: Call) -> Result<Bucketing> {
    Ok(Bucketing { buckets: count(call, "buckets", MAX_BUCKETS)?, seed: call.required("seed")? })
}

/// An argument that is one of some words, in any case. `plural` names them all in a hint.
pub fn choice<T: Copy>(call: Call, name: &str, plural: &str, words: &[(&str, T)]) -> Result<T> {
    let given: String = call.required(name)?;
    words.iter().find(|word| word.0.eq_ignore_ascii_case(&given)).map(|word| word.1).ok_or_else(
        || {
            let all = Vec::from_iter(words.iter().map(|word| word.0));
            let (others, last) = (all[..all.len() - 1].join(", "), all[all.len() - 1]);
            Cause::InvalidArgument
                .error(format!("unknown {name} \"{}\"", excerpt(&given)))
                .with_hint(format!("The {plural} are {others} and {last}."))
        },
    )
}

/// The argument `shape` of the functions over one attribute.
pub fn shape(call: Call) -> Result<RangeShape> {
    let shapes = [
        ("between", RangeShape::Between),
        ("at_least", RangeShape::AtLeast),
        ("at_most", RangeShape::AtMost),
    ];
    choice(call, "shape", "shapes", &shapes)
}

/// What one of the three optimizers is asked. Their arguments tell them apart.
#[derive(Clone, Copy)]
pub struct Optimizer {
    pub question: Question,
    pub shape: RangeShape,
    max_ranges: usize,
}

impl Optimizer {
    pub fn read(call: Call) -> Result<Optimizer> {
        let given = |name| call.has(name).then(|| threshold(call, name)).transpose();
        let question = Question::of_hits(given("min_support")?, given("min_confidence")?);
        Ok(if call.has("max_ranges") {
            let question = Question { min_support: Some(0.0), ..question };
            Optimizer {
                question,
                shape: RangeShape::Between,
                max_ranges: count(call, "max_ranges", MAX_RANGES)?,
            }
        } else {
            Optimizer { question, shape: shape(call)?, max_ranges: 1 }
        })
    }

    /// The same in integers.
    pub fn goal(self, population: Tally) -> RangeGoal {
        RangeGoal { max_ranges: self.max_ranges, ..self.question.goal(population).over(self.shape) }
    }
}
