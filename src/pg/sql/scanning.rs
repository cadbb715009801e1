//! A segment as SQL for the server to run. It selects what its predicate does, under any `search_path`.

use super::{Axis, List, Literal, Operand, Selector, Term, numbers, range};
use crate::mining::runtime::Result;
use crate::mining::value::Kind;
use crate::pg::sys::contexts::briefly;
use crate::pg::sys::{Comparison, Type};

fn joined(tests: &[String], word: &str, of_none: &str) -> String {
    if tests.is_empty() { of_none.into() } else { format!("({})", tests.join(word)) }
}

impl Selector<'_> {
    fn reads_text_as_numbers(&self) -> bool {
        self.axis.is_some_and(|axis| axis.kind == Kind::Text)
    }

    fn operand(&self) -> Operand<'_> {
        let operand = if self.reads_text_as_numbers() { Operand::numeric } else { Operand::of };
        operand(self.column)
    }

    fn literal(&self, base: Type, term: &Term) -> Literal {
        let kind = self.axis.map(|axis| axis.kind);
        let text = match (kind, &term.text) {
            (Some(Kind::Money), _) => {
                return Literal::of(base, base.spelling().value(&term.key.to_le_bytes()));
            }
            (Some(Kind::Interval), Some(seconds)) => range::vast_interval(seconds),
            (_, text) => text.clone(),
        };
        let text = text.or_else(|| Some(range::text(kind?, term.key)));
        briefly(|| Literal::read(base, &text.unwrap_or_default()))
    }

    fn among(&self, terms: &[Term], is_negated: bool) -> Result<Option<String>> {
        let operand = self.operand();
        let values: List = terms.iter().map(|term| self.literal(operand.base, term)).collect();
        (values.len() > 0).then(|| Ok(operand.among(&values, is_negated)?.sql)).transpose()
    }

    /// The test for NaN, or with `is_negated` against it, if the column can hold it.
    fn nan(&self, is_negated: bool) -> Result<Option<String>> {
        let can_hold = self.axis.is_some_and(|axis| axis.kind.is_float());
        let nan = can_hold.then(|| Term { key: 0, text: Some("NaN".into()) });
        self.among(nan.as_slice(), is_negated)
    }

    /// The same test for NaN, but one that fails on no text.
    pub fn nan_test(&self) -> Result<Option<String>> {
        match self.reads_text_as_numbers() {
            true => Ok(Some(numbers::is_nan(&self.column.sql))),
            false => self.nan(false),
        }
    }

    fn end_tests(&self, axis: Axis) -> Result<Vec<String>> {
        let operand = self.operand();
        let test = |(comparison, value): (Comparison, Term)| {
            Ok(operand.compare(comparison, &self.literal(operand.base, &value))?.sql)
        };
        self.edges(axis).into_iter().flatten().map(test).collect()
    }

    /// It takes NaN as missing, whether or not some row was seen to hold that.
    fn test(&self) -> Result<String> {
        let (mut choices, mut takes_nan) = (Vec::new(), false);
        if let Some([_, high]) = self.range {
            let mut tests = self.axis.map_or(Ok(Vec::new()), |axis| self.end_tests(axis))?;
            if self.wraps() {
                tests = vec![joined(&tests, " OR ", "false")];
            }
            tests.extend(self.among(&self.excluded, true)?);
            takes_nan = high.is_none() || self.wraps();
            if takes_nan && !self.null {
                tests.extend(self.nan(true)?);
            }
            choices.push(joined(&tests, " AND ", &format!("NOT {}", self.operand().is_null())));
        }
        choices.extend(self.among(&self.listed, false)?);
        if self.null {
            choices.push(self.operand().is_null());
            choices.extend(self.nan(false)?.filter(|_| !takes_nan));
        }
        Ok(joined(&choices, " OR ", "false"))
    }
}

/// The conjunction of some selectors.
pub fn test(selectors: &[Selector]) -> Result<String> {
    // Text may be no number in rows that the other conditions rule out. So it is read last, and, as
    // in a WHERE clause, not after a condition that is NULL.
    let (late, early): (Vec<_>, Vec<_>) = selectors.iter().partition(|s| s.reads_text_as_numbers());
    let suffix = if late.is_empty() { "" } else { " IS TRUE" };
    let tests = early.iter().chain(&late).map(|selector| Ok(selector.test()? + suffix));
    Ok(joined(&tests.collect::<Result<Vec<_>>>()?, " AND ", "true"))
}
