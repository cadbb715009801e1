//! Where a row's outcome and weight are, and what they mean.

use serde::{Deserialize, Serialize};

use super::Encoding;
use crate::mining::batch::Form;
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
#[serde(from = "SentLayout", into = "SentLayout")]
pub struct OutcomeLayout {
    /// Without one, the outcome is the first yes/no target, which counts as 1 and 0.
    pub measure: Option<NumberColumn>,
    /// Without one, every row weighs 1.
    pub weight: Option<NumberColumn>,
    /// What the weight is.
    pub role: WeightRole,
}

/// What a row's weight is.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum WeightRole {
    /// How much its outcome counts.
    #[default]
    Weight,
    /// A denominator. The outcome is added as it is.
    Per,
    /// The rows of a group. A yes/no outcome holds for all of them, and a measure counts their hits.
    Trials,
}

impl WeightRole {
    /// The argument that names the column.
    pub fn name(self) -> &'static str {
        ["weight", "per", "trials"][self as usize]
    }
}

/// A layout as it travels. Without `Per` and `Trials` it has the bytes of two options.
type SentLayout = (Option<NumberColumn>, SentWeight);

#[derive(Serialize, Deserialize)]
enum SentWeight {
    None,
    Weight(NumberColumn),
    Per(NumberColumn),
    Trials(NumberColumn),
}

impl From<SentLayout> for OutcomeLayout {
    fn from((measure, weight): SentLayout) -> OutcomeLayout {
        let (weight, role) = match weight {
            SentWeight::None => (None, WeightRole::Weight),
            SentWeight::Weight(column) => (Some(column), WeightRole::Weight),
            SentWeight::Per(column) => (Some(column), WeightRole::Per),
            SentWeight::Trials(column) => (Some(column), WeightRole::Trials),
        };
        OutcomeLayout { measure, weight, role }
    }
}

impl From<OutcomeLayout> for SentLayout {
    fn from(layout: OutcomeLayout) -> SentLayout {
        let sent = [SentWeight::Weight, SentWeight::Per, SentWeight::Trials][layout.role as usize];
        (layout.measure, layout.weight.map_or(SentWeight::None, sent))
    }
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
        (columns, OutcomeLayout { measure, weight, ..self })
    }

    /// Whether an outcome is a row's total already, and so is not multiplied by its weight.
    #[inline]
    pub fn has_totals(self) -> bool {
        self.role == WeightRole::Per || self.role == WeightRole::Trials && self.measure.is_some()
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
            && self.role == WeightRole::Weight
            && self.is_valid(forms, 0)
    }

    /// A total as a result shows it: rounded to a double if it comes from floats, or else exact.
    pub fn shown(self, total: &Amount) -> String {
        let mut fields =
            self.measure.iter().chain(self.weight.iter().filter(|_| !self.has_totals()));
        match fields.any(|field| field.encoding == Encoding::Float) {
            true => total.rounded_decimal(),
            false => total.decimal(),
        }
    }
}
