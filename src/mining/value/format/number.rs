//! One number with a currency sign or a unit, thousands marks, a decimal comma or parentheses.

use std::net::Ipv4Addr;

use serde::{Deserialize, Serialize};

/// Longer text is no such number.
const MOST_BYTES: usize = 200;
const MOST_AFFIX_BYTES: usize = 15;

/// What may stand in or around a number. Single high bytes are those of the Latin encodings.
const BLANKS: [&[u8]; 9] = [
    b" ",
    b"\t",
    b"\r",
    b"\n",
    "\u{a0}".as_bytes(),
    "\u{202f}".as_bytes(),
    "\u{2009}".as_bytes(),
    "\u{feff}".as_bytes(),
    b"\xA0",
];
const APOSTROPHES: [&[u8]; 3] = [b"'", "\u{2019}".as_bytes(), b"\x92"];
const MINUSES: [&[u8]; 3] = ["\u{2212}".as_bytes(), "\u{2013}".as_bytes(), b"\x96"];
const CURRENCY_SIGNS: &str = "$¢£¥€₹₩₽₺₪₫₦₱₴฿￥";
const CURRENCY_CODES: &str = "USD EUR GBP CHF JPY CNY INR CAD AUD NZD SEK NOK DKK PLN BRL MXN ZAR";

/// What parts the whole of a number from its fraction.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[allow(missing_docs)]
pub enum DecimalMark {
    Point,
    Comma,
}

/// How a column writes numbers. The bytes are in the column's own encoding.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct NumberFormat {
    /// The other mark parts thousands.
    pub mark: DecimalMark,
    /// The characters that say nothing of a value: a currency sign, `%`, unusual blanks.
    pub symbols: Vec<u8>,
    /// A unit or a currency that is a word, whose letters say nothing only all together.
    pub unit: Vec<u8>,
    /// A typesetter's minus sign, if the column has one.
    pub minus: Vec<u8>,
}

impl NumberFormat {
    /// Its unit without the ending of a plural.
    pub fn singular(&self) -> &[u8] {
        singular(&self.unit)
    }

    /// Whether a currency or a unit is its own.
    pub fn has_affix(&self, affix: &[u8]) -> bool {
        [&self.unit, self.singular()].contains(&affix)
            || affix.iter().all(|byte| self.symbols.contains(byte))
    }

    /// Whether its unit is one that a number could have.
    pub fn is_valid(&self) -> bool {
        is_unit(&self.unit)
    }
}

pub(super) fn singular(unit: &[u8]) -> &[u8] {
    unit.strip_suffix(b"s").filter(|stem| stem.len() > 1).unwrap_or(unit)
}

/// A currency sign or a unit.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub(super) struct Affix([u8; MOST_AFFIX_BYTES], pub bool);

impl Affix {
    fn new(bytes: &[u8], is_prefix: bool) -> Option<Affix> {
        let mut padded = [0; MOST_AFFIX_BYTES];
        padded.get_mut(..bytes.len())?.copy_from_slice(bytes);
        Some(Affix(padded, is_prefix))
    }

    pub fn bytes(&self) -> &[u8] {
        self.0.split(|&byte| byte == 0).next().unwrap_or_default()
    }
}

/// Whether some text is like `$`, `US$`, `€` or `EUR`.
pub(super) fn is_currency(text: &[u8]) -> bool {
    let Ok(text) = str::from_utf8(text) else { return matches!(text, [0x80 | 0xA3..=0xA5]) };
    let country = text.strip_suffix(|sign| CURRENCY_SIGNS.contains(sign));
    country.is_some_and(|code| code.len() <= 3 && code.bytes().all(|b| b.is_ascii_uppercase()))
        || CURRENCY_CODES.split(' ').any(|code| code == text)
}

/// The unusual characters that a number was seen to have, as bits for their places in the lists.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub(super) struct Extras(pub u16);

impl Extras {
    const FIRST_APOSTROPHE: usize = BLANKS.len();
    const FIRST_MINUS: usize = Self::FIRST_APOSTROPHE + APOSTROPHES.len();

