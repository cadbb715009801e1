//! `merge_counts`: adds stored summaries, in parallel.

use super::parallel;
use super::parallel::Parallel;
use crate::mining::runtime::Result;
use crate::mining::summary::Merger;
use crate::pg::call::stored;
use crate::pg::sys::call::export;
use crate::pg::sys::{Call, Returned};

export! {
    optrules_merge_step = step;
    optrules_merge_serialize = parallel::serialize::<Merger>;
    optrules_merge_combine = parallel::combine::<Merger>;
    optrules_merge_final = |call| parallel::finish::<Merger>(call, |sum| stored::store(&sum.summary()));
}

fn step(call: Call) -> Returned {
    let Some(counts) = call.arg(1) else { return Ok(call.arg(0).map(|state| state.datum())) };
    let more = Merger::from(stored::load(counts)?);
    let state = match call.arg(0).and_then(|state| state.state::<Merger>()) {
        Some(sum) => sum.merge(more).map(|()| sum)?,
        None => call.state(|_| Ok(more))?,
    };
    state.charge(state.bytes());
    Ok(Some(state.datum()))
}

impl Parallel for Merger {
    type Partial = Merger;

    fn partial<R>(&mut self, read: impl FnOnce(&Merger) -> R) -> R {
        read(self)
    }

    fn merge(sum: &mut Merger, more: Merger) -> Result<()> {
        sum.merge(more)
    }

    fn bytes(sum: &Merger) -> usize {
        sum.bytes()
    }
}
