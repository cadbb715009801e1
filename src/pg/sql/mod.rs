//! Values and conditions as SQL.

pub mod condition;
mod derivation;
pub mod list;
mod literal;
pub mod numbers;
pub mod range;
pub mod scanning;
pub mod selector;
pub mod stored;

pub use self::condition::{Condition, Demand, Operand, Sought};
pub use self::derivation::{Derivation, Inner};
pub use self::list::List;
pub use self::literal::Literal;
pub use self::range::{Axis, End, Term};
pub use self::selector::Selector;
