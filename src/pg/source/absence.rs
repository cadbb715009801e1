//! Tells the user of a value that no row has, and what may have been meant.

use super::Relation;
use super::watch::{MOST_VALUES, Role, Watch, Watched};
use crate::mining::runtime::Result;
use crate::mining::runtime::error::excerpt;
use crate::mining::scan::Reach;
use crate::mining::value::format::{Format, Sniffed, Verdict};
use crate::mining::value::key::key_float;
use crate::mining::value::{Kind, TextContent, text};
use crate::pg::sql::{Demand, Sought};
use crate::pg::sys::boundary::notice;
use crate::pg::sys::text::quote_literal;

impl Relation {
    /// Takes in how many rows of a pass met each of [`Watch::tests`]. After a pass over all rows, a
    /// NOTICE names the values that are left.
    pub(super) fn note_seen(&self, seen: &[i64], reach: Reach) -> Result<()> {
        let mut seen = seen.iter();
        for watched in &mut self.watch.borrow_mut().watched {
            watched.unseen.retain(|_| seen.next().is_none_or(|&rows| rows == 0));
        }
        if matches!(reach, Reach::Share { .. }) {
            return Ok(());
        }
        let Watch { watched, filters, .. } = self.watch.take();
        for (watched, &rows) in
            watched.iter().filter(|watched| watched.variants.is_some()).zip(seen)
        {
            if watched.unseen.len() < watched.sought.values.len() {
                self.warn_of_variants(&watched.sought, rows);
            }
        }
        let mut absent = watched.iter().filter(|watched| !watched.unseen.is_empty());
        absent.try_for_each(|watched| self.explain_absence(watched, filters))
    }

    fn explain_absence(&self, watched: &Watched, filters: usize) -> Result<()> {
        const MOST_SHOWN: usize = 5;
        let Watched { sought: Sought { column, values, demand }, role, unseen, .. } = watched;
        let mut hint = None;
        // Then there is no answer, so another scan delays none.
        if *demand == Demand::OneOf
            && unseen.len() == values.len()
            && let Some(held) = self.frequent_values(column, *role != Role::Among)?
        {
            if held.is_empty() {
                return Ok(());
            }
            let held = Vec::from_iter(held.iter().map(|(value, _)| value.as_str()));
            let typed = &unseen[0].0.text;
            let several = (*role == Role::Target).then(|| several(&column.sql, typed, &held));
            hint = several.flatten().or_else(|| nearest(typed, &held));
        }
        let mut shown =
            Vec::from_iter(unseen.iter().take(MOST_SHOWN).map(|(value, _)| excerpt(&value.shown)));
        if unseen.len() > MOST_SHOWN {
            shown.push(format!("{} more of the listed values", unseen.len() - MOST_SHOWN));
        }
        let is_narrowed = filters > usize::from(*role == Role::Among);
        let rows = if is_narrowed { "no row that meets among" } else { "no row" };
        let message = format!("{rows} has {} in column \"{}\"", shown.join(" or "), column.name);
        notice(&message, hint.as_deref());
        Ok(())
    }
}

fn folded(value: &str) -> String {
    excerpt(value.trim()).to_lowercase()
}

/// The hint with the value that is most like the one `typed`.
fn nearest(typed: &str, held: &[&str]) -> Option<String> {
    let mut sniffed = Sniffed::default();
    sniffed.add(held.iter().map(|value| value.as_bytes()));
    let verdict = sniffed.verdict(None);
    let number = |value: &str| match (&verdict, text::read(value.as_bytes())) {
        (Verdict::Written(format), _) => {
            let read = |format: &Format| format.read(value.as_bytes(), &mut Vec::new());
            let (key, _) = read(format).or_else(|| read(&format.plain()))?;
            Some(if format.kind() == Kind::Numeric { key_float(key) } else { key as f64 })
        }
        (_, TextContent::Number(number)) => Some(number.value),
        _ => None,
    };
    let distance = |value: &str| match (number(typed), number(value)) {
        (Some(typed), Some(value)) => (typed - value).abs(),
        (Some(_), None) if Format::is_missing(value.as_bytes()) => f64::INFINITY,
        _ => strsim::osa_distance(&folded(typed), &folded(value)) as f64,
    };
    let scored = held.iter().map(|&value| (distance(value), value));
    let (_, nearest) = scored.min_by(|a, b| a.0.total_cmp(&b.0))?;
    (nearest != typed)
        .then(|| format!("The nearest value that occurs is {}.", quote_literal(&excerpt(nearest))))
}

/// The hint for a `target_value` that is a list.
fn several(sql: &str, typed: &str, held: &[&str]) -> Option<String> {
    let inner = typed.trim().trim_matches(['{', '}', '[', ']', '(', ')']);
    let meant = |item: &str| {
        let item = folded(item.trim().trim_matches(['"', '\'']));
        held.iter().find(|value| folded(value) == item).map(|value| quote_literal(value))
    };
    let items = inner.split([',', '|', ';']).take(MOST_VALUES);
    let found = Vec::from_iter(items.filter_map(meant));
    (found.len() > 1).then(|| {
        format!(
            "target_value is one value. For several, make the target a column of a view or a \
             query, such as {sql} IN ({}).",
            found.join(", ")
        )
    })
}
