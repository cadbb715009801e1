//! What each process of this server does with its share of the rows.

use std::any::Any;

use serde::{Deserialize, Serialize};

use super::tally::{TalliedValues, ValueTally};
use crate::mining::batch::{Eligible, Form, Packer};
use crate::mining::runtime::{Result, codec};
use crate::mining::scan::{Piece, Plan, Scan};
use crate::mining::value::Census;
use crate::pg::decode::BatchReader;
use crate::pg::sys::{Block, Consumer, Type};

/// A job, for blocks that start with so many columns of tallies, then watched tests, then conditions.
#[derive(Serialize, Deserialize)]
pub struct Order {
    pub tallied: usize,
    pub watched: usize,
    pub conditions: usize,
    /// Those of the inputs that are text that holds numbers.
    pub names: Vec<String>,
    pub job: Job,
}

#[derive(Serialize, Deserialize)]
pub enum Job {
    /// Carry out a plan, and end with its report.
    Scan(Plan),
    /// Send the rows as chunks, and end with what the targets held.
    Pack { forms: Vec<Form>, targets: usize, only: Option<Eligible> },
}

/// What a process ends its job with.
#[derive(Serialize, Deserialize)]
#[allow(clippy::large_enum_variant, reason = "a process ends only once")]
pub enum Ending {
    Scanned(Piece),
    Packed(Vec<Census>),
    /// How many rows met each watched test.
    Seen(Vec<i64>),
    /// The values of each tallied column.
    Tallied(Vec<TalliedValues>),
}

/// What a process tells the leader.
#[allow(clippy::large_enum_variant, reason = "a process ends only once")]
pub enum JobMessage<'a> {
    Chunk(&'a [u8]),
    Ending(Ending),
}

/// The last byte of each kind of message.
const CHUNK: u8 = 0;
const ENDING: u8 = 1;

impl JobMessage<'_> {
    pub fn read(bytes: &[u8]) -> Result<JobMessage<'_>> {
        match bytes {
            [chunk @ .., CHUNK] => Ok(JobMessage::Chunk(chunk)),
            _ => codec::decode(bytes).map(JobMessage::Ending),
        }
    }
}

enum JobState {
    Scanning(Box<Scan>),
    Packing(Packer),
}

struct Working {
    reader: BatchReader,
    work: JobState,
    seen: Vec<i64>,
    tallies: Vec<ValueTally>,
}

/// The consumer for an encoded [`Order`].
pub fn start(order: &[u8], types: &[Type]) -> Result<Box<dyn Consumer>> {
    let Order { tallied, watched, conditions, names, job } = codec::decode(order)?;
    let pairs = types.get(..tallied).ok_or_else(codec::unexpected)?.chunks_exact(2);
    let tallies = pairs.map(|pair| ValueTally::new(pair[0], pair[1])).collect();
    let types = types.get(tallied + watched..).ok_or_else(codec::unexpected)?;
    let reader =
        |targets, forms: &[Form]| BatchReader::new(types, conditions, targets, forms, &names);
    let (reader, work) = match job {
        Job::Scan(plan) => {
            (reader(plan.targets, &plan.forms)?, JobState::Scanning(Box::new(Scan::new(plan)?)))
        }
        Job::Pack { forms, targets, only } => {
            (reader(targets, &forms)?, JobState::Packing(Packer::new(targets, only)))
        }
    };
    Ok(Box::new(Working { reader, work, seen: vec![0; watched], tallies }))
}

/// How a consumer that [`start`] made in this process ends. Nothing is copied.
pub fn endings(consumer: Box<dyn Consumer>) -> Result<Vec<Ending>> {
    let working = (consumer as Box<dyn Any>).downcast::<Working>();
    working.map(|working| working.end()).map_err(|_| codec::unexpected())
}

impl Working {
    fn end(self) -> Vec<Ending> {
        let mut endings = match self.work {
            JobState::Scanning(scan) => scan.finish().into_pieces().map(Ending::Scanned).collect(),
            JobState::Packing(packer) => vec![Ending::Packed(packer.censuses)],
        };
        endings.extend((!self.seen.is_empty()).then_some(Ending::Seen(self.seen)));
        let held = Vec::from_iter(self.tallies.into_iter().map(ValueTally::finish));
        endings.extend((!held.is_empty()).then_some(Ending::Tallied(held)));
        endings
    }
}

fn marked(mut message: Vec<u8>, mark: u8) -> Vec<u8> {
    message.push(mark);
    message
}

impl Consumer for Working {
    fn take(&mut self, block: Block) -> Result<Option<Vec<u8>>> {
        let (tallied, columns) = block.columns.split_at(2 * self.tallies.len());
        for (tally, pair) in self.tallies.iter_mut().zip(tallied.chunks_exact(2)) {
            tally.take(pair[0], pair[1]);
        }
        let (watched, columns) = columns.split_at(self.seen.len());
        for (seen, test) in self.seen.iter_mut().zip(watched) {
            *seen += test.iter().flatten().filter(|met| met.bool()).count() as i64;
        }
        let batch = self.reader.read(Block { columns, ..block })?;
        match &mut self.work {
            JobState::Scanning(scan) => scan.add(batch).map(|()| None),
            JobState::Packing(packer) => Ok(packer.pack(batch).map(|chunk| marked(chunk, CHUNK))),
        }
    }

    fn finish(self: Box<Self>) -> Box<dyn Iterator<Item = Vec<u8>>> {
        Box::new(self.end().into_iter().map(|ending| marked(codec::encode(&ending), ENDING)))
    }
}
