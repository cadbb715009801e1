//! Opens a source for a search over many columns, and says how the search is to take each.

use super::attributes::Attributes;
use super::population::Population;
use super::{Explained, Scope};
use crate::mining::batch::{Conversion, Form, Product};
use crate::mining::condition::{Notation, Shape};
use crate::mining::runtime::{Cause, Result};
use crate::mining::scan::Level;
use crate::mining::segment::{Design, Offered};
use crate::mining::value::format::Sniffed;
use crate::mining::value::{CalendarPart, Kind};
use crate::pg::decode::reader::kind_of;
use crate::pg::features::{Codes, Feature, Input, category, readings};
use crate::pg::sql::Inner;

/// The most sentinels of one column.
const MAX_SENTINELS: usize = 10_000;

/// What a search is offered. The lists are in step.
#[derive(Default)]
pub struct Offers {
    pub features: Vec<Feature>,
    pub candidates: Vec<Offered>,
    /// The sentinels of each.
    pub codes: Vec<Codes>,
    pub design: Option<Design>,
}

/// One of those, and how a scan reads it.
struct Offer {
    feature: Feature,
    candidate: Offered,
    codes: Codes,
    input: Input,
}

impl Offer {
    fn new(rows: &mut Scope, feature: Feature, is_category: bool) -> Result<Offer> {
        let (column, is_whole) = (&feature.column, feature.derivation.is_whole());
        let has_values = !is_category && (feature.kind != Kind::Text || column.base.is_string());
        let codes =
            if has_values && is_whole { rows.sentinels(&feature) } else { Codes::default() };
        let (sentinels, exact_sentinels) = (codes.keys(), codes.exact());
        if sentinels.len() > MAX_SENTINELS {
            let (name, count) = (&column.name, sentinels.len());
            let message =
                format!("column \"{name}\" may have {MAX_SENTINELS} sentinels, not {count}");
            return Err(Cause::InvalidArgument.error(message));
        }
        let (kind, mut conversion) =
            (kind_of(column.base).filter(|_| !is_category), feature.conversion());
        let notation = match (kind, &mut conversion) {
            (None, _) if has_values && is_whole => Notation::Text,
            _ if exact_sentinels.is_empty() => Notation::Names,
            (_, Some(Conversion { product, .. })) => {
                *product = Product::Digits;
                Notation::Text
            }
            (Some(Kind::Interval), _) => Notation::Interval,
            _ => Notation::Numeric,
        };
        let input = match kind {
            Some(_) if notation != Notation::Names => {
                Input::new(column.sql.clone(), Form::Category)
            }
            Some(kind) => {
                let json = feature.derivation.json_number(&feature.parent);
                Input::new(json.unwrap_or_else(|| column.sql.clone()), Form::Value(kind))
            }
            // As a word this takes one byte, and not the eight of a datum.
            None if matches!(feature.derivation.inner, Some(Inner::Element(_))) => {
                Input::new(format!("pg_catalog.boolsend({})", column.sql), Form::Category)
            }
            None => category::input(column),
        };
        let is_loose = kind.is_none() && category::is_loose(column);
        let candidate =
            Offered { notation, is_loose, sentinels, exact_sentinels, ..Offered::default() };
        Ok(Offer { feature, candidate, codes, input: Input { conversion, ..input } })
    }

    /// The same text, read as what it was seen to hold.
    fn with_format(self, rows: &mut Scope, sniffed: &Sniffed) -> Result<Offer> {
        let (text, is_whole) =
            (rows.reader.text(&self.feature, sniffed), self.feature.derivation.is_whole());
        let format = match text.format("column")? {
            Ok(Some(format)) => Some(format).filter(|_| sniffed.has_values()),
            Ok(None) if !rows.is_explained => {
                text.warn_of_merged_twins();
                None
            }
            Ok(None)
                if text.warn_of_twins(
                    "so it counts as a category",
                    "If they are one number, pass read_as \"decimal point\" for the column.",
                ) =>
            {
                return Offer::new(rows, self.feature, true);
            }
            // A plain cast of a key could fail on a row that was not read.
            Ok(None) => {
                sniffed.format_beside_strays().filter(|_| !is_whole && sniffed.has_values())
            }
            Err(error) => {
                text.warn_unread(&error, "it counts as a category");
                None
            }
        };
        match format {
            Some(format) => Offer::new(rows, self.feature.in_format(format), false),
            None => Ok(self),
        }
    }
}

