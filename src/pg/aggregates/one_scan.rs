//! `bucketize` and `bucketize_totals` without cuts: they spool the rows and do the rest at the end.

use std::rc::{Rc, Weak};

use super::input;
use super::input::RowReader;
use crate::mining::bucket::{Bucketing, EntrySpool, ROWS, TOTALS, one_scan};
use crate::mining::runtime::{Result, Space};
use crate::pg::call::stored;
use crate::pg::sys::call::export;
use crate::pg::sys::{Call, Returned, file, settings};

export! {
    optrules_spool_rows = step::<ROWS>;
    optrules_spool_totals = step::<TOTALS>;
    optrules_spool_final = finish;
}

struct Spooling<const N: usize> {
    input: RowReader<N>,
    spool: EntrySpool<N>,
    bucketing: Bucketing,
}

fn start<const N: usize>(call: Call) -> Result<Spooling<N>> {
    // The groups that are alive together share a space. Its file goes with the last of them.
    let shared = call.cache::<Weak<Space>>();
    let space =
        shared.upgrade().unwrap_or_else(|| Rc::new(Space::new(settings::work_mem(), file::open)));
    *shared = Rc::downgrade(&space);
    let bucketing = input::bucketing(call, N + 1)?;
    Ok(Spooling { input: RowReader::new(call)?, spool: EntrySpool::new(space), bucketing })
}

#[inline(always)]
fn step<const N: usize>(call: Call) -> Returned {
    let state = call.state(start::<N>)?;
    input::check_bucketing(call, N + 1, state.bucketing)?;
    if let Some((key, tally)) = state.input.read(call)?
        && state.spool.push(key, tally)
    {
        state.charge(state.spool.bytes());
    }
    Ok(Some(state.datum()))
}

fn finish(call: Call) -> Returned {
    Ok(summarize::<ROWS>(call).or_else(|| summarize::<TOTALS>(call)))
}

fn summarize<const N: usize>(call: Call) -> Option<pgrx::pg_sys::Datum> {
    let state = call.arg(0)?.state::<Spooling<N>>()?;
    let Bucketing { buckets, seed } = state.bucketing;
    let (cuts, buckets) = one_scan::bucketize(&state.spool, state.input.reader.kind, buckets, seed);
    Some(stored::store(&state.input.summary(cuts, buckets)))
}
