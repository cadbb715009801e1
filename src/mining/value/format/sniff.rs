//! Finds the format of a column of text from all of its values.

use std::collections::{BTreeMap, BTreeSet};

use serde::{Deserialize, Serialize};

use super::date::WrittenDate;
use super::number::{Affix, Extras, WrittenNumber, is_currency, singular};
use super::{DateFormat, DecimalMark, FieldOrder, Format, NumberFormat, Pattern};
use crate::mining::value::{Kind, TextContent, text};

/// A column with more styles than this has no format.
const MOST_STYLES: usize = 64;
/// The most values, and the most other words, that are told apart.
const MOST_VALUES: usize = 100;
const MOST_STRAYS: usize = 12;
const MOST_MARKERS: usize = 4;
/// With this many values for each stray word, a column was probably meant as values.
const VALUES_PER_STRAY: usize = 20;
/// The bytes of a word that are kept for a message.
const QUOTED: usize = 700;
const MARKS: [DecimalMark; 2] = [DecimalMark::Point, DecimalMark::Comma];

/// What a user may say of a column that fits two formats.
#[derive(Clone, Copy, PartialEq, Eq)]
#[allow(missing_docs)]
pub enum Convention {
    Decimal(DecimalMark),
    First(FieldOrder),
}

impl Convention {
    /// The one that a format follows, if it has one.
    pub fn of(format: &Format) -> Option<Convention> {
        match format {
            Format::Number(format) => Some(Convention::Decimal(format.mark)),
            Format::Date(format) => format.pattern.order().map(Convention::First),
        }
    }
}

/// What a column holds. Each word is one that shows it.
#[derive(Debug, PartialEq)]
pub enum Verdict {
    /// Numbers that a cast reads, and blanks.
    Plain,
    /// Values in one format.
    Written(Format),
    /// Values that fit several, which give them different meanings.
    Ambiguous(Vec<Format>, Vec<u8>),
    /// A word that is no value.
    Stray(Vec<u8>),
    /// Two values that no one format fits.
    Mixed([Vec<u8>; 2]),
}

/// All that one value says about its column's format.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
enum Style {
    Number {
        fits: [bool; 2],
        doubt: Option<u8>,
        affix: Option<Affix>,
        extras: Extras,
        has_exponent: bool,
        is_zero: bool,
    },
    /// A bit for each pattern that it fits, its [`Kind`], and whether it ends in 30 or 31.
    Date { patterns: u32, kind: u8, ends_late: bool },
}

impl Style {
    fn of(word: &[u8], plain: &mut Vec<u8>) -> Option<Style> {
        let number = WrittenNumber::split(word).and_then(|mut number| {
            plain.clear();
            let fits = MARKS.map(|mark| number.read(mark, plain).is_some());
            let doubt = number.lone_mark().filter(|_| fits == [true; 2]);
            let (affix, extras, has_exponent) =
                (number.affix, number.extras, !number.exponent.is_empty());
            fits.contains(&true).then_some(Style::Number {
                fits,
                doubt,
                affix,
                extras,
                has_exponent,
                is_zero: number.is_zero(),
            })
        });
        number.or_else(|| {
            let date = WrittenDate::split(text::trim(word))?;
            let fitting = Pattern::all().filter(|&(pattern, _)| date.day(pattern).is_some());
            let patterns = fitting.fold(0, |all, (_, bit)| all | bit);
            (patterns != 0).then_some(Style::Date {
                patterns,
                kind: date.kind() as u8,
                ends_late: date.ends_late(),
            })
        })
    }
}

/// What has been seen of a column. It does not depend on the order of the words.
#[derive(Clone, Default, Serialize, Deserialize)]
pub struct Sniffed {
    /// Whether some word is neither blank nor a number that a cast reads.
    is_written: bool,
    /// The least word of each style.
    styles: BTreeMap<Style, Vec<u8>>,
    /// The words that have a style, unless there are too many.
    values: BTreeSet<Vec<u8>>,
    /// The least of those that say "missing", other than blanks.
    markers: BTreeMap<Vec<u8>, Vec<u8>>,
    /// Those that have none, by the least of their shapes. Words of one shape differ only in their digits.
    strays: BTreeMap<Vec<u8>, Vec<u8>>,
}

