//! A condition in plain words.

use maud::{Markup, html};

/// With more values than this, a set is cut short. The predicate beside it has them all.
const MOST_VALUES: usize = 8;

/// What one column must be. Any of its parts will do, but for those it must not be.
#[derive(Clone, Debug, Default)]
pub struct Clause {
    /// The column's name.
    pub column: String,
    /// The ends of a range, each included, and absent where the range is open.
    pub range: Option<[Option<String>; 2]>,
    /// Whether the values are points in time.
    pub is_temporal: bool,
    /// Values that it may be.
    pub values: Vec<String>,
    /// Values that it must not be.
    pub excluded: Vec<String>,
    /// Whether it may be NULL.
    pub null: bool,
}

/// A category's name, such that a blank one can be seen.
pub fn visible(value: &str) -> &str {
    if value.trim().is_empty() { "(blank)" } else { value }
}

/// A name or a value. Its writing direction does not spill into the sentence.
fn value(text: &str) -> Markup {
    html! { bdi.value { (visible(text)) } }
}

fn list(values: &[String]) -> Markup {
    let shown = if values.len() > MOST_VALUES { MOST_VALUES - 2 } else { values.len() };
    html! {
        @for (index, text) in values[..shown].iter().enumerate() {
            @if index > 0 { @if index + 1 == values.len() { " or " } @else { ", " } }
            (value(text))
        }
        @if shown < values.len() { " or " (values.len() - shown) " others" }
    }
}

impl Clause {
    fn range(&self) -> Option<Markup> {
        let [more, less] = if self.is_temporal { ["later", "earlier"] } else { ["more", "less"] };
        Some(match self.range.as_ref()? {
            [Some(low), Some(high)] if low == high => value(low),
            [Some(low), Some(high)] => html! { "from " (value(low)) " to " (value(high)) },
            [Some(low), None] => html! { (value(low)) " or " (more) },
            [None, Some(high)] => html! { (value(high)) " or " (less) },
            [None, None] if self.excluded.is_empty() => html! { "not missing" },
            [None, None] => return None,
        })
    }

    /// What follows the column's name and "is".
    pub(super) fn complement(&self) -> Markup {
        let excluded = (!self.excluded.is_empty()).then(|| list(&self.excluded));
        let main = match (self.range(), excluded) {
            (Some(range), Some(excluded)) => Some(html! { (range) " but not " (excluded) }),
            (None, Some(excluded)) => Some(html! { "anything but " (excluded) }),
            (range, None) => range,
        };
        let values = (!self.values.is_empty()).then(|| list(&self.values));
        let parts = [main, values, self.null.then(|| html! { "missing" })];
        html! {
            @for (index, part) in parts.into_iter().flatten().enumerate() {
                @if index > 0 { ", or " }
                (part)
            }
        }
    }

    /// The whole clause.
    pub(super) fn sentence(&self) -> Markup {
        html! { bdi { (self.column) } " is " (self.complement()) }
    }
}
