//! Draws the sample of a source (Algorithm 3.1, step 1).
//!
//! A sample is always read by one process in page order, and sized without the planner's
//! statistics. So neither parallel workers nor ANALYZE change what a seed gives.

use super::{Attribute, Request, Source};
use crate::mining::bucket::SAMPLES_PER_BUCKET;
use crate::mining::bucket::sample::Sample;
use crate::mining::error::Result;
use crate::mining::scan::{Eligible, Findings, Task, wire};
use crate::mining::value::outcome::Census;
use crate::pg::sys::query;

/// A table of at most this many pages is read whole.
const SMALL_TABLE_PAGES: f64 = 512.0;
/// Pages read to learn how many rows there are to sample from.
const PILOT_PAGES: f64 = 128.0;
/// Rows aimed at for each one needed, so that the first try seldom falls short.
const MARGIN: f64 = 1.1;

/// How many times more rows are read for an attribute that turns out to be mostly NULL.
const SPARSE_REACH: usize = SAMPLES_PER_BUCKET;

/// What to draw.
#[derive(Clone, Copy)]
pub struct Draw {
    /// Values of each attribute.
    pub size: usize,
    pub seed: i64,
    pub from: Eligible,
}

/// What was drawn.
pub struct Drawn {
    /// A sample of each attribute.
    pub samples: Vec<Sample>,
    /// What each target held in the rows that were read.
    pub censuses: Vec<Census>,
    /// The rows that were read and could be used.
    eligible: u64,
    /// Whether some rows were not read.
    partial: bool,
}

impl Source {
    /// A uniform sample of each attribute. A source with no more rows than that is taken whole.
    pub fn sample(&self, request: Request, draw: Draw) -> Result<Drawn> {
        let mut drawn = self.sample_from(draw.size, request, draw)?;
        // With less than a value for each bucket, an attribute would get too few cuts.
        let is_short =
            |sample: &Sample| drawn.partial && sample.keys.len() * SAMPLES_PER_BUCKET < draw.size;
        let (short, attributes): (Vec<&mut Sample>, Vec<Attribute>) = (drawn.samples.iter_mut())
            .zip(request.attributes.iter().cloned())
            .filter(|(sample, _)| is_short(sample))
            .unzip();
        if !short.is_empty() {
            let request = Request { attributes: &attributes, ..request };
            let again = self.sample_from(draw.size * SPARSE_REACH, request, draw)?;
            short.into_iter().zip(again.samples).for_each(|(sample, larger)| *sample = larger);
        }
        Ok(drawn)
    }

    /// Draws from at least `rows` usable rows, or from all.
    fn sample_from(&self, rows: usize, request: Request, draw: Draw) -> Result<Drawn> {
        let Some(pages) = self.pages.map(|pages| pages as f64) else {
            return self.draw(request, draw, "");
        };
        let at_rates = |draw: Draw, page_rate: f64, row_rate: f64| {
            let (schema, seed) = (&self.schema, draw.seed);
            let method =
                format!("{schema}.optrules_rows('{page_rate:e}', '{row_rate:e}', '{seed}')");
            self.draw(request, draw, &format!(" TABLESAMPLE {method}"))
        };
        if pages > SMALL_TABLE_PAGES {
            let wanted = rows as f64 * MARGIN;
            let mut rate = PILOT_PAGES / pages;
            let mut drawn = at_rates(Draw { size: 1, ..draw }, rate, 1.0)?;
            loop {
                rate *= wanted / drawn.eligible.max(1) as f64;
                if rate > 0.5 {
                    break;
                }
                // About one usable row from each page, so that an ordered table samples well.
                let page_rate = (wanted / pages).clamp(rate, 1.0);
                drawn = at_rates(draw, page_rate, rate / page_rate)?;
                if drawn.eligible >= rows as u64 {
                    drawn.samples.iter_mut().for_each(|s| s.seen = (s.seen as f64 / rate) as u64);
                    return Ok(Drawn { partial: true, ..drawn });
                }
            }
        }
        at_rates(draw, 1.0, 1.0)
    }

    fn draw(&self, request: Request, draw: Draw, suffix: &str) -> Result<Drawn> {
        let Draw { size, seed, from } = draw;
        let batch = request.batch("optrules_serial_scan", &self.schema, |_| Task::Sample {
            size,
            seed,
            from,
        });
        // A synchronized scan would start wherever another session happens to be.
        let report = query::with_settings(&[(c"synchronize_seqscans", c"off")], || {
            self.run(&batch, suffix)
        })?;
        match report.findings {
            Findings::Samples { samples, eligible, .. } => {
                Ok(Drawn { samples, censuses: report.censuses, eligible, partial: false })
            }
            _ => Err(wire::unexpected()),
        }
    }
}
