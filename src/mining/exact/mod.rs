//! Numbers without rounding.

mod amount;
mod fraction;
mod unit;
mod wide;

pub use self::amount::Amount;
pub use self::fraction::Fraction;
pub use self::unit::{Short, Unit};
pub use self::wide::{Limbs, Number, Wide};
