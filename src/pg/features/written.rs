//! What a user is told of a column of text: how it is read, or why it is not, and the cure.

use super::readings::{CONVENTIONS, ReadAs};
use super::{Feature, Readings, Remarks};
use crate::mining::runtime::error::excerpt;
use crate::mining::runtime::{Cause, Error, Result};
use crate::mining::value::Kind;
use crate::mining::value::format::{Convention, Format, Sniffed, Verdict};
use crate::pg::sys::text::{from_server, quote_literal};
use crate::pg::sys::zone;

/// A column of text, all of whose values have been seen.
pub struct TextColumn<'a> {
    pub feature: &'a Feature,
    pub sniffed: &'a Sniffed,
    pub readings: &'a Readings,
    pub remarks: &'a Remarks,
}

fn quoted(word: &[u8]) -> String {
    format!("\"{}\"", excerpt(from_server(word).trim()))
}

/// The name in `read_as` of the convention that a format follows, if it has one.
fn convention(format: &Format) -> Option<&'static str> {
    let own = Convention::of(format)?;
    CONVENTIONS.iter().find(|known| known.1 == own).map(|known| known.0)
}

impl TextColumn<'_> {
    /// Its format, or none for plain numbers. If it has no one format, the inner error says why, of
    /// the column in a `role`. The outer one is for a `read_as` that does not fit.
    pub fn format(&self, role: &str) -> Result<Result<Option<Format>>> {
        // What is said of a column of JSON is for those of its keys that need it.
        let is_needed = |&known: &Convention| {
            matches!(
                (self.sniffed.verdict(None), self.sniffed.verdict(Some(known))),
                (Verdict::Ambiguous(..), Verdict::Written(_))
            )
        };
        let ReadAs { convention: asked, found, .. } = self.readings.of(&self.feature.parent);
        let known = asked.filter(|asked| self.feature.derivation.is_whole() || is_needed(asked));
        let verdict = self.sniffed.verdict(known.or(found.filter(is_needed)));
        if asked.is_none() && matches!(verdict, Verdict::Plain | Verdict::Written(_)) {
            self.warn_of_doubtful_point();
        }
        let (held, hint) = match verdict {
            Verdict::Plain => return Ok(Ok(None)),
            Verdict::Written(format) => {
                self.explain(&format);
                return Ok(Ok(Some(format)));
            }
            Verdict::Stray(word) if let Verdict::Written(other) = self.sniffed.verdict(None) => {
                (quoted(&word), self.choices(&[other]))
            }
            Verdict::Ambiguous(formats, word) => (
                format!("{}, which can be read in more than one way", quoted(&word)),
                self.choices(&formats),
            ),
            Verdict::Mixed([first, second]) => (
                format!(
                    "both {} and {}, which no one reading fits",
                    quoted(&first),
                    quoted(&second)
                ),
                "Write them alike in a view.".into(),
            ),
            Verdict::Stray(word) => {
                let format =
                    self.sniffed.format_beside_strays().filter(|_| self.sniffed.has_values());
                let is_date =
                    self.sniffed.has_dates() || matches!(known, Some(Convention::First(_)));
                let hint = match format {
                    Some(format) => format!(
                        "If that means no value, convert it in a view. Use {}",
                        self.feature.in_format(format).operand
                    ),
                    None if self.sniffed.has_values() => "Correct such values in a view.".into(),
                    None => "For categories, use mine_segments. For codes, use a view with a cast."
                        .into(),
                };
                (
                    format!(
                        "{}, which is not a {}",
                        quoted(&word),
                        if is_date { "date" } else { "number" }
                    ),
                    hint,
                )
            }
        };
        let name = &self.feature.name;
        match CONVENTIONS.iter().find(|item| Some(item.1) == known) {
            Some((known, _)) => Err(Cause::InvalidArgument
                .error(format!("column \"{name}\" cannot be read as \"{known}\": it holds {held}"))
                .with_hint(hint)),
            None => Ok(Err(Cause::WrongType
                .error(format!("{role} \"{name}\" holds {held}"))
                .with_hint(hint))),
        }
    }

    fn choices(&self, formats: &[Format]) -> String {
        let choice = |format: &Format| {
            let (name, sql) = (convention(format), self.feature.in_format(format.clone()).operand);
            let argument =
                name.filter(|_| self.readings.are_offered).map_or(String::new(), |name| {
                    let json = serde_json::json!({ &self.feature.parent.name: name }).to_string();
                    format!("pass read_as => {} or ", quote_literal(&json))
                });
            format!("For {}, {argument}use {sql} in a view.", name.unwrap_or("year first"))
        };
        let mut hint = Vec::from_iter(formats.iter().map(choice)).join(" ");
        if matches!(&formats[0], Format::Date(format) if format.pattern.lacks_century()) {
            hint += " The century is a guess: years are taken as 1970 to 2069.";
        }
        hint
    }

    /// A point before three digits is taken as a decimal one, though whole numbers beside it speak against that.
    fn warn_of_doubtful_point(&self) {
        let Some((word, other)) = self.sniffed.doubtful_point() else { return };
        if self.sniffed.verdict(None) != Verdict::Written(other.clone()) {
            self.remarks.warn(
                &format!("column \"{}\" holds {} among whole numbers, and its point is taken as a decimal one", self.feature.name, quoted(word)),
                Some(&self.choices(&[other])),
            );
        }
    }

    /// Says how it is read.
    fn explain(&self, format: &Format) {
        let name = &self.feature.name;
        let how = match format {
            Format::Number(_) => {
                format!("numbers with a {}", convention(format).unwrap_or_default())
            }
            Format::Date(date) if date.pattern.template().is_empty() => "times of day".into(),
            Format::Date(date) if date.kind == Kind::Timestamptz => {
                format!(
                    "ISO timestamps, whose parts are those in the time zone {}",
                    zone::of_session()
                )
            }
            Format::Date(date) => format!("dates of the form {}", date.pattern.template()),
        };
        let markers = Vec::from_iter(self.sniffed.markers().map(quoted)).join(", ");
        let missing =
            if markers.is_empty() { markers } else { format!(", and {markers} as missing") };
        self.remarks.note(format!("\"{name}\" is read as {how}{missing}."));
        if matches!(format, Format::Date(format) if format.pattern.lacks_century()) {
            let sql = self.feature.in_format(format.clone()).operand;
            self.remarks.warn(
                &format!("the century of the dates in \"{name}\" is a guess: their years are taken as 1970 to 2069"),
                Some(&format!("If all are in the past, as births are, use CASE WHEN {sql} > current_date THEN {sql} - interval '100 years' ELSE {sql} END in a view.")),
            );
        }
    }

    /// Warns if some value does not fit the format that a segment was saved with.
    pub fn warn_unless_in(&self, format: &Format) {
        if let Some(word) = self.sniffed.misfit(format) {
            self.remarks.warn(
                &format!("column \"{}\" holds {}, which is not written as when the segments were saved, so it may count as missing", self.feature.name, quoted(word)),
                Some("Write the values as they were in a view, or give the column its type."),
            );
        }
    }

    /// If two of its plain numbers may be two versions, says so and what `follows` from that.
    pub fn warn_of_twins(&self, follows: &str, cure: &str) -> bool {
        let twins = self
            .sniffed
            .twins()
            .filter(|_| self.readings.of(&self.feature.parent).convention.is_none());
        let warn = |[short, long]: &[&[u8]; 2]| {
            let (name, [short, long]) =
                (&self.feature.name, [short, long].map(|word| quoted(word)));
            self.remarks.warn(
                &format!("column \"{name}\" holds both {short} and {long}, {follows}"),
                Some(cure),
            );
        };
        twins.inspect(warn).is_some()
    }

    /// The same where they are read as numbers all the same.
    pub fn warn_of_merged_twins(&self) {
        let cure = format!(
            "If they are versions or codes, make them a category: use 'v' || {} in a view, or explain_target with read_as \"category\".",
            self.feature.column.shown
        );
        self.warn_of_twins("which count as one number", &cure);
    }

    /// Warns that it is no more than text, for the reason in an error, if it was probably meant otherwise.
    pub fn warn_unread(&self, error: &Error, follows: &str) {
        if self.sniffed.is_promising() {
            self.remarks.warn(&format!("{}, so {follows}", error.message()), error.hint());
        }
    }
}
