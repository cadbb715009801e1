//! What each process of this server does with its share of the rows.

use std::any::Any;

use serde::{Deserialize, Serialize};

use super::tally::{Held, Tally};
use crate::mining::error::Result;
use crate::mining::scan::batch::Form;
use crate::mining::scan::packing::Packer;
use crate::mining::scan::{Eligible, Piece, Plan, Scan, wire};
use crate::mining::value::outcome::Census;
use crate::pg::batches::BatchReader;
use crate::pg::sys::scan::{Block, Consumer};
use crate::pg::sys::types::Type;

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
pub enum Ending {
    Scanned(Piece),
    Packed(Vec<Census>),
    /// Whether some row met each watched test.
    Seen(Vec<bool>),
    /// The values of each tallied column.
    Tallied(Vec<Held>),
}

/// What a process tells the leader.
pub enum Message<'a> {
    Chunk(&'a [u8]),
    Ending(Ending),
}

/// The last byte of each kind of message.
const CHUNK: u8 = 0;
const ENDING: u8 = 1;

impl Message<'_> {
    pub fn read(bytes: &[u8]) -> Result<Message<'_>> {
        match bytes {
            [chunk @ .., CHUNK] => Ok(Message::Chunk(chunk)),
            _ => wire::decode(bytes).map(Message::Ending),
        }
    }
}

enum Work {
    Scanning(Box<Scan>),
    Packing(Packer),
}

struct Working {
    reader: BatchReader,
    work: Work,
    seen: Vec<bool>,
    tallies: Vec<Tally>,
}

/// The consumer for an encoded [`Order`].
pub fn start(order: &[u8], types: &[Type]) -> Result<Box<dyn Consumer>> {
    let Order { tallied, watched, conditions, names, job } = wire::decode(order)?;
    let pairs = types.get(..tallied).ok_or_else(wire::unexpected)?.chunks_exact(2);
    let tallies = pairs.map(|pair| Tally::new(pair[0], pair[1])).collect();
    let types = types.get(tallied + watched..).ok_or_else(wire::unexpected)?;
    let reader =
        |targets, forms: &[Form]| BatchReader::new(types, conditions, targets, forms, &names);
    let (reader, work) = match job {
        Job::Scan(plan) => {
            (reader(plan.targets, &plan.forms)?, Work::Scanning(Box::new(Scan::new(plan)?)))
        }
        Job::Pack { forms, targets, only } => {
            (reader(targets, &forms)?, Work::Packing(Packer::new(targets, only)))
        }
    };
    Ok(Box::new(Working { reader, work, seen: vec![false; watched], tallies }))
}

/// How a consumer that [`start`] made in this process ends. Nothing is copied.
pub fn endings(consumer: Box<dyn Consumer>) -> Result<Vec<Ending>> {
    let working = (consumer as Box<dyn Any>).downcast::<Working>();
    working.map(|working| working.end()).map_err(|_| wire::unexpected())
}

impl Working {
    fn end(self) -> Vec<Ending> {
        let mut endings = match self.work {
            Work::Scanning(scan) => scan.finish().into_pieces().map(Ending::Scanned).collect(),
            Work::Packing(packer) => vec![Ending::Packed(packer.censuses)],
        };
        endings.extend((!self.seen.is_empty()).then_some(Ending::Seen(self.seen)));
        let held = Vec::from_iter(self.tallies.into_iter().map(Tally::finish));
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
            *seen = *seen || test.iter().flatten().any(|met| met.bool());
        }
        let batch = self.reader.read(Block { columns, ..block })?;
        match &mut self.work {
            Work::Scanning(scan) => scan.add(batch).map(|()| None),
            Work::Packing(packer) => Ok(packer.pack(batch).map(|chunk| marked(chunk, CHUNK))),
        }
    }

    fn finish(self: Box<Self>) -> Box<dyn Iterator<Item = Vec<u8>>> {
        Box::new(self.end().into_iter().map(|ending| marked(wire::encode(&ending), ENDING)))
    }
}
