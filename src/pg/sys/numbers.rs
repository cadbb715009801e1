//! Arrays of numbers.

use super::{Type, Value, array};

/// A `numeric[]` of some decimals.
pub fn array_of<'a>(decimals: &[String]) -> Value<'a> {
    let items = decimals.iter().map(|decimal| Type::NUMERIC.read(decimal).datum()).collect();
    Value::new(array::of(Type::NUMERIC, items))
}
