//! The steps that all parallel aggregates share.
//!
//! A worker sends a *partial* result of its rows, and the leader adds these up. So a final function
//! gets either the state that read the rows, or a sum of partial results.

use serde::Serialize;
use serde::de::DeserializeOwned;

use crate::mining::runtime::{Result, codec, host};
use crate::pg::sys::call::export;
use crate::pg::sys::{Call, Returned, datum};

export! {
    optrules_deserialize = deserialize;
}

/// The state of a parallel aggregate while it reads rows.
pub trait Parallel: 'static {
    /// What is known of some rows.
    type Partial: Serialize + DeserializeOwned + 'static;

    /// Shows `read` what is known of the rows so far.
    fn partial<R>(&mut self, read: impl FnOnce(&Self::Partial) -> R) -> R;

    /// Adds `more` to `sum`.
    fn merge(sum: &mut Self::Partial, more: Self::Partial) -> Result<()>;

    /// The memory that a sum holds.
    fn bytes(sum: &Self::Partial) -> usize;
}

/// A partial result on its way to the combine function, which knows its type.
struct Parcel(Vec<u8>);

/// A sum of partial results.
struct Sum<A: Parallel>(Option<A::Partial>);

/// Returns what `read` makes of the state, or NULL if there were no rows.
pub fn finish<A: Parallel>(
    call: Call,
    read: impl FnOnce(&A::Partial) -> pgrx::pg_sys::Datum,
) -> Returned {
    let Some(state) = call.arg(0) else { return Ok(None) };
    Ok(match state.state::<A>() {
        Some(reading) => Some(reading.partial(read)),
        None => state.state::<Sum<A>>().and_then(|sum| sum.0.as_ref()).map(read),
    })
}

/// The state as a `bytea`.
pub fn serialize<A: Parallel>(call: Call) -> Returned {
    finish::<A>(call, |partial| datum::from_bytes(&codec::encode(partial)))
}

fn deserialize(call: Call) -> Returned {
    Ok(call.arg(0).map(|bytes| call.hold_briefly(Parcel(host::copy(bytes.bytes())))))
}

/// Adds a worker's partial result, which is NULL if it had no rows.
pub fn combine<A: Parallel>(call: Call) -> Returned {
    let Some(parcel) = call.arg(1).and_then(|state| state.state::<Parcel>()) else {
        return Ok(call.arg(0).map(|state| state.datum()));
    };
    let more = codec::decode(&std::mem::take(&mut parcel.0))?;
    let state = call.state(|_| Ok(Sum::<A>(None)))?;
    match &mut state.0 {
        Some(sum) => A::merge(sum, more)?,
        none => *none = Some(more),
    }
    state.charge(state.0.as_ref().map_or(0, A::bytes));
    Ok(Some(state.datum()))
}
