//! Reports in pieces. The counters of all pairs can take tens of megabytes, and a message is copied
//! several times on its way from a worker. Small ones reuse the same memory.

use std::collections::BTreeMap;
use std::collections::btree_map::Entry;

use serde::{Deserialize, Serialize};

use super::Report;
use super::protocol::Findings;
use crate::mining::bucket::AttributeCounts;
use crate::mining::runtime::Result;

/// A part of a report.
#[derive(Serialize, Deserialize)]
pub enum Piece {
    /// The counters of the attribute at a position.
    Counts(usize, AttributeCounts),
    /// All else.
    Rest(Report),
}

impl Report {
    /// The pieces that make it up.
    pub fn into_pieces(mut self) -> impl Iterator<Item = Piece> {
        let counts = match &mut self.findings {
            Findings::Matrix(counts) => std::mem::take(counts),
            _ => Vec::new(),
        };
        let counts = counts.into_iter().enumerate().map(|(at, counts)| Piece::Counts(at, counts));
        counts.chain([Piece::Rest(self)])
    }
}

/// The sum of some reports of one plan, whose pieces come in any order.
#[derive(Default)]
pub struct Pieces {
    counts: BTreeMap<usize, AttributeCounts>,
    rest: Option<Report>,
}

impl Pieces {
    /// Adds a piece.
    pub fn add(&mut self, piece: Piece) -> Result<()> {
        match piece {
            Piece::Counts(at, more) => match self.counts.entry(at) {
                Entry::Occupied(sum) => sum.into_mut().merge(more),
                Entry::Vacant(none) => _ = none.insert(more),
            },
            Piece::Rest(more) => Report::add_to(&mut self.rest, more)?,
        }
        Ok(())
    }

    /// The sum, if there was a report.
    pub fn finish(self) -> Option<Report> {
        let mut report = self.rest?;
        if let Findings::Matrix(counts) = &mut report.findings {
            counts.extend(self.counts.into_values());
        }
        Some(report)
    }
}