impl Sniffed {
    /// Takes some words.
    pub fn add<'a>(&mut self, words: impl IntoIterator<Item = &'a [u8]>) {
        let mut plain = Vec::new();
        for word in words {
            self.is_written = self.is_written || text::read(word) == TextContent::Other;
            if Format::is_missing(word) {
                self.add_marker(text::trim(word));
                continue;
            }
            match Style::of(word, &mut plain) {
                Some(style) => {
                    self.add_style(style, word);
                    self.add_value(word);
                }
                None => self.add_stray(&word[..word.len().min(QUOTED)]),
            }
        }
    }

    fn add_style(&mut self, style: Style, word: &[u8]) {
        keep_least(&mut self.styles, style, word, MOST_STYLES + 1);
    }

    fn add_value(&mut self, word: &[u8]) {
        if self.values.len() <= MOST_VALUES && !self.values.contains(word) {
            self.values.insert(word.into());
        }
    }

    fn add_marker(&mut self, word: &[u8]) {
        if !word.is_empty() {
            keep_least(&mut self.markers, word.into(), word, MOST_MARKERS);
        }
    }

    fn add_stray(&mut self, word: &[u8]) {
        let mut shape =
            Vec::from_iter(word.iter().map(|&b| if b.is_ascii_digit() { b'0' } else { b }));
        shape.dedup_by(|a, b| [*a, *b] == *b"00");
        keep_least(&mut self.strays, shape, word, MOST_STRAYS + 1);
    }

    /// Some of the words that it has for a missing value.
    pub fn markers(&self) -> impl Iterator<Item = &[u8]> {
        self.markers.values().map(Vec::as_slice)
    }

    /// Whether all its values are dates or times.
    pub fn has_dates(&self) -> bool {
        self.has_values() && self.styles.keys().all(|style| matches!(style, Style::Date { .. }))
    }

    /// Adds what was seen of other rows.
    pub fn merge(&mut self, other: Sniffed) {
        self.is_written |= other.is_written;
        other.styles.iter().for_each(|(&style, word)| self.add_style(style, word));
        other.values.iter().for_each(|word| self.add_value(word));
        other.markers.values().for_each(|word| self.add_marker(word));
        other.strays.values().for_each(|word| self.add_stray(word));
    }

    /// Whether it has a number or a date.
    pub fn has_values(&self) -> bool {
        !self.styles.is_empty()
    }

    /// Whether it has too many words beside its values to be worth a message.
    pub fn is_hopeless(&self) -> bool {
        self.strays.len() > if self.has_values() { MOST_STRAYS } else { 0 }
    }

    /// Whether it holds values, or was probably meant to.
    pub fn is_promising(&self) -> bool {
        !matches!(self.verdict(None), Verdict::Stray(_) | Verdict::Mixed(_))
            || self.values.len() > MOST_VALUES.min(VALUES_PER_STRAY * self.strays.len().max(1))
                && !self.is_hopeless()
                && self.styles.len() <= MOST_STYLES
    }

    /// Two spellings of one number that could be two versions, such as `2.1` and `2.10`.
    pub fn twins(&self) -> Option<[&[u8]; 2]> {
        let few = Some(&self.values).filter(|values| values.len() <= MOST_VALUES)?;
        few.iter().find_map(|long| {
            let short = few.get(long.strip_suffix(b"0")?)?;
            (short.contains(&b'.') && !short.ends_with(b"0")).then_some([&short[..], &long[..]])
        })
    }

    /// A number such as `1.008` among whole ones, if all would fit a decimal comma too, and that format.
    pub fn doubtful_point(&self) -> Option<(&[u8], Format)> {
        let with = |wanted: Option<u8>| {
            self.styles.iter().find(|(style, _)| matches!(style, Style::Number { doubt, is_zero: false, .. } if *doubt == wanted))
        };
        let (_, word) = with(None).and(with(Some(b'.')))?;
        let comma = Some(Convention::Decimal(DecimalMark::Comma));
        Some((word, formats(self.styles.keys(), comma).pop()?))
    }

    /// The one format of its values, if every other word has no digit, and so could be missing.
    pub fn format_beside_strays(&self) -> Option<Format> {
        let is_word = |stray: &Vec<u8>| {
            (stray.starts_with(b"#") && stray.ends_with(b"!")
                || !stray.iter().any(u8::is_ascii_digit))
                && text::read(stray) == TextContent::Other
        };
        let [format] = formats(self.styles.keys(), None).try_into().ok()?;
        (self.strays.len() <= MOST_STRAYS && self.strays.values().all(is_word)).then_some(format)
    }

    /// A word that a format does not read as its column would, if there is one.
    pub fn misfit(&self, format: &Format) -> Option<&[u8]> {
        let has_other_affix = |style: &Style| match (style, format) {
            (Style::Number { affix: Some(affix), .. }, Format::Number(format)) => {
                !format.has_affix(affix.bytes())
            }
            _ => false,
        };
        let unfit = self.styles.iter().filter(|(style, word)| {
            has_other_affix(style) || format.read(word, &mut Vec::new()).is_none()
        });
        unfit.map(|style| style.1).chain(self.strays.values()).next().map(Vec::as_slice)
    }

    /// What it holds, given any convention that it is known to follow.
    pub fn verdict(&self, convention: Option<Convention>) -> Verdict {
        if !self.is_written
            && convention.is_none_or(|known| known == Convention::Decimal(DecimalMark::Point))
        {
            return Verdict::Plain;
        }
        // `Infinity` has no style, but the word that keeps a cast from reading it says more.
        let worst = self.strays.values().min_by_key(|word| text::read(word) != TextContent::Other);
        let unfit = self.styles.iter().find(|(style, _)| formats([*style], convention).is_empty());
        if let Some(word) = worst.or(unfit.map(|style| style.1)) {
            return Verdict::Stray(word.clone());
        }
        let (mut fitting, words) =
            (formats(self.styles.keys(), convention), Vec::from_iter(self.styles.values()));
        match fitting.len() {
            1.. if words.len() <= MOST_STYLES && (fitting.len() == 1 || words.is_empty()) => {
                Verdict::Written(fitting.swap_remove(0))
            }
            2.. if words.len() <= MOST_STYLES => {
                let doubtful = self
                    .styles
                    .iter()
                    .max_by_key(|(style, _)| matches!(style, Style::Number { doubt: Some(_), .. }));
                Verdict::Ambiguous(fitting, doubtful.map_or(words[0], |style| style.1).clone())
            }
            _ => {
                let mut pairs =
                    self.styles.iter().flat_map(|a| self.styles.iter().map(move |b| [a, b]));
                let clash =
                    pairs.find(|pair| formats(pair.map(|style| style.0), convention).is_empty());
                let ends = [words[0], words[words.len() - 1]];
                Verdict::Mixed(clash.map_or(ends, |pair| pair.map(|style| style.1)).map(Vec::clone))
            }
        }
    }
}

