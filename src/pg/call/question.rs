//! The thresholds and the direction, which pick one of the four questions.

use super::arguments::{choice, optional_threshold, show};
use crate::mining::objective::Question;
use crate::mining::runtime::{Cause, Error, Result};
use crate::mining::stats::Direction;
use crate::pg::sys::Call;

/// The question about a yes/no target.
pub fn confidence(call: Call) -> Result<Question> {
    let min_support = optional_threshold(call, "min_support")?;
    Ok(Question::of_hits(min_support, optional_threshold(call, "min_confidence")?))
}

/// The question about a measure.
pub fn average(call: Call) -> Result<Question> {
    let min_support = optional_threshold(call, "min_support")?;
    let asked = call.get::<String>("direction").map(|_| direction(call)).transpose()?;
    let (name, level, direction, word) =
        match (call.get::<f64>("min_average"), call.get("max_average")) {
            (None, None) => {
                return Ok(Question {
                    min_support,
                    level: None,
                    direction: asked.unwrap_or_default(),
                });
            }
            (Some(level), None) => ("min_average", level, Direction::High, "low"),
            (None, Some(level)) => ("max_average", level, Direction::Low, "high"),
            (Some(_), Some(_)) => {
                return Err(contradiction("give min_average or max_average, not both"));
            }
        };
    if asked.is_some_and(|asked| asked != direction) {
        return Err(contradiction(&format!("{name} contradicts direction => '{word}'")));
    }
    if !level.is_finite() {
        let message = format!("{name} must be a finite number, not {}", show(level));
        return Err(Cause::InvalidArgument.error(message));
    }
    Ok(Question { min_support, level: Some(level), direction })
}

fn contradiction(message: &str) -> Error {
    Cause::InvalidArgument
        .error(message)
        .with_hint("min_average asks for high averages, and max_average for low ones.")
}

/// The argument `direction`.
pub fn direction(call: Call) -> Result<Direction> {
    choice(call, "direction", "directions", &[("high", Direction::High), ("low", Direction::Low)])
}