    /// What is left of `text` once `strip` has taken one of a list off it, which is noted.
    fn take<'a>(
        &mut self,
        (list, first): (&[&[u8]], usize),
        text: &'a [u8],
        strip: fn(&'a [u8], &[u8]) -> Option<&'a [u8]>,
    ) -> Option<&'a [u8]> {
        // In UTF-8 a high byte is part of a character.
        let is_whole =
            |item: &[u8]| item.is_ascii() || item.len() > 1 || str::from_utf8(text).is_err();
        let mut items = list.iter().enumerate();
        let (at, rest) = items
            .find_map(|(at, item)| Some((at, strip(text, item).filter(|_| is_whole(item))?)))?;
        self.0 |= 1 << (first + at) & !1;
        Some(rest)
    }

    fn trim<'a>(&mut self, mut text: &'a [u8]) -> &'a [u8] {
        for strip in [front, back] {
            while !text.is_empty()
                && let Some(rest) = self.take((&BLANKS, 0), text, strip)
            {
                text = rest;
            }
        }
        text
    }

    fn of(self, list: &[&'static [u8]], first: usize) -> Vec<&'static [u8]> {
        (first..).zip(list).filter(|(at, _)| self.0 >> at & 1 == 1).map(|item| *item.1).collect()
    }

    /// Those that say nothing of a value.
    pub fn idle(self) -> Vec<u8> {
        [self.of(&BLANKS, 0), self.of(&APOSTROPHES, Self::FIRST_APOSTROPHE)].concat().concat()
    }

    pub fn minuses(self) -> Vec<&'static [u8]> {
        self.of(&MINUSES, Self::FIRST_MINUS)
    }
}

fn front<'a>(text: &'a [u8], item: &[u8]) -> Option<&'a [u8]> {
    text.strip_prefix(item)
}

fn back<'a>(text: &'a [u8], item: &[u8]) -> Option<&'a [u8]> {
    text.strip_suffix(item)
}

/// Whether some text is a dash beside a currency sign, as accountants write "nothing".
pub(super) fn is_dash(text: &[u8]) -> bool {
    let sign = text.strip_prefix(b"-").or(text.strip_suffix(b"-"));
    sign.is_some_and(|sign| is_currency(sign.trim_ascii()))
}

/// A number, taken apart.
pub(super) struct WrittenNumber<'a> {
    is_negative: bool,
    /// From the first digit to the last, but for the exponent.
    body: &'a [u8],
    pub exponent: &'a [u8],
    pub affix: Option<Affix>,
    pub extras: Extras,
}

