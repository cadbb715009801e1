//! The spool: the rows of a source, read once and kept for all later passes.

use std::cell::RefCell;
use std::ops::Deref;
use std::rc::Rc;

use super::source::scan_here;
use super::{Access, Pass, Reach, Report, Source, Tasks};
use crate::mining::batch::{Batch, Eligible, Form, Packed, Packer};
use crate::mining::runtime::{Budget, Chunks, Result, Space, codec};
use crate::mining::value::{Census, Outcome};

/// Rows in memory, up to half of a [`Budget`], and then in a file.
pub struct Spool {
    chunks: Chunks,
    forms: Vec<Form>,
    /// What each stored target held in all rows, even those that were not kept.
    censuses: Vec<Census>,
    /// The targets after the stored ones.
    derived: RefCell<Vec<DerivedTarget>>,
}

/// A target that is met where a category has one of some words.
struct DerivedTarget {
    column: usize,
    hits: Vec<Vec<u8>>,
}

impl Spool {
    fn empty(forms: Vec<Form>, budget: Budget) -> Spool {
        let chunks = Chunks::new(Rc::new(Space::new(budget.bytes / 2, budget.disk.open)));
        Spool { chunks, forms, censuses: Vec::new(), derived: RefCell::default() }
    }

    /// Keeps every row of a pass, or `only` some. Its columns and targets are numbered from zero.
    pub fn read(
        source: &dyn Source,
        pass: Pass,
        only: Option<Eligible>,
        budget: Budget,
    ) -> Result<Spool> {
        let mut kept = Spool::empty(source.forms(pass.columns), budget);
        kept.censuses = source.pack(pass, only, &mut |chunk| {
            kept.chunks.push(chunk);
            Ok(())
        })?;
        Ok(kept)
    }

    /// Keeps batches that have columns of these forms, and this many targets.
    pub fn of_batches(
        forms: Vec<Form>,
        targets: usize,
        batches: impl IntoIterator<Item = Batch>,
        budget: Budget,
    ) -> Spool {
        let (mut kept, mut packer) = (Spool::empty(forms, budget), Packer::new(targets, None));
        let chunks = batches.into_iter().filter_map(|batch| packer.pack(&batch));
        chunks.for_each(|chunk| kept.chunks.push(&chunk));
        Spool { censuses: packer.censuses, ..kept }
    }

    /// Adds the target that the category `column` is one of `hits`, and returns its position.
    /// Every row must have been kept.
    pub fn add_target(&self, column: usize, hits: Vec<Vec<u8>>) -> usize {
        let mut derived = self.derived.borrow_mut();
        derived.push(DerivedTarget { column, hits });
        self.censuses.len() + derived.len() - 1
    }

    /// Shows `visit` some columns of each batch, until it returns false.
    pub fn stream_while(
        &self,
        columns: &[usize],
        mut visit: impl FnMut(&Batch) -> bool,
    ) -> Result<()> {
        let mut goes_on = true;
        let read = self.stream(Pass { columns, targets: &[], reach: Reach::All }, &mut |batch| {
            goes_on = visit(batch);
            // Only an error ends a pass early.
            if goes_on { Ok(()) } else { Err(codec::unexpected()) }
        });
        if goes_on { read } else { Ok(()) }
    }

    /// The memory held.
    pub fn bytes(&self) -> usize {
        self.chunks.bytes()
    }
}

impl Source for Spool {
    fn form(&self, column: usize) -> Form {
        self.forms[column]
    }

    fn access(&self) -> Access {
        Access::Spooled
    }

    fn scan(&self, pass: Pass, task: Tasks) -> Result<Report> {
        let mut report = scan_here(self, pass, task)?;
        for (census, &target) in report.censuses.iter_mut().zip(pass.targets) {
            self.censuses.get(target).inspect(|whole| census.clone_from(whole));
        }
        Ok(report)
    }

    fn stream(&self, pass: Pass, visit: &mut dyn FnMut(&Batch) -> Result<()>) -> Result<()> {
        let (stored, derived) = (self.censuses.len(), self.derived.borrow());
        // A derived target is unpacked as the first stored one, and then written over.
        let unpacked: Vec<usize> =
            pass.targets.iter().map(|&target| if target < stored { target } else { 0 }).collect();
        let (mut batch, mut category) = (Batch::default(), Batch::default());
        self.chunks.try_for_each(|chunk| {
            let packed = Packed::new(chunk, stored);
            packed.unpack(pass.columns, &unpacked, &mut batch);
            for (outcomes, target) in batch.targets.iter_mut().zip(pass.targets) {
                if let Some(target) = target.checked_sub(stored).map(|at| &derived[at]) {
                    packed.unpack(&[target.column], &[], &mut category);
                    target.fill(&category, outcomes);
                }
            }
            visit(&batch)
        })
    }
}

impl DerivedTarget {
    fn fill(&self, category: &Batch, outcomes: &mut [Outcome]) {
        let column = &category.columns[0];
        let is_hit = |word: &[u8]| Outcome::from_bool(self.hits.iter().any(|hit| hit == word));
        let by_code: Vec<Outcome> = column.words.iter().map(is_hit).collect();
        for (row, outcome) in outcomes.iter_mut().enumerate() {
            *outcome = column.get(row).map_or(Outcome::NULL, |code| by_code[code as usize]);
        }
    }
}

/// A source that can be read again and again: itself, or its spool.
pub enum Rereadable<'a> {
    /// Every pass goes to the source.
    Itself(&'a dyn Source),
    /// The source was read once.
    Spooled(Spool),
}

impl<'a> Rereadable<'a> {
    /// Spools all of `source`, in a repeatable order, if it must be read only once. It has this
    /// many columns and targets.
    pub fn new(
        source: &'a dyn Source,
        columns: usize,
        targets: usize,
        budget: Budget,
    ) -> Result<Rereadable<'a>> {
        if source.access() != Access::Once {
            return Ok(Rereadable::Itself(source));
        }
        let (columns, targets) = (Vec::from_iter(0..columns), Vec::from_iter(0..targets));
        let pass = Pass { columns: &columns, targets: &targets, reach: Reach::Ordered };
        Spool::read(source, pass, None, budget).map(Rereadable::Spooled)
    }

    /// What the spool leaves of the budget that it was given.
    pub fn rest_of(&self, budget: Budget) -> Budget {
        match self {
            Rereadable::Itself(_) => budget,
            Rereadable::Spooled(kept) => {
                Budget { bytes: budget.bytes - kept.bytes().min(budget.bytes / 2), ..budget }
            }
        }
    }
}

impl<'a> Deref for Rereadable<'a> {
    type Target = dyn Source + 'a;

    fn deref(&self) -> &Self::Target {
        match self {
            Rereadable::Itself(source) => *source,
            Rereadable::Spooled(kept) => kept,
        }
    }
}
