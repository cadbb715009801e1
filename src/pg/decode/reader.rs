//! Datums to keys and outcomes, and keys back to datums.

use pgrx::pg_sys::Datum;

use crate::mining::batch::{Vector, long};
use crate::mining::runtime::Result;
use crate::mining::value::key::{float_key, key_float};
use crate::mining::value::{Key, Kind, Outcome, TextContent, key, numeric, text};
use crate::pg::sql::numbers::not_a_number;
use crate::pg::sys::text::{from_server, parse_bool};
use crate::pg::sys::{Datums, Spelling, Type, Value, datum};

/// The types that a summary can hold, for hints.
pub const VALUE_TYPES: &str = "smallint, integer, bigint, real, double precision, numeric, date, \
                               timestamp and timestamptz";

/// The SQL type of a kind of value.
pub fn sql_type(kind: Kind) -> Type {
    match kind {
        Kind::Smallint => Type::INT2,
        Kind::Integer => Type::INT4,
        Kind::Bigint => Type::INT8,
        Kind::Real => Type::FLOAT4,
        Kind::Double => Type::FLOAT8,
        Kind::Numeric => Type::NUMERIC,
        Kind::Date => Type::DATE,
        Kind::Timestamp => Type::TIMESTAMP,
        Kind::Timestamptz => Type::TIMESTAMPTZ,
        Kind::Time => Type::TIME,
        Kind::Interval => Type::INTERVAL,
        Kind::Money => Type::MONEY,
        Kind::Text => Type::TEXT,
    }
}

/// The kind of a SQL type, if it is a value type.
pub fn kind_of(base: Type) -> Option<Kind> {
    match base {
        Type::TIME => Some(Kind::Time),
        Type::INTERVAL => Some(Kind::Interval),
        Type::MONEY => Some(Kind::Money),
        _ => stored_kind_of(base),
    }
}

/// The same, if a summary can hold it.
pub fn stored_kind_of(base: Type) -> Option<Kind> {
    Kind::STORED.into_iter().find(|&kind| sql_type(kind) == base)
}

/// The value that a key stands for.
pub fn key_datum(kind: Kind, key: Key) -> Datum {
    match kind {
        Kind::Real => datum::from_bits((key_float(key) as f32).to_bits() as i32 as u64),
        Kind::Double => datum::from_bits(key_float(key).to_bits()),
        Kind::Numeric => Type::NUMERIC.read(&kind.decimal(key)).datum(),
        _ => datum::from_bits(key as u64),
    }
}

/// Reads the values of one attribute, unless they are text.
#[derive(Clone, Copy)]
pub struct KeyReader {
    pub kind: Kind,
    /// Whether some `numeric` value was rounded so far.
    pub rounded: bool,
    /// For a type whose values are their own keys, the high bits of a datum that it leaves unused.
    /// Testing this is cheaper in each row than a jump on the kind.
    spare_bits: Option<u8>,
}

impl KeyReader {
    /// A reader that has seen no values.
    pub fn new(kind: Kind) -> KeyReader {
        let spare_bits = match kind {
            Kind::Smallint => Some(48),
            Kind::Integer | Kind::Date => Some(32),
            Kind::Bigint | Kind::Timestamp | Kind::Timestamptz | Kind::Time | Kind::Money => {
                Some(0)
            }
            _ => None,
        };
        KeyReader { kind, rounded: false, spare_bits }
    }

    /// The key of a value, unless it is NULL or NaN.
    #[inline(always)]
    pub fn key(&mut self, value: Option<Value>) -> Option<Key> {
        let value = value?;
        let float = if self.kind == Kind::Double {
            value.float8()
        } else if let Some(spare) = self.spare_bits {
            return Some(value.int8() << spare >> spare);
        } else if self.kind == Kind::Real {
            f32::from_bits(value.bits() as u32).into()
        } else if self.kind == Kind::Interval {
            return Spelling::Fixed(16).word(value, key::interval_key);
        } else {
            self.numeric(value)
        };
        (!float.is_nan()).then(|| float_key(float))
    }

    /// Fills a column of a batch. Rows that are not `admitted` may be left without a value.
    #[inline(always)]
    pub fn read(&mut self, cells: &Datums, admitted: &[bool], column: &mut Vector) -> Result<()> {
        let Vector { keys, present, .. } = column;
        present.iter_mut().zip(cells.nulls()).for_each(|(present, null)| *present = !null);
        let (slots, mut nan) = (keys.iter_mut().zip(present), false);
        self.rounded = false;
        if let Some(spare) = self.spare_bits {
            slots
                .zip(cells.bits())
                .for_each(|((key, _), &bits)| *key = (bits as Key) << spare >> spare);
        } else if self.kind == Kind::Double {
            for ((key, present), &bits) in slots.zip(cells.bits()) {
                let value = f64::from_bits(bits);
                nan |= *present & value.is_nan();
                (*key, *present) = (float_key(value), *present & !value.is_nan());
            }
        } else {
            for (((key, present), value), &admitted) in slots.zip(cells.iter()).zip(admitted) {
                let value = value.filter(|_| admitted);
                let read = self.key(value);
                nan |= value.is_some() & read.is_none();
                (*key, *present) = (read.unwrap_or(0), read.is_some());
            }
        }
        (column.rounded, column.nan) = (self.rounded, nan);
        Ok(())
    }