/// Adds a word to the least word of each of the `most` least keys.
fn keep_least<K: Ord>(words: &mut BTreeMap<K, Vec<u8>>, key: K, word: &[u8], most: usize) {
    let has_room = words.len() < most || words.last_key_value().is_some_and(|last| key <= *last.0);
    if has_room && words.get(&key).is_none_or(|least| word < least.as_slice()) {
        words.insert(key, word.into());
        if words.len() > most {
            words.pop_last();
        }
    }
}

/// The formats that fit all of some styles, and differ in meaning.
fn formats<'a>(
    styles: impl IntoIterator<Item = &'a Style>,
    convention: Option<Convention>,
) -> Vec<Format> {
    let styles = Vec::from_iter(styles.into_iter().copied());
    let (numbers, dates) = match convention {
        None if styles.is_empty() => (number_formats(&styles, None), None),
        None => (number_formats(&styles, None), date_formats(&styles, None)),
        Some(Convention::Decimal(mark)) => (number_formats(&styles, Some(mark)), None),
        Some(Convention::First(order)) => (None, date_formats(&styles, Some(order))),
    };
    numbers.or(dates).unwrap_or_default()
}

fn number_formats(styles: &[Style], known: Option<DecimalMark>) -> Option<Vec<Format>> {
    let mut fitting = MARKS.map(|mark| known.is_none_or(|known| known == mark));
    let (mut affixes, mut doubts) = (BTreeSet::new(), BTreeSet::new());
    let (mut all, mut has_exponents) = (Extras::default(), false);
    for &style in styles {
        let Style::Number { fits, doubt, affix, extras, has_exponent, is_zero } = style else {
            return None;
        };
        fitting = [0, 1].map(|at| fitting[at] && fits[at]);
        affixes.extend((affix.is_some() || !is_zero).then_some(affix));
        doubts.extend(doubt);
        (all.0, has_exponents) = (all.0 | extras.0, has_exponents || has_exponent);
    }
    let has_bare = affixes.remove(&None);
    let affix = affixes.last().copied().flatten().unwrap_or_default();
    let (unit, is_prefix) = (affix.bytes(), affix.1);
    let is_alike = |other: &Affix| *other == affix || !is_prefix && singular(unit) == other.bytes();
    let is_money = is_currency(unit);
    let is_sign = unit == b"%" || is_money && !unit.iter().any(u8::is_ascii_alphabetic);
    let (sign, word) = if is_sign { (unit, &[][..]) } else { (&[][..], unit) };
    let (symbols, minuses) = ([sign, &all.idle()].concat(), all.minuses());
    // A sign is often left out, but a number without the unit may have another.
    if !affixes.iter().flatten().all(is_alike)
        || has_bare && !(unit.is_empty() || is_money)
        || has_exponents && !(symbols.is_empty() && word.is_empty())
        || minuses.len() > 1
    {
        return None;
    }
    // Nobody means `$1,234` as a dollar, or `1.234` as a thousand unless it is money.
    let is_point = match Vec::from_iter(doubts)[..] {
        [] => true,
        [b','] => {
            is_prefix
                && ["$", "US$", "£", "¥", "₹", "USD", "GBP"]
                    .iter()
                    .any(|sign| sign.as_bytes() == unit)
        }
        [_] => !is_money,
        _ => false,
    };
    fitting[1] &= !(fitting[0] && is_point);
    let format = |mark| {
        Format::Number(NumberFormat {
            mark,
            symbols: symbols.clone(),
            unit: word.into(),
            minus: minuses.concat(),
        })
    };
    Some(MARKS.into_iter().zip(fitting).filter(|mark| mark.1).map(|mark| format(mark.0)).collect())
}

