//! `bucketize` and `bucketize_totals` with cuts: step 4 of Algorithm 3.1 alone, in parallel.

use std::rc::Rc;

use super::input::RowReader;
use super::parallel;
use super::parallel::Parallel;
use crate::mining::bucket::count::add_buckets;
use crate::mining::bucket::{BucketCounter, MAX_CUTS, ROWS, TOTALS, Tree, cuts};
use crate::mining::runtime::{Cause, Error, Result, host};
use crate::mining::summary::Summary;
use crate::mining::value::key::key_float;
use crate::mining::value::{Floor, Key, Kind};
use crate::pg::call::arguments::required;
use crate::pg::call::stored;
use crate::pg::decode::KeyReader;
use crate::pg::decode::reader::stored_kind_of;
use crate::pg::sys::call::export;
use crate::pg::sys::{Call, ContextOwned, Returned, Type, Value};

export! {
    optrules_count_rows = step::<ROWS>;
    optrules_count_rows_serialize = parallel::serialize::<Counting<ROWS>>;
    optrules_count_rows_combine = parallel::combine::<Counting<ROWS>>;
    optrules_count_rows_final = |call| parallel::finish::<Counting<ROWS>>(call, stored::store);
    optrules_count_totals = step::<TOTALS>;
    optrules_count_totals_serialize = parallel::serialize::<Counting<TOTALS>>;
    optrules_count_totals_combine = parallel::combine::<Counting<TOTALS>>;
    optrules_count_totals_final = |call| parallel::finish::<Counting<TOTALS>>(call, stored::store);
}

/// The argument `cuts`, ready for use. Groups with the same argument share one.
struct Cuts {
    identity: Vec<u8>,
    keys: Vec<Key>,
    tree: Rc<Tree>,
}

struct Counting<const N: usize> {
    input: RowReader<N>,
    counter: BucketCounter<N>,
    /// Whether the cuts still need checking in each row. It is also set for the first.
    must_check: bool,
    cuts: Rc<Cuts>,
}

fn start<const N: usize>(call: Call) -> Result<Counting<N>> {
    let input = RowReader::new(call)?;
    let cuts = shared_cuts(call, N + 1, input.reader.kind)?;
    Ok(Counting { input, counter: BucketCounter::new(cuts.tree.clone()), must_check: true, cuts })
}

#[inline(always)]
fn step<const N: usize>(call: Call) -> Returned {
    let state = call.state(start::<N>)?;
    if state.must_check {
        check_cuts(call, state)?;
    }
    if let Some((key, tally)) = state.input.read(call)? {
        state.counter.add(key, tally);
    }
    Ok(Some(state.datum()))
}

#[inline(never)]
fn check_cuts<const N: usize>(call: Call, state: &mut ContextOwned<Counting<N>>) -> Result<()> {
    if call.arg(0).is_none() {
        state.must_check = !call.is_constant_in_group(N + 1);

        let cuts = state.cuts.identity.len() + 2 * size_of_val(state.cuts.keys.as_slice());
        state.charge(state.counter.most_bytes() + cuts / (Rc::strong_count(&state.cuts) - 1));
    } else if required(call.arg(N + 1), "cuts")?.identity() != state.cuts.identity {
        let cuts = shared_cuts(call, N + 1, state.input.reader.kind)?;
        if cuts.keys != state.cuts.keys {
            return Err(cuts_changed());
        }
        state.cuts = cuts;
    }
    Ok(())
}

fn cuts_changed() -> Error {
    Cause::InvalidArgument.error("cuts must not change within a group").with_hint(
        "Pass the same array for every row, as in bucketize(x, y, (SELECT sample_cuts(x) FROM t)).",
    )
}

fn shared_cuts(call: Call, index: usize, kind: Kind) -> Result<Rc<Cuts>> {
    let argument = required(call.arg(index), "cuts")?;
    let (last, identity) = (call.cache::<Option<Rc<Cuts>>>(), argument.identity());
    if let Some(cuts) = last.as_ref().filter(|cuts| cuts.identity == identity) {
        return Ok(cuts.clone());
    }
    let keys = read_cuts(argument, kind)?;
    let tree = Rc::new(Tree::new(&keys));
    Ok(last.insert(Rc::new(Cuts { identity: host::copy(identity), keys, tree })).clone())
}

/// The keys of an array of cuts for values of `kind`, sorted and without repeats.
fn read_cuts(array: Value, kind: Kind) -> Result<Vec<Key>> {
    let (element, items) = array.array();
    // Dates and timestamps compare with each other, but with timestamptz only by a time zone.
    let family = |kind: Kind| (kind.is_temporal(), kind == Kind::Timestamptz);
    let Some(given) = stored_kind_of(element).filter(|&given| family(given) == family(kind)) else {
        return Err(Cause::WrongType
            .error(format!(
                "cuts of type {}[] do not fit values of type {}",
                element.name(),
                kind.name()
            ))
            .with_hint(format!("Cast the cuts to {}[].", kind.name())));
    };
    if items.len() > MAX_CUTS {
        let message =
            format!("cuts has {} elements, and at most {MAX_CUTS} are allowed", items.len());
        return Err(Cause::InvalidArgument.error(message));
    }
    let mut reader = KeyReader::new(given);
    let mut keys = host::with_capacity(items.len());
    for (index, &item) in items.iter().enumerate() {
        host::tick_at(index);
        let (Some(value), Some(key)) = (item, reader.key(item)) else {
            let what = if item.is_none() { "NULL" } else { "NaN" };
            return Err(
                Cause::InvalidArgument.error(format!("element {} of cuts is {what}", index + 1))
            );
        };
        let decimal = match given {
            _ if given == kind => {
                keys.push(key);
                continue;
            }
            Kind::Numeric => Type::NUMERIC.write(value),
            Kind::Real | Kind::Double if key_float(key).is_finite() => key_float(key).to_string(),
            _ => given.decimal(key),
        };
        // A cut below every value of the type separates nothing.
        if let Some(Floor::At(key) | Floor::Above(key)) = kind.floor(&decimal) {
            keys.push(key);
        }
    }
    Ok(cuts::normalize(keys))
}

impl<const N: usize> Parallel for Counting<N> {
    type Partial = Summary;

    fn partial<R>(&mut self, read: impl FnOnce(&Summary) -> R) -> R {
        read(&self.input.summary(host::copy(&self.cuts.keys), self.counter.buckets()))
    }

    fn merge(sum: &mut Summary, more: Summary) -> Result<()> {
        if sum.cuts != more.cuts {
            return Err(cuts_changed());
        }
        sum.population = sum.population.checked_add(more.population)?;
        sum.rounded |= more.rounded;
        sum.buckets = add_buckets(&sum.cuts, &sum.buckets, &more.buckets);
        Ok(())
    }

    fn bytes(sum: &Summary) -> usize {
        size_of_val(sum.cuts.as_slice()) + size_of_val(sum.buckets.as_slice())
    }
}
