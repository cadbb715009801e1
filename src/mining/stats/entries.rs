//! Reads the outcome and the weight of each row of a batch.

use serde::{Deserialize, Serialize};

use super::numbers::Numbers;
use super::seen::Fault;
use super::{Encoding, Seen, Totals};
use crate::mining::batch::{Batch, Form};
use crate::mining::exact::Amount;

/// A column of numbers.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct NumberColumn {
    /// Its position in a source, or in a batch.
    pub column: usize,
    /// How it holds them.
    pub encoding: Encoding,
}

/// Where the outcomes and the weights are.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct OutcomeLayout {
    /// Without one, the outcome is the first yes/no target, which counts as 1 and 0.
    pub measure: Option<NumberColumn>,
    /// Without one, every row weighs 1.
    pub weight: Option<NumberColumn>,
}

impl OutcomeLayout {
    /// For the layout of a source: the columns of a pass that reads `attributes` and then the
    /// measure and the weight, and the layout of its batches.
    pub fn after(self, attributes: &[usize]) -> (Vec<usize>, OutcomeLayout) {
        let mut columns = attributes.to_vec();
        let [measure, weight] = [self.measure, self.weight].map(|field| {
            columns.push(field?.column);
            Some(NumberColumn { column: columns.len() - 1, ..field? })
        });
        (columns, OutcomeLayout { measure, weight })
    }

    /// The targets of a pass.
    pub fn targets(self) -> &'static [usize] {
        if self.measure.is_some() { &[] } else { &[0] }
    }

    /// Whether it fits batches of these columns and targets.
    pub fn is_valid(self, forms: &[Form], targets: usize) -> bool {
        let fits = |f: NumberColumn| forms.get(f.column).is_some_and(|&form| f.encoding.fits(form));
        self.measure.map_or(targets > 0, fits) && self.weight.is_none_or(fits)
    }

    /// Whether it has a measure, and fits batches whose first column has values.
    pub fn has_measure_beside_values(self, forms: &[Form]) -> bool {
        matches!(forms.first(), Some(Form::Value(_)))
            && self.measure.is_some()
            && self.is_valid(forms, 0)
    }

    /// A total as a result shows it: rounded to a double if it comes from floats, or else exact.
    pub fn shown(self, total: &Amount) -> String {
        let mut fields = self.measure.iter().chain(&self.weight);
        match fields.any(|field| field.encoding == Encoding::Float) {
            true => total.rounded_decimal(),
            false => total.decimal(),
        }
    }
}

/// The outcomes and weights of one batch after another.
pub struct OutcomeValues {
    layout: OutcomeLayout,
    known: Vec<bool>,
    hits: Vec<bool>,
    measure: Option<Numbers>,
    weight: Option<Numbers>,
    seen: Seen,
}

impl OutcomeValues {
    /// A reader for batches that `layout` is sound for.
    pub fn new(layout: OutcomeLayout) -> OutcomeValues {
        let [measure, weight] =
            [layout.measure, layout.weight].map(|field| Some(Numbers::new(field?.encoding)));
        let (known, hits) = (Vec::new(), Vec::new());
        OutcomeValues { layout, known, hits, measure, weight, seen: Seen::default() }
    }

    /// Moves on to `batch`, and adds its rows to what was [seen](Entries::finish).
    pub fn read(&mut self, batch: &Batch) {
        self.decode(batch);
        self.note_extents();
        let mut population = std::mem::take(&mut self.seen.population);
        let rows = (0..batch.rows()).filter(|&row| self.known[row]);
        rows.for_each(|row| self.add_to(&mut population, row));
        self.seen.population = population;
    }

