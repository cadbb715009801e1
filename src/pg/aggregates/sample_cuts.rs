//! `sample_cuts`: steps 1 to 3 of Algorithm 3.1 alone, in parallel.

use pgrx::pg_sys::Datum;

use super::parallel::Parallel;
use super::{input, parallel};
use crate::mining::bucket::{Bucketing, Sampler, ValueSample};
use crate::mining::runtime::{Result, host};
use crate::mining::value::Kind;
use crate::pg::decode::KeyReader;
use crate::pg::decode::reader::{key_datum, sql_type};
use crate::pg::sys::call::export;
use crate::pg::sys::{Call, Returned, array};

export! {
    optrules_sample_step = step;
    optrules_sample_serialize = parallel::serialize::<Sampling>;
    optrules_sample_combine = parallel::combine::<Sampling>;
    optrules_sample_final = |call| parallel::finish::<Sampling>(call, cuts_array);
}

const OPTIONS: usize = 2;

struct Sampling {
    reader: KeyReader,
    sampler: Sampler,
    bucketing: Bucketing,
}

fn start(call: Call) -> Result<Sampling> {
    let bucketing = input::bucketing(call, OPTIONS)?;
    let sampler = Sampler::new(bucketing.buckets, bucketing.seed);
    Ok(Sampling { reader: input::value_reader(call)?, sampler, bucketing })
}

#[inline(always)]
fn step(call: Call) -> Returned {
    let state = call.state(start)?;
    if call.arg(0).is_none() {
        state.charge(state.sampler.most_bytes());
    }
    input::check_bucketing(call, OPTIONS, state.bucketing)?;
    if let Some(key) = state.reader.key(call.arg(1)) {
        state.sampler.offer(key, 1);
    }
    Ok(Some(state.datum()))
}

fn cuts_array((kind, sampled): &(Kind, ValueSample)) -> Datum {
    let cuts = sampled.clone().into_cuts(*kind);
    let items = cuts.into_iter().enumerate().map(|(index, key)| {
        host::tick_at(index);
        key_datum(*kind, key)
    });
    array::of(sql_type(*kind), items.collect())
}

impl Parallel for Sampling {
    type Partial = (Kind, ValueSample);

    fn partial<R>(&mut self, read: impl FnOnce(&Self::Partial) -> R) -> R {
        read(&(self.reader.kind, self.sampler.clone().finish()))
    }

    fn merge((_, sum): &mut Self::Partial, (_, more): Self::Partial) -> Result<()> {
        let [before, now] = [&*sum, &more].map(|s| Bucketing { buckets: s.buckets, seed: s.seed });
        if before != now {
            return Err(input::changed(before, now));
        }
        sum.merge(more);
        Ok(())
    }

    fn bytes((_, sum): &Self::Partial) -> usize {
        sum.bytes()
    }
}
