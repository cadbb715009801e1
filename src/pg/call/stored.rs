//! The type `bucket_counts`. A stored value is its binary form, and is validated at every read.

use pgrx::pg_sys::Datum;

use super::arguments::required;
use crate::mining::runtime::Result;
use crate::mining::summary::{Summary, binary, text};
use crate::pg::sys::call::export;
use crate::pg::sys::{Call, Returned, Value, datum};

export! {
    optrules_counts_in = input;
    optrules_counts_out = output;
    optrules_counts_recv = receive;
    optrules_counts_send = send;
}

/// The summary in a `bucket_counts`.
pub fn load(value: Value) -> Result<Summary> {
    binary::read(value.bytes())
}

/// A `bucket_counts`.
pub fn store(summary: &Summary) -> Datum {
    datum::from_bytes(&binary::write(summary))
}

fn input(call: Call) -> Returned {
    Ok(Some(store(&text::read(required(call.arg(0), "counts")?.cstring())?)))
}

fn output(call: Call) -> Returned {
    Ok(Some(datum::from_cstring(&text::write(&load(required(call.arg(0), "counts")?)?))))
}

fn receive(call: Call) -> Returned {
    Ok(Some(store(&binary::read(required(call.arg(0), "counts")?.take_message())?)))
}

fn send(call: Call) -> Returned {
    Ok(Some(store(&load(required(call.arg(0), "counts")?)?)))
}
