//! The paper's rules: the best ranges of one attribute, of two, and of all pairs of columns.

pub mod all_pairs;
pub mod average;
mod check;
pub mod exact;
pub mod grid;
mod pair;
mod refine;

pub use self::all_pairs::miner::Mined;
pub use self::all_pairs::roles::{NoPairs, PairTarget, Roles, Split};
pub use self::all_pairs::search::{PairRule, Thresholds};
pub use self::all_pairs::settings::Miner;
pub use self::average::search::{AverageRequest, AverageResult};
pub use self::exact::{Rereader, Sorted};
pub use self::grid::CountedGrid;
pub use self::pair::{Attainable, Pair};
pub use self::refine::Limits;