impl Offers {
    /// Unless `read_as` says otherwise, ranges have this `shape`.
    pub fn open(
        rows: &mut Scope,
        attributes: &Attributes,
        objective: Explained,
        shape: Shape,
    ) -> Result<(Population, Offers)> {
        let mut raw = Vec::new();
        for feature in &attributes.features {
            let is_category = rows.reader.readings.of(&feature.parent).is_category;
            raw.push(Offer::new(rows, feature.clone(), is_category)?);
            if rows.is_explained && feature.kind.is_temporal() {
                rows.level = Level::Explanations;
            }
        }
        let is_text = |&at: &usize| {
            let feature = &raw[at].feature;
            feature.column.base.is_string() && !rows.reader.readings.of(&feature.parent).is_category
        };
        let texts = Vec::from_iter((0..raw.len()).filter(is_text));
        let mut inputs = Vec::from_iter(raw.iter().map(|offer| offer.input.clone()));
        let [side, unit] =
            [rows.side.clone(), rows.unit.as_ref().map(category::of_unit)].map(|input| {
                inputs.push(input?);
                Some(inputs.len() - 1)
            });
        let (mut population, sniffed) =
            rows.open_sniffing(inputs, &texts, objective, Vec::new())?;

        let mut offers = Offers {
            design: rows.is_explained.then_some(Design { side, unit }),
            ..Offers::default()
        };
        for (input, mut offer) in raw.into_iter().enumerate() {
            let (reading, is_side) = (
                rows.reader.readings.of(&offer.feature.parent),
                rows.side_columns.contains(&offer.feature.parent.number),
            );
            if let Some(sniffed) = sniffed.get(&input) {
                offer = offer.with_format(rows, sniffed)?;
            }
            if let Some(part) =
                reading.parts.iter().flatten().find(|&&part| offer.feature.part(part).is_none())
            {
                return Err(readings::lacks(&offer.feature.name, *part));
            }
            // A code such as 9999-12-31 has no weekday.
            let has_codes = offer.feature.kind.is_temporal()
                && !offer.candidate.sentinels.is_empty()
                && reading.parts.is_empty();
            if has_codes && rows.is_explained {
                rows.reader.columns.remarks.note(format!(
                    "The parts of \"{}\" are not searched, since it has sentinels.",
                    offer.feature.name
                ));
            }
            let is_wanted = |&part: &CalendarPart| {
                rows.is_explained
                    && !has_codes
                    && reading.wants(Some(part))
                    && !(is_side && part == CalendarPart::Month)
            };
            let parts = Vec::from_iter(
                CalendarPart::ALL
                    .into_iter()
                    .filter(is_wanted)
                    .filter_map(|part| offer.feature.part(part)),
            );
            let mut add =
                |mut offer: Offer, is_named: bool, shape: Shape, follows: Option<usize>| {
                    let column = population.derive(input, offer.input.conversion.take());
                    offers.candidates.push(Offered {
                        column,
                        is_named,
                        shape,
                        follows,
                        ..offer.candidate
                    });
                    offers.features.push(offer.feature);
                    offers.codes.push(offer.codes);
                    offers.features.len() - 1
                };
            let is_named = attributes.are_named && offer.feature.derivation.is_whole();
            let own_shape = if reading.is_cyclic { Shape::Cyclic } else { shape };
            let value =
                (reading.wants(None) && !is_side).then(|| add(offer, is_named, own_shape, None));
            for part in parts {
                let is_month = matches!(part.derivation.calendar, Some((CalendarPart::Month, _)));
                add(
                    Offer::new(rows, part, false)?,
                    false,
                    Shape::Cyclic,
                    value.filter(|_| is_month),
                );
            }
        }
        Ok((population, offers))
    }
}