fn date_formats(styles: &[Style], known: Option<FieldOrder>) -> Option<Vec<Format>> {
    let (mut fitting, mut kinds, mut may_end_in_days) = (u32::MAX, BTreeSet::new(), false);
    for &style in styles {
        let Style::Date { patterns, kind, ends_late } = style else { return None };
        may_end_in_days |= ends_late;
        fitting &= patterns;
        kinds.insert(kind);
    }
    // Spreadsheets leave out the time at midnight.
    let holds = |wide: Kind, kind: u8| {
        kind == wide as u8 || (wide, kind) == (Kind::Timestamp, Kind::Date as u8)
    };
    let kind = [Kind::Date, Kind::Timestamp, Kind::Timestamptz, Kind::Time]
        .into_iter()
        .find(|&wide| kinds.iter().all(|&kind| holds(wide, kind)))?;
    let patterns = Pattern::all().filter(|&(pattern, bit)| {
        fitting & bit != 0 && known.zip(pattern.order()).is_none_or(|(known, own)| known == own)
    });
    let mut patterns = Vec::from_iter(patterns.map(|item| item.0));
    // Nearly every short date fits with its year first too. That is rare but in the ISO spelling.
    let is_rare = |pattern: &Pattern| {
        pattern.order() == Some(FieldOrder::Year) && pattern.template() != "YY-MM-DD"
    };
    if !may_end_in_days && !patterns.iter().all(is_rare) {
        patterns.retain(|pattern| !is_rare(pattern));
    }
    patterns.dedup_by_key(|pattern| pattern.order());
    Some(patterns.into_iter().map(|pattern| Format::Date(DateFormat { pattern, kind })).collect())
}
