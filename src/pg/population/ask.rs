//! The thresholds and the direction, which pick one of the four questions.

use crate::mining::error::{Cause, Error, Result, excerpt};
use crate::mining::total::{Ask, Direction};
use crate::pg::arguments::{show, threshold};
use crate::pg::sys::datum::Value;

fn share(value: Option<Value>, name: &str) -> Result<Option<f64>> {
    value.map(|value| threshold(Some(value), name)).transpose()
}

/// The question about a yes/no target.
pub fn confidence(min_support: Option<Value>, min_confidence: Option<Value>) -> Result<Ask> {
    let min_support = share(min_support, "min_support")?;
    let level = share(min_confidence, "min_confidence")?;
    Ok(Ask { min_support, level, direction: Direction::High })
}

/// The question about a measure.
pub fn average(
    min_support: Option<Value>,
    min_average: Option<Value>,
    max_average: Option<Value>,
    direction: Option<Value>,
) -> Result<Ask> {
    let min_support = share(min_support, "min_support")?;
    let asked = direction.map(|value| read_direction(&value.text())).transpose()?;
    let (name, level, direction, word) = match (min_average, max_average) {
        (None, None) => {
            return Ok(Ask { min_support, level: None, direction: asked.unwrap_or_default() });
        }
        (Some(level), None) => ("min_average", level.float8(), Direction::High, "low"),
        (None, Some(level)) => ("max_average", level.float8(), Direction::Low, "high"),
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
    Ok(Ask { min_support, level: Some(level), direction })
}

fn contradiction(message: &str) -> Error {
    Cause::InvalidArgument
        .error(message)
        .with_hint("min_average asks for high averages, and max_average for low ones.")
}

fn read_direction(name: &str) -> Result<Direction> {
    match name.to_ascii_lowercase().as_str() {
        "high" => Ok(Direction::High),
        "low" => Ok(Direction::Low),
        _ => Err(Cause::InvalidArgument
            .error(format!("unknown direction \"{}\"", excerpt(name)))
            .with_hint("The directions are high and low.")),
    }
}
