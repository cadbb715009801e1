//! Runs the passes of the search for an optimized average on a source.

use crate::mining::accumulate::{Marks, MeasureSampler, Picker, Selection, Slot, SlotCounter};
use crate::mining::batch::{Batch, Eligible, Form};
use crate::mining::bucket::Sample;
use crate::mining::runtime::{Budget, Result, codec};
use crate::mining::scan::{Draw, Drawn, Pass, Reach, Report, Rereadable, Source, Spool};
use crate::mining::stats::{OutcomeLayout, OutcomeValues, Seen};
use crate::mining::value::Key;

/// An attribute of a source, with its measure and its weight.
pub(super) struct Reader<'a> {
    source: Rereadable<'a>,
    columns: Vec<usize>,
    layout: OutcomeLayout,
}

impl<'a> Reader<'a> {
    pub fn new(source: &'a dyn Source, attribute: usize, layout: OutcomeLayout) -> Self {
        let (columns, layout) = layout.after(&[attribute]);
        Reader { source: Rereadable::Itself(source), columns, layout }
    }

    fn pass(&self, reach: Reach) -> Pass<'_> {
        Pass { columns: &self.columns, targets: &[], reach }
    }

    /// Samples of the attribute, and of the keys of the measure's nearest doubles where it has weight.
    pub fn sample(&self, size: usize, seed: i64) -> Result<[Sample; 2]> {
        let read = |size, reach| {
            let task = (self.layout, size, seed);
            let (samples, ..) = self.source.run::<MeasureSampler>(self.pass(reach), task)?.findings;
            Ok(Drawn { eligible: samples[0].seen, samples: samples.into(), censuses: Vec::new() })
        };
        let draw = Draw { columns: &[], targets: &[], size, seed: Some(seed), from: Eligible::All };
        let part = draw.draw_part_by(self.source.access(), size, &read)?;
        let drawn = part.map_or_else(|| read(size, Reach::Ordered), Ok)?;
        drawn.samples.try_into().map_err(|_| codec::unexpected())
    }

    /// The buckets that have rows, the population, and whether the attribute was rounded.
    pub fn count(&self, cuts: Vec<Key>, marks: Marks) -> Result<(Vec<Slot>, Seen, bool)> {
        let Report { findings: (mut slots, seen), rounded, .. } =
            self.source.run::<SlotCounter>(self.pass(Reach::All), (self.layout, (cuts, marks)))?;
        slots.retain(|slot| slot.totals.rows > 0);
        Ok((slots, *seen, rounded.first() == Some(&true)))
    }

    /// Whether it reads only the rows that were [kept](Reader::keep).
    pub fn is_narrowed(&self) -> bool {
        matches!(self.source, Rereadable::Spooled(_))
    }

    /// The most rows that can be brought here at once. Each is held twice on its way.
    pub fn most_kept(&self, budget: Budget) -> usize {
        let bytes = |form| if form == Form::Category { 40 } else { 10 };
        budget.bytes / (2 * self.source.forms(&self.columns).into_iter().map(bytes).sum::<usize>())
    }

    /// Brings the `rows` rows of a selection here, and from now on reads only them.
    pub fn keep(&mut self, selection: Selection, rows: usize, budget: Budget) -> Result<()> {
        let task = (self.layout, (selection, rows));
        let picked = self.source.run::<Picker>(self.pass(Reach::All), task)?.findings;
        let (forms, batches) =
            (self.source.forms(&self.columns), picked.into_iter().map(Batch::from));
        self.source = Rereadable::Spooled(Spool::of_batches(forms, 0, batches, budget));
        self.columns = (0..self.columns.len()).collect();
        Ok(())
    }

    /// What the kept rows leave of a budget.
    pub fn rest_of(&self, budget: Budget) -> Budget {
        self.source.rest_of(budget)
    }

    /// Calls `visit` with the key, the entries and the position of each row of a selection.
    pub fn for_each(
        &self,
        selection: Selection,
        rows: usize,
        mut visit: impl FnMut(Key, &OutcomeValues, usize),
    ) -> Result<()> {
        let mut picker = Picker::new(self.layout, selection, rows);
        let mut entries = OutcomeValues::new(self.layout);
        self.source.stream(self.pass(Reach::All), &mut |batch| {
            if let Some(batch) = picker.pick(batch).map(Batch::from) {
                entries.decode(&batch);
                let keys = batch.columns[0].keys.iter().enumerate();
                keys.for_each(|(row, &key)| visit(key, &entries, row));
            }
            Ok(())
        })
    }
}
