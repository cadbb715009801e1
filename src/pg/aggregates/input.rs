//! Reads the arguments of one row of `bucketize`, `bucketize_totals` or `sample_cuts`.

use crate::mining::bucket::{Bucketing, MAX_BUCKETS, ROWS};
use crate::mining::runtime::{Cause, Error, Result};
use crate::mining::stats::{Bucket, Tally};
use crate::mining::summary::Summary;
use crate::mining::value::Key;
use crate::pg::call::arguments::{required, within};
use crate::pg::decode::reader::stored_kind_of;
use crate::pg::decode::{KeyReader, VALUE_TYPES};
use crate::pg::sys::Call;

const VALUE: usize = 1;
const DEFAULT: Bucketing = Bucketing { buckets: 1000, seed: 0 };

/// Reads values with their outcomes, or with their totals, and keeps the population. `N` is the
/// number of arguments that make a row, so the options start at argument `N + 1`.
pub struct RowReader<const N: usize> {
    pub reader: KeyReader,
    population: Tally,
}

impl<const N: usize> RowReader<N> {
    /// Before the first row.
    pub fn new(call: Call) -> Result<Self> {
        Ok(RowReader { reader: value_reader(call)?, population: Tally::default() })
    }

    /// The key and the rows of this call, if they belong in a bucket.
    #[inline(always)]
    pub fn read(&mut self, call: Call) -> Result<Option<(Key, Tally)>> {
        let tally = if N == ROWS {
            let Some(outcome) = call.arg(2) else { return Ok(None) };
            let tally = Tally::one(outcome.bool());
            self.population += tally;
            tally
        } else {
            let (Some(rows), Some(hits)) = (call.arg(2), call.arg(3)) else { return Ok(None) };
            let tally = Tally { weight: rows.int8(), total: hits.int8() };
            if !tally.is_possible() {
                return Err(impossible(tally));
            }
            if tally.weight == 0 {
                return Ok(None);
            }
            self.population = self.population.checked_add(tally)?;
            tally
        };
        Ok(self.reader.key(call.arg(VALUE)).map(|key| (key, tally)))
    }

    /// The summary of the rows so far, given their buckets.
    pub fn summary(&self, cuts: Vec<Key>, buckets: Vec<Bucket>) -> Summary {
        let KeyReader { kind, rounded, .. } = self.reader;
        Summary { kind, rounded, population: self.population, cuts, buckets }
    }
}

fn impossible(Tally { weight: rows, total: hits }: Tally) -> Error {
    Cause::InvalidArgument.error(if rows < 0 || hits < 0 {
        format!("totals must not be negative, but row_count is {rows} and hit_count is {hits}")
    } else {
        format!("hit_count {hits} is more than row_count {rows}")
    })
}

/// The reader for the type of the aggregate's value.
pub fn value_reader(call: Call) -> Result<KeyReader> {
    let given = call.arg_type(VALUE);
    stored_kind_of(given).map(KeyReader::new).ok_or_else(|| {
        Cause::WrongType
            .error(format!("cannot make buckets of values of type {}", given.name()))
            .with_hint(format!("Cast the value. The supported types are {VALUE_TYPES}."))
    })
}

/// The optional arguments `buckets` and `seed`, which start at `first`.
pub fn bucketing(call: Call, first: usize) -> Result<Bucketing> {
    let given =
        |at: usize, name| (at < call.args.len()).then(|| required(call.arg(at), name)).transpose();
    let buckets =
        given(first, "buckets")?.map(|given| within(given.int4(), "buckets", MAX_BUCKETS));
    Ok(Bucketing {
        buckets: buckets.unwrap_or(Ok(DEFAULT.buckets))?,
        seed: given(first + 1, "seed")?.map_or(DEFAULT.seed, |seed| seed.int8()),
    })
}

/// Checks that `buckets` and `seed` are what they were in the group's first row.
#[inline(always)]
pub fn check_bucketing(call: Call, first: usize, before: Bucketing) -> Result<()> {
    let count = call.args.len();
    let same = count <= first
        || call.arg(first).is_some_and(|buckets| buckets.int4() as usize == before.buckets)
            && (count == first + 1 || call.arg(first + 1).is_some_and(|s| s.int8() == before.seed));
    if same { Ok(()) } else { Err(changed(before, bucketing(call, first)?)) }
}

/// The error for `buckets` or `seed` that differ between rows of a group.
#[cold]
pub fn changed(before: Bucketing, now: Bucketing) -> Error {
    let (name, before, now) = match before.buckets == now.buckets {
        true => ("seed", before.seed, now.seed),
        false => ("buckets", before.buckets as i64, now.buckets as i64),
    };
    Cause::InvalidArgument
        .error(format!("{name} must not change within a group, but went from {before} to {now}"))
}
