//! The rows that a function searches, with their outcomes and weights.

use std::collections::BTreeMap;

use super::{SourceReader, reader, screening};
use crate::mining::batch::{Conversion, Eligible, Product};
use crate::mining::runtime::{Budget, Result};
use crate::mining::scan::{Converted, Derived, Draw, Rereadable, Source, Spool};
use crate::mining::stats::{OutcomeLayout, Seen};
use crate::mining::value::format::{Format, Sniffed};
use crate::mining::value::{Census, Outcome};
use crate::pg::features::{Feature, Measure, Target};
use crate::pg::source::Relation;
use crate::pg::sys::boundary::notice;
use crate::pg::sys::{Column, settings};

/// What a search is about.
#[derive(Clone)]
pub enum Explained {
    Target(Target),
    Measure(Measure),
}

impl Explained {
    /// The column that it comes from.
    pub fn column(&self) -> &Column {
        match self {
            Explained::Target(Target { column, .. })
            | Explained::Measure(Measure { column, .. }) => column,
        }
    }
}

/// An open source that can be read any number of times.
pub struct Population {
    /// Where the measure and the weight are, among the source's columns.
    pub layout: OutcomeLayout,
    pub objective: Explained,
    pub seed: i64,
    /// The conditions of `among`, and then of any `before` and `after`, as they are shown.
    pub shown: Vec<Vec<String>>,
    weight: Option<Measure>,
    /// The rows of a view or a query.
    kept: Option<Spool>,
    /// The memory that is set aside for them.
    reserved: usize,
    pub(super) origin: Relation,
    /// The inputs, and then the columns that are made of them.
    columns: Vec<Derived>,
    /// For text that is taken as a measure, the census that shows that it is not yes/no.
    refused: Option<Census>,
}

/// The memory to set aside for a spool of `width` columns, which holds at `most` so many bytes.
///
/// What is left sizes the sample, so this follows from the rows alone. The spool's true size also
/// depends on how they were cut into batches.
fn reserve(kept: &Spool, width: usize, most: usize) -> Result<usize> {
    /// A key, its flag, and its share of a batch's headers.
    const VALUE_BYTES: usize = 12;
    let (columns, mut bytes) = (Vec::from_iter(0..width), 0);
    kept.stream_while(&columns, |batch| {
        bytes += batch.rows() * (width + 1) * VALUE_BYTES;
        for column in batch.columns.iter().filter(|column| !column.words.is_empty()) {
            let codes = column.present_keys();
            bytes += codes.iter().map(|&code| column.words.get(code as usize).len()).sum::<usize>();
        }
        bytes < most
    })?;
    Ok(bytes.min(most))
}

impl Population {
    /// Reads the source now, if it must be read only once.
    pub(super) fn new(
        origin: Relation,
        layout: OutcomeLayout,
        objective: Explained,
        weight: Option<Measure>,
        seed: i64,
    ) -> Result<Population> {
        let (columns, budget) = (origin.derived.clone(), settings::budget());
        let targets = usize::from(matches!(objective, Explained::Target(_)));
        let (kept, reserved) = match Rereadable::new(&origin, columns.len(), targets, budget)? {
            Rereadable::Spooled(kept) => {
                let reserved = reserve(&kept, columns.len(), budget.bytes / 2)?;
                (Some(kept), reserved)
            }
            Rereadable::Itself(_) => (None, 0),
        };
        Ok(Population {
            layout,
            objective,
            seed,
            shown: Vec::new(),
            weight,
            kept,
            reserved,
            origin,
            columns,
            refused: None,
        })
    }

    /// What all rows hold in the inputs `asked`, and in those `doubtful` that may be no categories.
    pub(super) fn sniff(
        &self,
        asked: Vec<usize>,
        mut doubtful: Vec<usize>,
    ) -> Result<BTreeMap<usize, Sniffed>> {
        if let Some(kept) = self.kept.as_ref().filter(|_| !doubtful.is_empty()) {
            doubtful = screening::in_spool(kept, doubtful)?;
        }
        let columns = [asked, doubtful].concat();
        let sniffed =
            if columns.is_empty() { Vec::new() } else { reader::sniff(&self.source(), &columns)? };
        Ok(columns.into_iter().zip(sniffed).collect())
    }

    /// Adds a column that is made of an input, and returns its position.
    pub(super) fn derive(&mut self, input: usize, conversion: Option<Conversion>) -> usize {
        self.columns.push((input, conversion));
        self.columns.len() - 1
    }

