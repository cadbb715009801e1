//! The tasks and outputs of all accumulators, as they travel.
//!
//! A variant travels as its position, and a shard or a coordinator may run an earlier release. So
//! these types, and all that they hold, only gain variants at their ends, each with a new [`Level`].

use serde::{Deserialize, Serialize};

use crate::mining::accumulate::{
    Accumulator, CappedSampler, CellCounter, Checker, ColumnSampler, Marks, MeasureSampler, Picker,
    RowCounter, RowPicker, RowSampler, SegmentCounter, SlotCounter, Sniffer, WeightedCellCounter,
};
use crate::mining::batch::{Batch, Conversion, Eligible, Form};
use crate::mining::bucket::{GridCounter, Matrix};
use crate::mining::runtime::{Result, codec};
use crate::mining::stats::OutcomeLayout;
use crate::mining::value::Key;

/// What a server can count. Each level has all that those before it have.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub enum Level {
    /// Release 0.1.0: ranges and rectangles, on the types that a summary can hold.
    #[default]
    Ranges = 1,
    /// Release 0.2.0: segments, measures and regions, on all types.
    Segments,
    /// Release 0.3.0: rows without weight as no evidence, sentinels by their digits, conversions.
    Explanations,
}

impl Level {
    /// That of this release.
    pub const OWN: Level = Level::Explanations;

    /// The number of a type that only servers of this level or above take any value to have, unless
    /// all servers are. No real type has a number under 16.
    pub fn probe(self) -> Option<u32> {
        [None, Some(0), Some(self as u32)][(self as usize - 1).min(2)]
    }
}

type TaskOf<A> = <A as Accumulator>::Task;
type OutputOf<A> = <A as Accumulator>::Output;
type MeasureTask = OfMeasures<(usize, i64), (Vec<Key>, Marks), (TaskOf<RowPicker>, usize)>;

/// What to do with the rows.
#[derive(Clone, Serialize, Deserialize)]
#[allow(missing_docs)]
pub enum Task {
    Sample(TaskOf<ColumnSampler>),
    Count(TaskOf<RowCounter>),
    Select(TaskOf<RowPicker>),
    Grid(TaskOf<GridCounter>),
    Matrix(TaskOf<Matrix>),
    Segment(OfSegments<TaskOf<RowSampler>, TaskOf<SegmentCounter>>),
    Measure(OutcomeLayout, MeasureTask),
    Region(TaskOf<CellCounter>),
    WeightedRegion(TaskOf<CellCounter>),
    Check(TaskOf<Checker>),
    Sniff(TaskOf<Sniffer>),
    CappedSample(TaskOf<CappedSampler>),
    /// Another task, on converted columns. It is encoded, so that no message nests without end.
    Converted(Vec<Option<Conversion>>, Vec<u8>),
}

/// The output of each [`Task`], in the same order.
#[derive(Serialize, Deserialize)]
#[allow(missing_docs)]
pub enum Findings {
    Sample(OutputOf<ColumnSampler>),
    Count(OutputOf<RowCounter>),
    Select(OutputOf<RowPicker>),
    Grid(OutputOf<GridCounter>),
    Matrix(OutputOf<Matrix>),
    Segment(OfSegments<OutputOf<RowSampler>, OutputOf<SegmentCounter>>),
    Measure(OfMeasures<OutputOf<MeasureSampler>, OutputOf<SlotCounter>, OutputOf<Picker>>),
    Region(OutputOf<CellCounter>),
    WeightedRegion(OutputOf<WeightedCellCounter>),
    Check(OutputOf<Checker>),
    Sniff(OutputOf<Sniffer>),
    CappedSample(OutputOf<CappedSampler>),
}

/// A message of the search for segments.
#[derive(Clone, Serialize, Deserialize)]
#[allow(missing_docs)]
pub enum OfSegments<S, C> {
    Sample(S),
    Count(C),
}

/// A message of the search for an optimized average.
#[derive(Clone, Serialize, Deserialize)]
#[allow(missing_docs)]
pub enum OfMeasures<S, C, P> {
    Sample(S),
    Count(C),
    Pick(P),
}

