//! One mergeable state for each task of a pass.

pub mod accumulator;
mod cells;
mod checks;
mod counts;
mod picker;
mod probe;
mod profile;
pub mod sample;
mod samples;
mod segments;
mod select;
mod slot;
mod sniffer;

pub use self::accumulator::Accumulator;
pub use self::cells::{
    AxisValues, CellCounter, CellCounts, CellTask, MAX_STRIPS, WeightedCellCounter,
};
pub use self::checks::{CheckCounts, CheckTask, Checker, FLAGS_PER_COLUMN, PartCounts};
pub use self::counts::RowCounter;
pub use self::picker::Picker;
pub use self::probe::Probe;
pub use self::profile::{Bin, Profile};
pub use self::sample::draw::{CappedSampler, MAX_BUDGET, RowDraw, RowSample, RowSampler};
pub use self::sample::notes::Notes;
pub use self::sample::row::{Category, RowBytes};
pub use self::sample::rows::{SampledRow, budget_for_sample};
pub use self::sample::weights::{Rarity, SamplingWeights};
pub use self::samples::{ColumnSampler, MeasureSampler};
pub use self::segments::{MAX_CELLS, MAX_CONDITIONS, SegmentCounter, SegmentCounts, SegmentTask};
pub use self::select::{RowPicker, Selected, Selection};
pub use self::slot::{Marks, Slot, SlotCounter};
pub use self::sniffer::Sniffer;
