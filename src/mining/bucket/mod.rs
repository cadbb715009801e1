//! Randomized equi-depth bucketing (section 3).

pub mod count;
mod counters;
pub mod cuts;
mod entries;
mod grid;
#[allow(unsafe_code)]
pub mod kernels;

pub mod matrix;
pub mod one_scan;
pub mod sample;
mod sampler;
mod settings;
mod spool;
mod strides;
mod tree;

pub use self::count::BucketCounter;
pub use self::entries::{ROWS, TOTALS};
pub use self::grid::{Grid, GridCell, GridCounter, MAX_SIDE};
pub use self::kernels::Isa;

pub use self::matrix::{AttributeCounts, Matrix};
pub use self::sample::{Random, Reservoir, Sample};
pub use self::sampler::{Sampler, ValueSample};
pub use self::settings::{Bucketing, MAX_BUCKETS, MAX_CUTS, SAMPLES_PER_BUCKET};
pub use self::spool::EntrySpool;
pub use self::tree::Tree;