/// An accumulator that has its place in the protocol.
pub trait Registered: Accumulator {
    /// Its task as a message.
    fn pack(task: Self::Task) -> Task;

    /// Its output as a message.
    fn findings(output: Self::Output) -> Findings;

    /// Its output, if that is what a message holds.
    fn output(findings: Findings) -> Result<Self::Output>;
}

/// Any accumulator at work.
pub(super) trait AnyAccumulator {
    fn take(&mut self, batch: &Batch);
    fn end(self: Box<Self>) -> Findings;
}

impl<A: Registered> AnyAccumulator for A {
    fn take(&mut self, batch: &Batch) {
        self.update(batch)
    }

    fn end(self: Box<Self>) -> Findings {
        A::findings(self.finish())
    }
}

/// For each accumulator: its task, that as a message, and its output as one. Each reads both as a
/// pattern and as an expression.
macro_rules! register {
    ($output:ident; $($accumulator:ty: $task:tt $message:tt $findings:tt;)*) => {
        $(#[allow(unused_parens)]
        impl Registered for $accumulator {
            fn pack($task: Self::Task) -> Task {
                $message
            }

            fn findings($output: Self::Output) -> Findings {
                $findings
            }

            fn output(findings: Findings) -> Result<Self::Output> {
                if let $findings = findings { Ok($output) } else { Err(codec::unexpected()) }
            }
        })*

        #[allow(unused_parens)]
        impl Task {
            /// The accumulator and the rows that it is given, if the task fits the batches.
            pub(super) fn start(
                self,
                forms: &[Form],
                targets: usize,
            ) -> Option<(Option<Eligible>, Box<dyn AnyAccumulator>)> {
                match self {
                    $($message => {
                        let started = <$accumulator>::start($task, forms, targets)?;
                        Some((started.eligible(), Box::new(started)))
                    })*
                    Task::Converted(..) => None,
                }
            }
        }

        #[allow(unused_parens)]
        impl Findings {
            /// See [`Accumulator::merge`].
            pub fn merge(&mut self, more: Findings) -> Result<()> {
                match self {
                    $($findings => <$accumulator as Accumulator>::merge($output, <$accumulator>::output(more)?),)*
                }
            }

            /// See [`Accumulator::append`].
            pub fn append(&mut self, more: Findings) -> Result<()> {
                match self {
                    $($findings => <$accumulator>::append($output, <$accumulator>::output(more)?),)*
                }
            }
        }
    };
}

register! {
    found;
    ColumnSampler: task (Task::Sample(task)) (Findings::Sample(found));
    RowCounter: task (Task::Count(task)) (Findings::Count(found));
    RowPicker: task (Task::Select(task)) (Findings::Select(found));
    GridCounter: task (Task::Grid(task)) (Findings::Grid(found));
    Matrix: task (Task::Matrix(task)) (Findings::Matrix(found));
    RowSampler: task (Task::Segment(OfSegments::Sample(task)))
        (Findings::Segment(OfSegments::Sample(found)));
    SegmentCounter: task (Task::Segment(OfSegments::Count(task)))
        (Findings::Segment(OfSegments::Count(found)));
    MeasureSampler: (layout, size, seed) (Task::Measure(layout, OfMeasures::Sample((size, seed))))
        (Findings::Measure(OfMeasures::Sample(found)));
    SlotCounter: (layout, task) (Task::Measure(layout, OfMeasures::Count(task)))
        (Findings::Measure(OfMeasures::Count(found)));
    Picker: (layout, task) (Task::Measure(layout, OfMeasures::Pick(task)))
        (Findings::Measure(OfMeasures::Pick(found)));
    CellCounter: task (Task::Region(task)) (Findings::Region(found));
    WeightedCellCounter: task (Task::WeightedRegion(task)) (Findings::WeightedRegion(found));
    Checker: task (Task::Check(task)) (Findings::Check(found));
    Sniffer: task (Task::Sniff(task)) (Findings::Sniff(found));
    CappedSampler: task (Task::CappedSample(task)) (Findings::CappedSample(found));
}
