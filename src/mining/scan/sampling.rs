//! Draws the sample of a source (Algorithm 3.1, step 1).
//!
//! A sample is always read by one process in page order, and sized without the planner's
//! statistics. So neither parallel workers nor ANALYZE change what a seed gives.

use super::{Access, Pass, Reach, Report, Rereadable, Source, Spool};
use crate::mining::accumulate::ColumnSampler;
use crate::mining::batch::Eligible;
use crate::mining::bucket::{SAMPLES_PER_BUCKET, Sample};
use crate::mining::runtime::{Budget, Result};
use crate::mining::value::Census;

/// A table of at most this many pages is read whole.
const SMALL_TABLE_PAGES: u64 = 512;
/// Pages read to learn how many rows there are to sample from.
const PILOT_PAGES: f64 = 128.0;
/// The same on other servers, where a poor estimate makes more rows travel.
const REMOTE_PILOT_PAGES: f64 = 2048.0;
/// Rows aimed at for each one needed, so that the first try seldom falls short.
const MARGIN: f64 = 1.1;
/// Past this share of the rows, all are read.
const MOST_RATE: f64 = 0.5;
/// The same where any sample will do. Then all processes read the rows, for every later pass too.
const MOST_RATE_OF_ANY: f64 = 0.04;

/// How many times more rows are read for an attribute that turns out to be mostly NULL.
const SPARSE_REACH: usize = SAMPLES_PER_BUCKET;

/// What to draw.
#[derive(Clone, Copy)]
pub struct Draw<'a> {
    /// The attributes, by their positions in the source.
    pub columns: &'a [usize],
    /// The targets, likewise.
    pub targets: &'a [usize],
    /// Values of each attribute.
    pub size: usize,
    /// The seed, or `None` if no result depends on the sample.
    pub seed: Option<i64>,
    /// The rows to draw from.
    pub from: Eligible,
}

/// What was drawn.
pub struct Drawn {
    /// A sample of each attribute.
    pub samples: Vec<Sample>,
    /// What each target held in the rows that were read.
    pub censuses: Vec<Census>,
    /// The rows that were read and could be used.
    pub eligible: u64,
}

impl Draw<'_> {
    /// A uniform sample of each attribute. A source with no more rows than that is taken whole.
    pub fn sample(self, source: &dyn Source) -> Result<Drawn> {
        let Some(mut drawn) = self.draw_part(source, self.size)? else {
            return self.read(source, Reach::Ordered);
        };
        // With less than a value for each bucket, an attribute would get too few cuts.
        let (short, columns): (Vec<&mut Sample>, Vec<usize>) = (drawn.samples.iter_mut())
            .zip(self.columns.iter().copied())
            .filter(|(sample, _)| sample.keys.len() * SAMPLES_PER_BUCKET < self.size)
            .unzip();
        if !short.is_empty() {
            let again = Draw { columns: &columns, ..self };
            let larger = match again.draw_part(source, self.size * SPARSE_REACH)? {
                Some(larger) => larger,
                None => again.read(source, Reach::Ordered)?,
            };
            short.into_iter().zip(larger.samples).for_each(|(sample, larger)| *sample = larger);
        }
        Ok(drawn)
    }

    /// The sample of all columns and targets of a source, and the way to read its eligible rows
    /// again. Where the sample takes a reading of all rows here, that is the only one.
    pub fn sample_and_keep<'a>(
        self,
        source: &'a dyn Source,
        budget: Budget,
    ) -> Result<(Drawn, Rereadable<'a>)> {
        let itself = |drawn| Ok((drawn, Rereadable::Itself(source)));
        if let Some(drawn) = self.draw_part(source, self.size)? {
            return itself(drawn);
        }
        match source.access() {
            Access::RemotePages(_)
            | Access::Whole
            | Access::Spooled
            | Access::Pages(..=SMALL_TABLE_PAGES) => itself(self.read(source, Reach::Ordered)?),
            Access::Pages(_) | Access::Once => {
                let reach = if self.seed.is_some() { Reach::Ordered } else { Reach::All };
                let kept = Spool::read(source, self.pass(reach), Some(self.from), budget)?;
                Ok((self.read(&kept, Reach::Ordered)?, Rereadable::Spooled(kept)))
            }
        }
    }

    /// Draws from at least `rows` eligible rows, unless that would take too many of all the rows.
    fn draw_part(self, source: &dyn Source, rows: usize) -> Result<Option<Drawn>> {
        let read = |size, reach| Draw { size, ..self }.read(source, reach);
        self.draw_part_by(source.access(), rows, &read)
    }

    /// The same, where `read` samples so many values from the rows within a reach.
    pub fn draw_part_by(
        self,
        access: Access,
        rows: usize,
        read: &dyn Fn(usize, Reach) -> Result<Drawn>,
    ) -> Result<Option<Drawn>> {
        let (pages, pilot_pages, most_rate) = match access {
            Access::Pages(pages) if self.seed.is_none() => (pages, PILOT_PAGES, MOST_RATE_OF_ANY),
            Access::Pages(pages) => (pages, PILOT_PAGES, MOST_RATE),
            Access::RemotePages(pages) => (pages, REMOTE_PILOT_PAGES, MOST_RATE),
            Access::Whole | Access::Spooled | Access::Once => return Ok(None),
        };
        if pages <= SMALL_TABLE_PAGES {
            return Ok(None);
        }
        let (pages, wanted, seed) = (pages as f64, rows as f64 * MARGIN, self.seed.unwrap_or(0));
        let mut rate = (pilot_pages / pages).min(1.0);
        let pilot = Reach::Share { page_rate: rate, row_rate: 1.0, seed };
        let mut drawn = read(1, pilot)?;
        loop {
            rate *= wanted / drawn.eligible.max(1) as f64;
            if rate > most_rate {
                return Ok(None);
            }
            // About one usable row from each page, so that an ordered table samples well.
            let page_rate = (wanted / pages).clamp(rate, 1.0);
            drawn = read(self.size, Reach::Share { page_rate, row_rate: rate / page_rate, seed })?;
            if drawn.eligible >= rows as u64 {
                drawn.samples.iter_mut().for_each(|s| s.seen = (s.seen as f64 / rate) as u64);
                return Ok(Some(drawn));
            }
        }
    }

    fn pass(&self, reach: Reach) -> Pass<'_> {
        Pass { columns: self.columns, targets: self.targets, reach }
    }

    fn read(self, source: &dyn Source, reach: Reach) -> Result<Drawn> {
        let task = (self.size, self.seed.unwrap_or(0), self.from);
        let Report { censuses, findings, .. } =
            source.run::<ColumnSampler>(self.pass(reach), task)?;
        Ok(Drawn { samples: findings.samples, censuses, eligible: findings.eligible })
    }
}
