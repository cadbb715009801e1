//! The aggregate that carries out a scan plan on a remote server.
//!
//! Its arguments are the plan, whether the row may be in a range, the targets, and the inputs.
//! A function takes at most 100 arguments, so many targets come packed by `optrules_outcomes`.

use super::parallel;
use super::parallel::Parallel;
use crate::mining::runtime::{Result, codec, host};
use crate::mining::scan::{Level, Plan, Report, Scan};
use crate::mining::value::Outcome;
use crate::pg::call::arguments::required;
use crate::pg::decode::batches::{check_type, mismatch, outcome_readers};
use crate::pg::decode::{BatchReader, OutcomeReader};
use crate::pg::sys::call::export;
use crate::pg::sys::{Buffer, Call, Returned, Type, datum};

export! {
    optrules_scan_step = step;
    optrules_scan_serialize = parallel::serialize::<Scanning>;
    optrules_scan_combine = parallel::combine::<Scanning>;
    optrules_scan_final = parallel::serialize::<Scanning>;
    optrules_outcomes = pack;
    optrules_expect_type = expect_type;
}

const PLAN: usize = 1;
const FIRST_COLUMN: usize = 2;

struct Scanning {
    /// Taken by the first request for the report.
    scan: Option<Scan>,
    buffer: Buffer,
    reader: BatchReader,
}

/// True if the first argument has the type whose number is the second, and otherwise an error. The
/// [`Level::probe`] of each level up to this release's is any type.
fn expect_type(call: Call) -> Returned {
    match required(call.arg(1), "type")?.int8() {
        probe if (0..=Level::OWN as i64).contains(&probe) => {}
        declared => check_type(call.arg_type(0), Type::from_number(declared))?,
    }
    Ok(Some(true.into()))
}

fn types_from(call: Call, first: usize) -> Vec<Type> {
    (first..call.args.len()).map(|index| call.arg_type(index)).collect()
}

fn start(call: Call) -> Result<Scanning> {
    let (plan, rest): (Plan, _) = codec::decode_first(required(call.arg(PLAN), "plan")?.bytes())?;
    let (names, rest): (Vec<String>, _) =
        if rest.is_empty() { Default::default() } else { codec::decode_first(rest)? };
    let takes_stand_ins = !rest.is_empty() && codec::decode(rest)?;
    let types = types_from(call, FIRST_COLUMN);
    let mut reader = BatchReader::new(&types, 1, plan.targets, &plan.forms, &names)?;
    if !takes_stand_ins {
        reader.keep_long_values();
    }
    Ok(Scanning { scan: Some(Scan::new(plan)?), buffer: Buffer::new(&types), reader })
}

#[inline(always)]
fn step(call: Call) -> Returned {
    let state = call.state(start)?;
    if state.buffer.push(call.args.skip(FIRST_COLUMN)) {
        state.drain()?;
    }
    Ok(Some(state.datum()))
}

fn pack(call: Call) -> Returned {
    let readers = call.cache::<Vec<OutcomeReader>>();
    if readers.is_empty() {
        *readers = outcome_readers(&types_from(call, 0))?;
    }
    Ok(Some(datum::new_bytes(readers.len(), |bytes| {
        let outcomes: &mut [Outcome] = bytemuck::cast_slice_mut(bytes);
        for ((outcome, reader), value) in outcomes.iter_mut().zip(&*readers).zip(call.args.iter()) {
            *outcome = reader.outcome(value);
        }
    })))
}

impl Scanning {
    #[inline(never)]
    fn drain(&mut self) -> Result<()> {
        let scan = self.scan.as_mut().ok_or_else(mismatch)?;
        self.buffer.drain(|block| scan.add(self.reader.read(block)?)).unwrap_or(Ok(()))
    }
}

impl Parallel for Scanning {
    type Partial = Report;

    /// The aggregate is declared READ_WRITE, so the server asks only once.
    fn partial<R>(&mut self, read: impl FnOnce(&Report) -> R) -> R {
        let scan = self.drain().and_then(|()| self.scan.take().ok_or_else(mismatch));
        read(&scan.unwrap_or_else(|error| host::raise(error)).finish())
    }

    fn merge(sum: &mut Report, more: Report) -> Result<()> {
        sum.merge(more)
    }

    /// The table functions never group by anything, so there is nothing to spill.
    fn bytes(_: &Report) -> usize {
        0
    }
}
