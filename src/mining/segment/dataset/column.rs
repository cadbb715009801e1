//! The columns that a search is offered, and those that it takes.

use crate::mining::condition::{BinMapper, Notation, Shape};
use crate::mining::exact::Amount;
use crate::mining::runtime::Result;
use crate::mining::scan::Source;
use crate::mining::stats::{Direction, OutcomeLayout};
use crate::mining::value::Key;

/// A column that may be searched.
#[derive(Clone, Default)]
pub struct Offered {
    /// Its position in the source.
    pub column: usize,
    /// Whether the user named it, so that it is searched unless it has too many spellings.
    pub is_named: bool,
    /// How its words may hold ordered values.
    pub notation: Notation,
    /// Whether equal values may be spelled differently.
    pub is_loose: bool,
    /// Codes for "none", ascending. For text they are the keys of numbers.
    pub sentinels: Vec<Key>,
    /// The ranges that may be chosen.
    pub shape: Shape,
    /// A candidate of which it says nothing more, if that one tells the sides of a comparison apart.
    pub follows: Option<usize>,
    /// Where they come as words: the key and the value of each code, which is `None` if infinite.
    pub exact_sentinels: Vec<(Key, Option<Amount>)>,
}

/// Why a column is not searched.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum LeftOut {
    /// It is text that differs in every row.
    DistinctText,
    /// It holds integers that differ in every row and fill half their span.
    RowNumbers,
    /// It is a category of too many values.
    ManyValues,
    /// It has no value that a predicate could name.
    LongValues,
    /// It is the same in every row.
    Constant,
    /// It only tells the two sides of a comparison apart.
    TellsSides,
}

/// A column that is searched.
pub struct SearchedColumn {
    /// Its position among the candidates.
    pub candidate: usize,
    /// Its position in the source.
    pub column: usize,
    /// How it is read.
    pub mapper: BinMapper,
    /// Whether some value is NaN, which counts as missing.
    pub has_nan: bool,
    /// Whether some number was rounded on its way to a key.
    pub is_rounded: bool,
    /// The ranges that may be chosen.
    pub shape: Shape,
}

/// Tells which spellings of a loose candidate are equal, by giving those the same number.
pub type Spellings<'a> = &'a dyn Fn(usize, &[&[u8]]) -> Result<Vec<usize>>;

/// The columns of the source that say how the rows of an explanation belong together.
#[derive(Clone, Copy, Default)]
pub struct Design {
    /// Rows that share its value are not independent.
    pub unit: Option<usize>,
    /// It holds the word of a [`super::sides::Marker`].
    pub side: Option<usize>,
}

/// What to hold.
#[derive(Clone, Copy)]
#[allow(missing_docs)]
pub struct Loader<'a> {
    pub source: &'a dyn Source,
    pub layout: OutcomeLayout,
    pub direction: Direction,
    pub candidates: &'a [Offered],
    pub spellings: Spellings<'a>,
    /// With one, the rows are also kept as cases.
    pub design: Option<Design>,
    pub seed: i64,
    /// The bytes that the search may use.
    pub memory: usize,
}
