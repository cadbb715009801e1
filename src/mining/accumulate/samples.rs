//! Uniform samples of the values of columns.

use serde::{Deserialize, Serialize};

use super::Accumulator;
use super::accumulator::add_each;
use crate::mining::batch::{Batch, Eligible, Form};
use crate::mining::bucket::{MAX_BUCKETS, Reservoir, SAMPLES_PER_BUCKET, Sample};
use crate::mining::runtime::Result;
use crate::mining::stats::{OutcomeLayout, OutcomeValues};
use crate::mining::value::key::float_key;

/// The most values in a sample, and the most cuts, of a pass over a measure.
pub const MAX_MEASURE_KEYS: usize = 1 << 19;

/// A sample of each column.
#[derive(Serialize, Deserialize)]
pub struct Samples {
    /// The samples.
    pub samples: Vec<Sample>,
    /// The rows that were offered to them.
    pub eligible: u64,
    size: usize,
    seed: i64,
}

/// Samples so many values of each column, with a seed, from some of the rows.
pub struct ColumnSampler {
    reservoirs: Vec<Reservoir>,
    from: Eligible,
    output: Samples,
}

impl Accumulator for ColumnSampler {
    type Task = (usize, i64, Eligible);
    type Output = Samples;

    fn start((size, seed, from): Self::Task, forms: &[Form], targets: usize) -> Option<Self> {
        let output = Samples { samples: Vec::new(), eligible: 0, size, seed };
        let reservoirs = vec![Reservoir::new(size, seed); forms.len()];
        let is_valid = (1..=MAX_BUCKETS * SAMPLES_PER_BUCKET).contains(&size)
            && (targets > 0 || from == Eligible::All);
        is_valid.then_some(ColumnSampler { reservoirs, from, output })
    }

    fn eligible(&self) -> Option<Eligible> {
        Some(self.from)
    }

    fn update(&mut self, batch: &Batch) {
        self.output.eligible += batch.rows() as u64;
        for (reservoir, column) in self.reservoirs.iter_mut().zip(&batch.columns) {
            reservoir.offer_each(&column.present_keys());
        }
    }

    fn finish(self) -> Samples {
        let samples = self.reservoirs.into_iter().map(Reservoir::into_sample).collect();
        Samples { samples, ..self.output }
    }

    fn merge(sum: &mut Samples, more: Samples) -> Result<()> {
        sum.eligible += more.eligible;
        add_each(&mut sum.samples, more.samples, |ours, more| ours.merge(more, sum.size, sum.seed))
    }

    fn append(sum: &mut Samples, more: Samples) -> Result<()> {
        sum.samples.extend(more.samples);
        Ok(())
    }
}

/// Samples the first column and the measure, in the rows that can be in a range. The measure comes
/// as the keys of its nearest doubles, and only from rows that have weight.
pub struct MeasureSampler {
    entries: OutcomeValues,
    reservoirs: [Reservoir; 2],
    size: usize,
    seed: i64,
}

impl Accumulator for MeasureSampler {
    type Task = (OutcomeLayout, usize, i64);
    type Output = ([Sample; 2], usize, i64);

    fn start((layout, size, seed): Self::Task, forms: &[Form], _: usize) -> Option<Self> {
        let reservoirs = [0, 1].map(|_| Reservoir::new(size, seed));
        (layout.has_measure_beside_values(forms) && (1..=MAX_MEASURE_KEYS).contains(&size))
            .then(|| MeasureSampler { entries: OutcomeValues::new(layout), reservoirs, size, seed })
    }

    fn update(&mut self, batch: &Batch) {
        let MeasureSampler { entries, reservoirs: [values, measures], .. } = self;
        entries.decode(batch);
        for row in (0..batch.rows()).filter(|&row| batch.admitted[row] && entries.known()[row]) {
            if let Some(key) = batch.columns[0].get(row) {
                values.offer(key, 1);
                measures.offer(float_key(entries.value(row)), (entries.weight(row) > 0.0).into());
            }
        }
    }

    fn finish(self) -> Self::Output {
        (self.reservoirs.map(Reservoir::into_sample), self.size, self.seed)
    }

    fn merge((sums, size, seed): &mut Self::Output, more: Self::Output) -> Result<()> {
        add_each(sums, more.0.into(), |sum, more| sum.merge(more, *size, *seed))
    }
}