impl<'a> WrittenNumber<'a> {
    pub fn split(text: &'a [u8]) -> Option<WrittenNumber<'a>> {
        let mut first = text.iter().take(MOST_BYTES).position(u8::is_ascii_digit)?;
        let last =
            text.iter().rposition(u8::is_ascii_digit).filter(|_| text.len() <= MOST_BYTES)?;
        if let [.., before, b'.' | b','] | [before @ (b'.' | b',')] = text[..first] {
            first -= usize::from(!before.is_ascii_alphabetic());
        }
        let (digits, mut extras) = (&text[first..=last], Extras::default());
        let (body, exponent) = digits
            .split_at(digits.iter().position(|b| matches!(b, b'e' | b'E')).unwrap_or(digits.len()));
        if let [_, b'+' | b'-', power @ ..] | [_, power @ ..] = exponent
            && (power.len() > 3 || !power.iter().all(u8::is_ascii_digit))
        {
            return None;
        }

        // The sign may be on either side of a currency.
        let (mut head, mut sign) = (extras.trim(&text[..first]), None);
        for strip in [front, back].into_iter().filter(|_| first > 0) {
            let plain = b"-+(".iter().find_map(|&sign| Some((sign, strip(head, &[sign])?)));
            let minus = || Some((b'-', extras.take((&MINUSES, Extras::FIRST_MINUS), head, strip)?));
            if let Some((found, rest)) = plain.or_else(minus).filter(|_| sign.is_none()) {
                (sign, head) = (Some(found), extras.trim(rest));
            }
        }
        let mut tail = extras.trim(&text[last + 1..]);
        if sign == Some(b'(') {
            tail = extras.trim(back(tail, b")").or(front(tail, b")"))?);
        }
        let affix = match (head, tail) {
            ([], []) => None,
            (_, []) if is_currency(head) => Some(Affix::new(head, true)?),
            // 4G and 12A are codes.
            ([], [letter @ (b'A'..=b'Z' | b'a'..=b'c')]) if text[last + 1] == *letter => {
                return None;
            }
            ([], _) if is_unit(tail) => Some(Affix::new(tail, false)?),
            _ => return None,
        };
        // Addresses and telephone numbers have groups of digits too.
        let is_address = body.len() >= 13
            && str::from_utf8(body).is_ok_and(|body| body.parse::<Ipv4Addr>().is_ok());
        if affix.is_none()
            && (is_address
                || sign == Some(b'+')
                    && body.len() >= 10
                    && body.iter().all(|b| b.is_ascii_digit() || *b == b' ')
                    && body.contains(&b' '))
        {
            return None;
        }
        let is_negative = matches!(sign, Some(b'-' | b'('));
        Some(WrittenNumber { is_negative, body, exponent, affix, extras })
    }

    pub fn is_zero(&self) -> bool {
        !self.body.iter().any(|digit| (b'1'..=b'9').contains(digit))
    }

    /// The mark, if it has just one, which could part thousands.
    pub fn lone_mark(&self) -> Option<u8> {
        let [.., mark @ (b'.' | b','), _, _, _] = *self.body else { return None };
        Some(mark)
    }

    /// Appends it to `plain` as a plain number, if it fits a decimal mark.
    pub fn read(&mut self, mark: DecimalMark, plain: &mut Vec<u8>) -> Option<()> {
        let [mark, other] = if mark == DecimalMark::Point { *b".," } else { *b",." };
        let (mut whole, fraction) = self
            .body
            .split_at(self.body.iter().position(|&b| b == mark).unwrap_or(self.body.len()));
        plain.extend(self.is_negative.then_some(b'-'));
        let (has_zero, mut groups) = (whole.starts_with(b"0"), 0);
        loop {
            let (digits, rest) =
                whole.split_at(whole.iter().take_while(|b| b.is_ascii_digit()).count());
            plain.extend(digits);
            // In India all groups but the last have two digits.
            let sizes = match (groups, rest) {
                (0, []) => 0..=MOST_BYTES,
                (0, _) if !has_zero => 1..=3,
                (1.., []) => 3..=3,
                (1.., [b',', ..]) => 2..=3,
                (1.., _) => 3..=3,
                _ => return None,
            };
            sizes.contains(&digits.len()).then_some(())?;
            if rest.is_empty() {
                break;
            }
            whole = front(rest, &[other])
                .or_else(|| self.extras.take((&APOSTROPHES, Extras::FIRST_APOSTROPHE), rest, front))
                .or_else(|| self.extras.take((&BLANKS, 0), rest, front))?;
            groups += 1;
        }
        if let [_, digits @ ..] = fraction {
            (!digits.is_empty() && digits.iter().all(u8::is_ascii_digit)).then_some(())?;
            plain.push(b'.');
            plain.extend(digits);
        }
        plain.extend(self.exponent);
        Some(())
    }
}

fn is_unit(text: &[u8]) -> bool {
    let is_allowed =
        |byte: &u8| !byte.is_ascii() || byte.is_ascii_alphabetic() || b"%$/ ".contains(byte);
    let has_minus =
        MINUSES[..2].iter().any(|minus| text.windows(minus.len()).any(|part| part == *minus));
    text.iter().all(is_allowed) && !has_minus && text.split(|&byte| byte == b' ').count() <= 2
}
