//! The rows that a function searches, with their outcomes and weights.

use crate::mining::batch::Eligible;
use crate::mining::runtime::{Budget, Error, Result, codec};
use crate::mining::scan::{Draw, Pass, Reach, Rereadable, Source, Spool};
use crate::mining::stats::{OutcomeLayout, Seen};
use crate::mining::value::{Census, Outcome};
use crate::pg::features::{Measure, Target};
use crate::pg::source::Relation;
use crate::pg::sql::numbers;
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
    pub(super) weight: Option<Measure>,
    /// The rows of a view or a query.
    pub(super) kept: Option<Spool>,
    /// The memory that is set aside for them.
    pub(super) reserved: usize,
    pub(super) origin: Relation,
    /// For text that is taken as a measure, the census that shows that it is not yes/no.
    pub(super) refused: Option<Census>,
    /// Whether `among` has conditions.
    pub(super) is_narrowed: bool,
}

/// The memory to set aside for a spool of `width` columns, which holds at `most` so many bytes.
///
/// What is left sizes the sample, so this follows from the rows alone. The spool's true size also
/// depends on how they were cut into batches.
fn reserve(kept: &Spool, width: usize, most: usize) -> Result<usize> {
    /// A key, its flag, and its share of a batch's headers.
    const VALUE_BYTES: usize = 12;
    let (columns, mut bytes) = (Vec::from_iter(0..width), 0);
    let read =
        kept.stream(Pass { columns: &columns, targets: &[], reach: Reach::All }, &mut |batch| {
            bytes += batch.rows() * (width + 1) * VALUE_BYTES;
            for column in batch.columns.iter().filter(|column| !column.words.is_empty()) {
                let codes = column.present_keys();
                bytes +=
                    codes.iter().map(|&code| column.words.get(code as usize).len()).sum::<usize>();
            }
            // Only an error ends a pass early.
            if bytes < most { Ok(()) } else { Err(codec::unexpected()) }
        });
    if bytes < most { read.map(|()| bytes) } else { Ok(most) }
}

impl Population {
    /// Reads the source's `width` columns now, if it must be read only once.
    pub(super) fn keep(&mut self, width: usize) -> Result<()> {
        let targets = usize::from(matches!(self.objective, Explained::Target(_)));
        if let Rereadable::Spooled(kept) =
            Rereadable::new(&self.origin, width, targets, settings::budget())?
        {
            self.reserved = reserve(&kept, width, settings::budget().bytes / 2)?;
            self.kept = Some(kept);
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
            draw.sample(self.source())?.censuses.pop().filter(|c| c.saw(Outcome::INVALID));
        match self.refused {
            Some(_) => self.objective = Explained::Measure(measure),
            None => self.layout.measure = None,
        }
        Ok(())
    }

    /// The rows that meet `among`.
    pub fn source(&self) -> &dyn Source {
        self.kept.as_ref().map_or(&self.origin, |kept| kept)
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
        seen.check(&measure.name, &weight.name, self.layout.role).map_err(|error| {
            let column = if seen.has_faulty_measure() { measure } else { weight };
            let cure = seen.stray_text().map(|text| numbers::not_a_number(&column.sql, text));
            match cure.as_ref().and_then(Error::hint) {
                Some(hint) => error.with_hint(hint),
                None => error,
            }
        })
    }

    /// An error if a pass saw that the target is not yes/no.
    pub fn check_target(&self, census: &Census) -> Result<()> {
        match &self.objective {
            Explained::Target(target) => self.origin.check_yes_no(target, census),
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
                if self.is_narrowed { " that meets among" } else { "" },
                if measure.is_some() { "measure" } else { "target" },
                if self.weight.is_some() { " and weight" } else { "" },
            ),
        })
    }
}