    /// Reads a measure or a weight of text in the format that it was seen to have.
    pub(super) fn read_numbers(
        &mut self,
        reader: &SourceReader,
        sniffed: &BTreeMap<usize, Sniffed>,
    ) -> Result<()> {
        let weight =
            self.weight.as_ref().map(|weight| (weight.column.clone(), self.layout.role.name()));
        let measure = Some((self.objective.column().clone(), "measure"));
        for (field, named) in [(self.layout.measure, measure), (self.layout.weight, weight)] {
            let (Some(field), Some((column, role))) = (field, named) else { continue };
            let Some(sniffed) = sniffed.get(&field.column) else { continue };
            let feature = Feature::of(column);
            match reader.text(&feature, sniffed).format(&format!("{role} column"))? {
                Ok(format @ Some(Format::Number(_))) => {
                    self.columns[field.column].1 =
                        Some(Conversion { format, product: Product::Digits });
                }
                // The pass will name a value, or say that a target is not yes/no.
                Ok(_) => {}
                Err(_)
                    if role == "measure" && self.refused.is_some() && !sniffed.is_promising() => {}
                Err(error) => return Err(error),
            }
        }
        Ok(())
    }

    /// Takes a target of text as `measure`, unless a sample of it says only yes and no.
    pub(super) fn choose(&mut self, measure: Measure) -> Result<()> {
        let draw = Draw {
            columns: &[],
            targets: &[0],
            size: 10_000,
            seed: Some(0),
            from: Eligible::WithTarget,
        };
        self.refused =
            draw.sample(&self.source())?.censuses.pop().filter(|c| c.saw(Outcome::INVALID));
        match self.refused {
            Some(_) => self.objective = Explained::Measure(measure),
            None => self.layout.measure = None,
        }
        Ok(())
    }

    /// The rows that meet `among`.
    pub fn source(&self) -> Converted<'_> {
        let source = self.kept.as_ref().map_or(&self.origin as &dyn Source, |kept| kept);
        Converted { source, columns: &self.columns }
    }

    /// The conditions of `before` and `after`, as they are shown.
    pub fn shown_sides(&self) -> [String; 2] {
        [1, 2].map(|at| self.shown.get(at).map(|side| side.join(" AND ")).unwrap_or_default())
    }

    /// The memory that is left for the search.
    pub fn budget(&self) -> Budget {
        let budget = settings::budget();
        Budget { bytes: budget.bytes - self.reserved, ..budget }
    }

    fn weight_name(&self) -> &str {
        self.weight.as_ref().map_or("", |weight| &weight.column.name)
    }

    /// An error if a pass saw a measure or a weight that is not allowed.
    pub fn check(&self, seen: &Seen) -> Result<()> {
        if let Some(census) = self.refused.as_ref().filter(|_| seen.has_faulty_measure()) {
            self.origin.check_yes_no(&self.origin.target(0), census)?;
        }
        let measure = self.objective.column();
        let weight = self.weight.as_ref().map_or(measure, |weight| &weight.column);
        seen.check(&measure.name, &weight.name, self.layout.role)
    }

    /// An error if a pass over all rows saw that the target is not yes/no.
    pub fn check_target(&self, census: &Census) -> Result<()> {
        match &self.objective {
            Explained::Target(target) => self
                .origin
                .check_yes_no(target, census)
                .map(|()| self.origin.warn_of_missing_no(target, census)),
            Explained::Measure(_) => Ok(()),
        }
    }

    /// The target as a condition, or the measure's name.
    pub fn shown(&self, census: &Census) -> String {
        match &self.objective {
            Explained::Target(target) => target.shown(census),
            Explained::Measure(measure) => measure.column.name.clone(),
        }
    }

    /// Whether there is nothing to search. If so, a NOTICE says why no `noun` was found.
    pub fn is_empty(&self, seen: &Seen, noun: &str) -> bool {
        let reason = self.why_empty(seen);
        reason.inspect(|reason| notice(&format!("no {noun} was found: {reason}"), None)).is_some()
    }

    /// Why there is nothing to search, if that is so.
    pub fn why_empty(&self, seen: &Seen) -> Option<String> {
        Some(match (&seen.population, self.layout.measure) {
            (population, _) if population.weight.is_positive() => return None,
            (population, _) if population.rows > 0 => {
                format!("every weight in \"{}\" is zero", self.weight_name())
            }
            (_, measure) => format!(
                "no row{} has a known {}{}",
                if !self.shown[0].is_empty() { " that meets among" } else { "" },
                if measure.is_some() { "measure" } else { "target" },
                if self.weight.is_some() { " and weight" } else { "" },
            ),
        })
    }
}
