//! Reads the outcome and the weight of each row of a batch.

use super::numbers::Numbers;
use super::seen::Fault;
use super::{OutcomeLayout, Seen, Tally, Totals, WeightRole};
use crate::mining::batch::Batch;
use crate::mining::exact::Amount;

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
    /// A reader for batches that `layout` is valid for.
    pub fn new(layout: OutcomeLayout) -> OutcomeValues {
        let [measure, weight] =
            [layout.measure, layout.weight].map(|field| Some(Numbers::new(field?.encoding)));
        let (known, hits) = (Vec::new(), Vec::new());
        OutcomeValues { layout, known, hits, measure, weight, seen: Seen::default() }
    }

    /// Moves on to `batch`, and adds its rows to what was [seen](OutcomeValues::finish).
    pub fn read(&mut self, batch: &Batch) {
        self.decode(batch);
        self.note_extents();
        if self.is_plain() {
            let count =
                |flags: &[bool]| flags.iter().map(|&flag| u32::from(flag)).sum::<u32>().into();
            let tally = Tally { weight: count(&self.known), total: count(&self.hits) };
            return self.seen.population += &tally.into();
        }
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
                        Fault::Negative(
                            OutcomeLayout { role: WeightRole::Weight, ..self.layout }
                                .shown(&numbers.amount(row)),
                        )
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
        if let (WeightRole::Trials, Some(trials)) = (self.layout.role, &self.weight) {
            for (row, known) in self.known.iter_mut().enumerate().filter(|(_, known)| **known) {
                let (count, hits) =
                    (trials.floats[row], self.measure.as_ref().map_or(0.0, |m| m.floats[row]));
                let (role, fault) = match (hits, count) {
                    _ if count.fract() != 0.0 => (1, Fault::NoCount(count.to_string())),
                    _ if hits.fract() != 0.0 || hits < 0.0 => (0, Fault::NoCount(hits.to_string())),
                    _ if hits > count => (1, Fault::UnderHits(count.to_string(), hits.to_string())),
                    _ => continue,
                };
                *known = false;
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
        if self.layout.has_totals() {
            let rows = (0..self.known.len()).filter(|&row| self.known[row]);
            self.seen.note_size(rows.map(|row| self.value(row).abs()).fold(1.0, f64::max));
        }
    }

    /// Whether rows are hits or misses, and have no weights.
    #[inline]
    pub fn is_plain(&self) -> bool {
        self.measure.is_none() && self.weight.is_none()
    }

    /// For each row, whether it meets a yes/no target.
    #[inline]
    pub fn hits(&self) -> &[bool] {
        &self.hits
    }

    /// For each row, whether it is in the population. The other methods take only such rows.
    #[inline]
    pub fn known(&self) -> &[bool] {
        &self.known
    }

    /// A row's outcome as the nearest double: its measure, or else 1 or 0. A total is divided by the
    /// row's weight, if it has any.
    #[inline]
    pub fn value(&self, row: usize) -> f64 {
        let value = self.outcome(row);
        let is_ratio = self.layout.has_totals() && self.weight(row) > 0.0;
        if is_ratio { value / self.weight(row) } else { value }
    }

    /// The same, but a total stays one.
    #[inline]
    pub fn outcome(&self, row: usize) -> f64 {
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
                totals.total +=
                    &if self.layout.has_totals() { value } else { &weight.amount(row) * &value };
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
