//! The pass that finds the formats of columns of text.

use super::Accumulator;
use super::accumulator::add_each;
use crate::mining::batch::{Batch, Form, long};
use crate::mining::runtime::Result;
use crate::mining::value::format::Sniffed;

/// Looks at every word of each column.
pub struct Sniffer(Vec<Sniffed>);

impl Accumulator for Sniffer {
    type Task = ();
    type Output = Vec<Sniffed>;

    fn start((): (), forms: &[Form], _: usize) -> Option<Self> {
        Some(Sniffer(vec![Sniffed::default(); forms.len()]))
    }

    fn update(&mut self, batch: &Batch) {
        for (sniffed, column) in self.0.iter_mut().zip(&batch.columns) {
            sniffed.add(column.words.iter().map(long::gist));
        }
    }

    fn finish(self) -> Vec<Sniffed> {
        self.0
    }

    fn merge(sum: &mut Vec<Sniffed>, more: Vec<Sniffed>) -> Result<()> {
        add_each(sum, more, Sniffed::merge)
    }

    fn append(sum: &mut Vec<Sniffed>, more: Vec<Sniffed>) -> Result<()> {
        sum.extend(more);
        Ok(())
    }
}