    #[inline(never)]
    fn numeric(&mut self, value: Value) -> f64 {
        let Some(decoded) = numeric::decode(value.bytes()) else { return f64::NAN };
        self.rounded |= decoded.rounded;
        decoded.value
    }
}

/// Fills a column of a batch with the numbers in the text of the attribute `sql`. Any row that
/// holds something else is an error, since a predicate would fail on it.
pub fn read_numbers(cells: &Datums, sql: &str, column: &mut Vector) -> Result<()> {
    let Vector { keys, present, rounded, nan, .. } = column;
    (*rounded, *nan) = (false, false);
    for ((key, present), value) in keys.iter_mut().zip(present).zip(cells.iter()) {
        let word = value.map(|value| value.brief(false)).unwrap_or_default();
        let bytes = text::trim(long::gist(&word));
        (*key, *present) = match text::read(bytes) {
            TextContent::Number(number) => {
                *rounded |= number.rounded;
                (float_key(number.value), true)
            }
            TextContent::Missing => {
                *nan |= !bytes.is_empty();
                (0, false)
            }
            TextContent::Other => return Err(not_a_number(sql, &from_server(bytes))),
        };
    }
    Ok(())
}

/// Fills a column of a batch with those values of `jsonb` that are numbers.
pub fn read_json_numbers(cells: &Datums, column: &mut Vector) {
    let Vector { keys, present, rounded, nan, .. } = column;
    (*rounded, *nan) = (false, false);
    for ((key, present), value) in keys.iter_mut().zip(present).zip(cells.iter()) {
        let number = value.and_then(|value| numeric::decode(numeric::in_jsonb(value.bytes())?));
        *rounded |= number.is_some_and(|number| number.rounded);
        (*key, *present) = (number.map_or(0, |number| float_key(number.value)), number.is_some());
    }
}

/// Reads the values of one target.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum OutcomeReader {
    Boolean,
    Smallint,
    Integer,
    Bigint,
    Text,
    /// `char(n)`, whose trailing spaces mean nothing.
    Padded,
    /// `"char"`.
    Byte,
    Real,
    Double,
    Numeric,
}

impl OutcomeReader {
    /// The reader of a type, if it can be read as it is.
    pub fn of(base: Type) -> Option<OutcomeReader> {
        Some(match base {
            Type::BOOL => OutcomeReader::Boolean,
            Type::INT2 => OutcomeReader::Smallint,
            Type::INT4 => OutcomeReader::Integer,
            Type::INT8 => OutcomeReader::Bigint,
            Type::TEXT | Type::VARCHAR => OutcomeReader::Text,
            Type::BPCHAR => OutcomeReader::Padded,
            Type::CHAR => OutcomeReader::Byte,
            Type::FLOAT4 => OutcomeReader::Real,
            Type::FLOAT8 => OutcomeReader::Double,
            Type::NUMERIC => OutcomeReader::Numeric,
            _ => return None,
        })
    }

    /// Whether release 0.1.0 has it.
    pub fn is_original(self) -> bool {
        use OutcomeReader::{Byte, Double, Numeric, Real};
        !matches!(self, Byte | Real | Double | Numeric)
    }

    /// What a value says.
    #[inline(always)]
    pub fn outcome(self, value: Option<Value>) -> Outcome {
        match value {
            None => Outcome::NULL,
            Some(value) if self == OutcomeReader::Boolean => Outcome::from_bool(value.bool()),
            Some(value) => self.other_than_boolean(value),
        }
    }

    /// Fills a target of a batch.
    #[inline(always)]
    pub fn read(self, cells: &Datums, outcomes: &mut [Outcome]) {
        if self == OutcomeReader::Boolean {
            for ((outcome, &bits), null) in outcomes.iter_mut().zip(cells.bits()).zip(cells.nulls())
            {
                *outcome = Outcome::from_nullable(!null, bits as u8 != 0);
            }
        } else {
            outcomes.iter_mut().zip(cells.iter()).for_each(|(to, value)| *to = self.outcome(value));
        }
    }

    #[inline(never)]
    fn other_than_boolean(self, value: Value) -> Outcome {
        match self {
            OutcomeReader::Smallint => Outcome::from_integer((value.bits() as i16).into()),
            OutcomeReader::Integer => Outcome::from_integer(value.int4().into()),
            OutcomeReader::Boolean | OutcomeReader::Bigint => Outcome::from_integer(value.int8()),
            OutcomeReader::Text => Outcome::from_text(long::gist(&value.brief(false)), parse_bool),
            OutcomeReader::Byte => match value.bits() as u8 {
                0 => Outcome::BLANK,
                byte => Outcome::from_text(&[byte], parse_bool),
            },
            OutcomeReader::Real => Outcome::from_float(f32::from_bits(value.bits() as u32).into()),
            OutcomeReader::Double => Outcome::from_float(value.float8()),
            OutcomeReader::Numeric => match numeric::decode(value.bytes()) {
                Some(number) if number.rounded => Outcome::INVALID,
                number => Outcome::from_float(number.map_or(f64::NAN, |number| number.value)),
            },
            OutcomeReader::Padded => {
                let word = value.brief(true);
                let padded = long::gist(&word);
                let padding = padded.iter().rev().take_while(|&&byte| byte == b' ').count();
                Outcome::from_text(&padded[..padded.len() - padding], parse_bool)
            }
        }
    }
}
