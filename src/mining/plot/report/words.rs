//! A condition in plain words.

use maud::{Markup, html};

/// With more values than this, a set is cut short. The predicate beside it has them all.
const MOST_VALUES: usize = 12;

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
    /// The whole sentence, where "is" would not do.
    pub statement: Option<String>,
    /// Whether it may be NULL.
    pub null: bool,
}

/// A category's name, such that a blank one can be seen.
pub fn visible(value: &str) -> &str {
    if value.trim().is_empty() { "(blank)" } else { value }
}

/// A piece of a sentence.
enum Phrase<'a> {
    Words(String),
    Value(&'a str),
}

fn words(text: &str) -> Phrase<'static> {
    Phrase::Words(text.into())
}

fn list(values: &[String]) -> Vec<Phrase<'_>> {
    let shown = if values.len() > MOST_VALUES { MOST_VALUES / 2 } else { values.len() };
    let mut phrases = Vec::new();
    for (index, text) in values[..shown].iter().enumerate() {
        phrases.extend(
            (index > 0).then(|| words(if index + 1 == values.len() { " or " } else { ", " })),
        );
        phrases.push(Phrase::Value(text));
    }
    phrases.extend(
        (shown < values.len()).then(|| words(&format!(" or {} others", values.len() - shown))),
    );
    phrases
}

impl Clause {
    fn range(&self) -> Vec<Phrase<'_>> {
        use Phrase::Value;
        let [more, less] =
            if self.is_temporal { [" or later", " or earlier"] } else { [" or more", " or less"] };
        match &self.range {
            Some([Some(low), Some(high)]) if low == high => vec![Value(low)],
            Some([Some(low), Some(high)]) => {
                vec![words("from "), Value(low), words(" to "), Value(high)]
            }
            Some([Some(low), None]) => vec![Value(low), words(more)],
            Some([None, Some(high)]) => vec![Value(high), words(less)],
            Some([None, None]) if self.excluded.is_empty() => vec![words("not missing")],
            _ => Vec::new(),
        }
    }

    /// What follows the column's name and "is".
    fn phrases(&self) -> Vec<Phrase<'_>> {
        let mut phrases = self.range();
        if !self.excluded.is_empty() {
            phrases.push(words(if phrases.is_empty() { "anything but " } else { " but not " }));
            phrases.extend(list(&self.excluded));
        }
        for part in [list(&self.values), Vec::from_iter(self.null.then(|| words("missing")))] {
            phrases.extend((!phrases.is_empty() && !part.is_empty()).then(|| words(", or ")));
            phrases.extend(part);
        }
        phrases.extend(phrases.is_empty().then(|| words("a value that it cannot have")));
        phrases
    }

    /// The same as markup. The writing direction of a value does not spill into the sentence.
    pub(super) fn complement(&self) -> Markup {
        html! {
            @for phrase in self.phrases() {
                @match phrase {
                    Phrase::Words(text) => (text),
                    Phrase::Value(text) => bdi.value { (visible(text)) },
                }
            }
        }
    }

    /// The whole clause.
    pub(super) fn sentence(&self) -> Markup {
        match &self.statement {
            Some(statement) => html! { bdi { (statement) } },
            None => html! { bdi { (self.column) } " is " (self.complement()) },
        }
    }

    /// The same as plain text.
    pub fn text(&self) -> String {
        if let Some(statement) = &self.statement {
            return statement.clone();
        }
        self.phrases().iter().fold(format!("{} is ", self.column), |text, phrase| match phrase {
            Phrase::Words(words) => text + words,
            Phrase::Value(value) => text + visible(value),
        })
    }
}
