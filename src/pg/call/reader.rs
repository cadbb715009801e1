//! Finds out how a source's text is written, before the SQL that depends on that is.

use crate::mining::accumulate::Sniffer;
use crate::mining::runtime::{Cause, Result, codec};
use crate::mining::scan::{Level, Pass, Reach, Source};
use crate::mining::value::Kind;
use crate::mining::value::format::{Sniffed, Verdict};
use crate::pg::features::{Columns, Feature, Given, Readings, TextColumn, category};
use crate::pg::source::{ReadRequest, Relation};
use crate::pg::sql::Condition;
use crate::pg::sys::{Call, Schema};

/// The columns of a source. Its methods may read rows, so all columns must have been looked up.
pub struct SourceReader {
    pub columns: Columns,
    pub readings: Readings,
    pub schema: Schema,
    /// What every row of the call meets.
    pub filters: Vec<Condition>,
}

/// What all rows hold in some columns of text.
pub fn sniff(source: &dyn Source, columns: &[usize]) -> Result<Vec<Sniffed>> {
    let sniffed =
        source.run::<Sniffer>(Pass { columns, targets: &[], reach: Reach::All }, ())?.findings;
    if sniffed.len() == columns.len() { Ok(sniffed) } else { Err(codec::unexpected()) }
}

impl SourceReader {
    pub fn new(call: Call, mut columns: Columns) -> Result<SourceReader> {
        let readings = Readings::read(call, &mut columns)?;
        Ok(SourceReader { columns, readings, schema: call.schema(), filters: Vec::new() })
    }

    /// Locks the rows of the call.
    pub fn lock(&mut self) -> Result<Relation> {
        Relation::lock(&mut self.columns, self.filters.clone(), &self.schema)
    }

    /// Makes sure that they can be read more than once.
    pub fn keep(&mut self) -> Result<()> {
        Relation::keep(&mut self.columns, self.filters.clone(), &self.schema)
    }

    /// What the rows that also meet some `conditions` hold in whole columns of text.
    fn sniff(&mut self, features: &[&Feature], conditions: &[Condition]) -> Result<Vec<Sniffed>> {
        self.keep()?;
        let inputs = features.iter().map(|feature| category::input(&feature.column)).collect();
        let request = ReadRequest {
            inputs,
            level: Level::Explanations,
            is_preliminary: true,
            ..ReadRequest::default()
        };
        let source =
            Relation::lock(&mut self.columns, [&self.filters, conditions].concat(), &self.schema)?;
        sniff(&source.prepare(request)?, &Vec::from_iter(0..features.len()))
    }

    /// A feature, with what it was seen to hold.
    pub fn text<'a>(&'a self, feature: &'a Feature, sniffed: &'a Sniffed) -> TextColumn<'a> {
        TextColumn { feature, sniffed, readings: &self.readings, remarks: &self.columns.remarks }
    }

    /// Gives each of some attributes that is text the format of its values, which it must have.
    pub fn find_formats(&mut self, attributes: &mut [Feature]) -> Result<()> {
        let texts =
            Vec::from_iter(attributes.iter_mut().filter(|attribute| attribute.kind == Kind::Text));
        if texts.is_empty() {
            return Ok(());
        }
        let sniffed = self.sniff(&Vec::from_iter(texts.iter().map(|text| &**text)), &[])?;
        for (attribute, sniffed) in texts.into_iter().zip(&sniffed) {
            let text = self.text(attribute, sniffed);
            match text.format("attribute")?? {
                Some(format) => *attribute = attribute.in_format(format),
                None => text.warn_of_merged_twins(),
            }
        }
        Ok(())
    }

    /// The same for the column of a saved range. One that has a format keeps it, since `segment_of` must
    /// agree. One that has none may hold other words too, in rows that no condition on it will meet.
    pub fn with_any_format(&mut self, saved: &Feature) -> Result<Feature> {
        let feature = Feature::of(saved.parent.clone());
        let sniffed = self.sniff(&[&feature], &[])?.remove(0);
        let text = self.text(&feature, &sniffed);
        if let Some(format) = &saved.derivation.format {
            text.warn_unless_in(format);
            return Ok(saved.clone());
        }
        match text.format("column")? {
            Ok(Some(format)) => return Ok(feature.in_format(format)),
            Err(error) if matches!(sniffed.verdict(None), Verdict::Ambiguous(..)) => {
                return Err(error);
            }
            Err(error) => text.warn_unread(&error, "a range of it may fail"),
            Ok(None) => {}
        }
        Ok(saved.clone())
    }

    /// The conditions of an argument, with text compared by the values that it holds.
    pub fn conditions(&mut self, given: Given) -> Result<Vec<Condition>> {
        let (others, mut conditions) = (given.settled(), Vec::new());
        let mut last: Option<(Feature, Sniffed)> = None;
        for (typed, comparison) in given.entries {
            let Some(comparison) = comparison.filter(|c| !self.readings.of(&c.column).is_category)
            else {
                conditions.push(typed);
                continue;
            };
            let number = comparison.column.number;
            let (feature, sniffed) = match last.take().filter(|last| last.0.column.number == number)
            {
                Some(known) => last.insert(known),
                None => {
                    let feature = Feature::of(comparison.column.clone());
                    let sniffed = self.sniff(&[&feature], &others)?.remove(0);
                    last.insert((feature, sniffed))
                }
            };
            // A plain cast would fail on a word that another condition takes out.
            let has_words = others
                .iter()
                .flat_map(|other| &other.sought)
                .any(|sought| sought.column.number == number);
            let text = self.text(feature, sniffed);
            let format = match text.format("column")? {
                Ok(format) => format.or_else(|| {
                    sniffed.format_beside_strays().filter(|_| has_words && comparison.is_number)
                }),
                Err(error) if comparison.is_number => {
                    let hint = error.hint().unwrap_or_default();
                    return Err(Cause::BadText
                        .error(format!(
                            "{}, so it cannot be compared with a number",
                            error.message()
                        ))
                        .with_hint(hint));
                }
                Err(error) => {
                    text.warn_unread(&error, "it is compared as text");
                    None
                }
            };
            format.iter().for_each(|format| self.readings.learn(&comparison.column, format));
            let read = format.map(|format| comparison.in_format(format)).transpose()?;
            if let Some(None) = read {
                self.columns.remarks.warn(
                    &comparison.as_text(),
                    Some(
                        "Write it as the column's values are, or as a plain number or an ISO date.",
                    ),
                );
            }
            conditions.push(read.flatten().unwrap_or(typed));
        }
        Ok(conditions)
    }
}