    /// Moves on to `batch`, and notes only its faults. Their rows count as missing.
    pub fn decode(&mut self, batch: &Batch) {
        self.known.clear();
        self.hits.clear();
        if self.measure.is_some() {
            self.known.resize(batch.rows(), true);
            self.hits.resize(batch.rows(), false);
        } else {
            self.known.extend(batch.targets[0].iter().map(|outcome| outcome.is_known()));
            self.hits.extend(batch.targets[0].iter().map(|outcome| outcome.is_hit()));
        }
        let fields = [self.layout.measure, self.layout.weight];
        for (numbers, field) in [&mut self.measure, &mut self.weight].into_iter().zip(fields) {
            let (Some(numbers), Some(field)) = (numbers, field) else { continue };
            numbers.read(&batch.columns[field.column]);
            let rows = self.known.iter_mut().zip(&numbers.floats);
            rows.for_each(|(known, value)| *known &= !value.is_nan());
        }
        for (role, numbers) in [&self.measure, &self.weight].into_iter().enumerate() {
            let (Some(numbers), Some(field)) = (numbers, fields[role]) else { continue };
            let is_weight = role == 1;
            let is_odd = |value: f64| value.is_infinite() | (is_weight & value.is_sign_negative());
            if numbers.floats.iter().fold(0, |any, &value| any | u64::from(is_odd(value))) == 0 {
                continue;
            }
            for row in (0..batch.rows()).filter(|&row| is_odd(numbers.floats[row])) {
                let column = &batch.columns[field.column];
                let fault = match self.known[row].then(|| numbers.is_number(row)) {
                    Some(true) if is_weight && numbers.amount(row).sign().is_lt() => {
                        Fault::Negative(self.layout.shown(&numbers.amount(row)))
                    }
                    None | Some(true) => continue,
                    Some(false) if numbers.is_malformed(row) => {
                        Fault::not_a_number(column.words.get(column.keys[row] as usize))
                    }
                    Some(false) if numbers.is_too_long(row) => Fault::TooLong,
                    Some(false) => Fault::Infinite,
                };
                self.known[row] = false;
                self.seen.note_fault(role, fault);
            }
        }
    }

    /// Notes how large and how fine the numbers of the batch are.
    pub(crate) fn note_extents(&mut self) {
        if let Some(measure) = &self.measure {
            self.seen.note_measures(measure, &self.known);
        }
        if let Some(weight) = &self.weight {
            self.seen.note_weights(weight, &self.known);
        }
    }

    /// For each row, whether it is in the population. The other methods take only such rows.
    #[inline]
    pub fn known(&self) -> &[bool] {
        &self.known
    }

    /// A row's outcome as the nearest double: its measure, or else 1 or 0.
    #[inline]
    pub fn value(&self, row: usize) -> f64 {
        self.measure.as_ref().map_or_else(|| u8::from(self.hits[row]).into(), |m| m.floats[row])
    }

    /// A row's weight as the nearest double.
    #[inline]
    pub fn weight(&self, row: usize) -> f64 {
        self.weight.as_ref().map_or(1.0, |weight| weight.floats[row])
    }

    /// Adds a row to `totals`.
    #[inline(always)]
    pub fn add_to(&self, totals: &mut Totals, row: usize) {
        let hit = i64::from(self.hits[row]);
        totals.rows += 1;
        totals.hits += hit;
        match (&self.weight, &self.measure) {
            (None, measure) => {
                totals.weight += &Amount::from(1);
                match measure {
                    Some(measure) => measure.add_to(&mut totals.total, row),
                    None => totals.total += &Amount::from(hit),
                }
            }
            (Some(weight), measure) => {
                let value =
                    measure.as_ref().map_or_else(|| hit.into(), |measure| measure.amount(row));
                totals.total += &(&weight.amount(row) * &value);
                weight.add_to(&mut totals.weight, row);
            }
        }
    }

    /// The measure, if there is one and rows have no weights.
    pub(crate) fn plain_measure(&self) -> Option<&Numbers> {
        self.measure.as_ref().filter(|_| self.weight.is_none())
    }

    /// The totals of one row.
    #[inline]
    pub fn totals(&self, row: usize) -> Totals {
        let mut totals = Totals::default();
        self.add_to(&mut totals, row);
        totals
    }

    /// What all the batches held.
    pub fn finish(self) -> Seen {
        self.seen
    }
}
