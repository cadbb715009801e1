//! The aggregate behind the table functions, which carries out a scan plan wherever the rows are.
//!
//! Its arguments are the plan, whether the row may be in a range, the targets, and the attributes.
//! A function takes at most 100 arguments, so many targets come packed by `optrules_outcomes`.

use super::handover;
use super::parallel::{self, Parallel, Sum};
use crate::mining::error::{Cause, Error, Result};
use crate::mining::host;
use crate::mining::scan::{Plan, Report, Scan, wire};
use crate::mining::value::outcome::Outcome;
use crate::pg::arguments::required;
use crate::pg::reader::{KeyReader, OutcomeReader, sql_type};
use crate::pg::sys::call::{Call, Returned, export};
use crate::pg::sys::datum::{self, Row};
use crate::pg::sys::types::Type;

export! {
    optrules_scan_step = step;
    optrules_scan_serialize = parallel::serialize::<Scanning>;
    optrules_scan_combine = parallel::combine::<Scanning>;
    optrules_scan_final = finish;
    optrules_outcomes = pack;
    optrules_expect_type = expect_type;
}

const PLAN: usize = 1;
const ADMITTED: usize = 2;
const TARGETS: usize = 3;

/// The most targets or packs, plus attributes, in one call of the aggregate.
pub const MAX_COLUMNS: usize = 100 - TARGETS;
/// The most targets in a pack.
pub const PACK: usize = 100;

struct Scanning {
    /// Taken by the first request for the report.
    scan: Option<Scan>,
    /// For no targets if they come in packs.
    targets: Readers,
    outcomes: Vec<Outcome>,
    attributes: Vec<KeyReader>,
    first_attribute: usize,
}

fn mismatch() -> Error {
    Cause::InvalidArgument.error("the columns of a scan do not fit its plan")
}

/// A foreign table may declare another type than its remote column has.
fn check_type(actual: Type, declared: Type) -> Result<()> {
    if actual.reads_as(declared) {
        return Ok(());
    }
    Err(Cause::WrongType
        .error(format!("a remote column of type {} is declared with another type", actual.name()))
        .with_hint("Give the foreign table the types of the remote one."))
}

/// True if the first argument has the type whose number is the second, and otherwise an error.
fn expect_type(call: Call) -> Returned {
    let declared = Type::from_number(required(call.arg(1), "type")?.int8());
    check_type(call.arg_type(0), declared).map(|()| Some(true.into()))
}

fn start(call: Call) -> Result<Scanning> {
    let plan: Plan = wire::decode(required(call.arg(PLAN), "plan")?.bytes())?;
    let first_attribute = call.args.len().checked_sub(plan.kinds.len()).filter(|&at| at >= TARGETS);
    let first_attribute = first_attribute.ok_or_else(mismatch)?;
    for (index, &kind) in (first_attribute..).zip(&plan.kinds) {
        check_type(call.arg_type(index), sql_type(kind))?;
    }
    let attributes = plan.kinds.iter().copied().map(KeyReader::new).collect();

    let given = TARGETS..first_attribute;
    let packed = given.clone().all(|index| call.arg_type(index) == Type::BYTEA);
    let targets = if packed { Readers::default() } else { Readers::new(call, given.clone())? };
    if given.len() != if packed { plan.targets.div_ceil(PACK) } else { plan.targets } {
        return Err(mismatch());
    }
    let outcomes = vec![Outcome::NULL; plan.targets];
    Ok(Scanning { scan: Some(Scan::new(plan)?), targets, outcomes, attributes, first_attribute })
}

/// The readers of some targets.
#[derive(Default)]
struct Readers {
    each: Vec<OutcomeReader>,
    all_boolean: bool,
}

impl Readers {
    fn new(call: Call, arguments: std::ops::Range<usize>) -> Result<Readers> {
        let reader = |index| OutcomeReader::of(call.arg_type(index)).ok_or_else(mismatch);
        let each: Vec<OutcomeReader> = arguments.map(reader).collect::<Result<_>>()?;
        Ok(Readers {
            all_boolean: each.iter().all(|&reader| reader == OutcomeReader::Boolean),
            each,
        })
    }

    /// Fills `outcomes`, one for each target, from the first of `values`.
    #[inline(always)]
    fn read(&self, values: Row, outcomes: &mut [Outcome]) {
        if self.all_boolean {
            for (outcome, (known, hit)) in outcomes.iter_mut().zip(values.booleans()) {
                *outcome = Outcome::from_nullable(known, hit);
            }
        } else {
            for ((outcome, reader), value) in outcomes.iter_mut().zip(&self.each).zip(values.iter())
            {
                *outcome = reader.outcome(value);
            }
        }
    }
}

#[inline(always)]
fn step(call: Call) -> Returned {
    let state = call.state(start)?;
    let admitted = call.arg(ADMITTED).is_some_and(|admitted| admitted.bool());
    let Scanning { scan, targets, attributes, .. } = &mut **state;
    match (scan, targets.each.as_slice(), attributes.as_mut_slice()) {
        (Some(scan), [target], [attribute]) if scan.takes_pairs() => scan.add_pair(
            admitted,
            target.outcome(call.arg(TARGETS)),
            #[inline(always)]
            || attribute.key(call.arg(TARGETS + 1)),
        ),
        _ => add_any_row(state, admitted, call.args)?,
    }
    Ok(Some(state.datum()))
}

/// Kept apart, so that the rows of a single pair do not pay for its registers.
#[inline(never)]
fn add_any_row(scanning: &mut Scanning, admitted: bool, args: Row) -> Result<()> {
    let Scanning { scan, targets, outcomes, attributes, first_attribute } = scanning;
    if targets.each.is_empty() {
        unpack(args.skip(TARGETS), outcomes)?;
    } else {
        targets.read(args.skip(TARGETS), outcomes);
    }
    let values = args.skip(*first_attribute);
    let scan = scan.as_mut().ok_or_else(mismatch)?;
    scan.add(
        admitted,
        outcomes,
        #[inline(always)]
        |index| attributes[index].key(values.get(index)),
    );
    Ok(())
}

fn pack(call: Call) -> Returned {
    let readers = call.cache::<Readers>();
    if readers.each.is_empty() {
        *readers = Readers::new(call, 0..call.args.len())?;
    }
    let fill = |bytes: &mut [u8]| readers.read(call.args, bytemuck::cast_slice_mut(bytes));
    Ok(Some(datum::new_bytes(readers.each.len(), fill)))
}

#[inline(never)]
fn unpack(packs: Row, outcomes: &mut [Outcome]) -> Result<()> {
    for (outcomes, pack) in outcomes.chunks_mut(PACK).zip(packs.iter()) {
        let bytes = pack.map(|pack| pack.bytes()).filter(|bytes| bytes.len() == outcomes.len());
        outcomes.copy_from_slice(bytemuck::cast_slice(bytes.ok_or_else(mismatch)?));
    }
    Ok(())
}

fn finish(call: Call) -> Returned {
    let Some(state) = call.arg(0) else { return Ok(None) };
    let report = match state.state::<Scanning>() {
        Some(scanning) => scanning.take_report(),
        None => state.state::<Sum<Scanning>>().and_then(|sum| sum.0.take()),
    };
    Ok(Some(datum::from_bytes(&handover::send(report.ok_or_else(mismatch)?))))
}

impl Scanning {
    /// The aggregate is declared READ_WRITE, so the server asks only once.
    fn take_report(&mut self) -> Option<Report> {
        let rounded = self.attributes.iter().map(|reader| reader.rounded).collect();
        self.scan.take().map(|scan| scan.finish(rounded))
    }
}

impl Parallel for Scanning {
    type Partial = Report;

    fn partial<R>(&mut self, read: impl FnOnce(&Report) -> R) -> R {
        read(&self.take_report().unwrap_or_else(|| host::raise(mismatch())))
    }

    fn merge(sum: &mut Report, more: Report) -> Result<()> {
        sum.merge(more)
    }

    /// The table functions never group by anything, so there is nothing to spill.
    fn bytes(_: &Report) -> usize {
        0
    }
}
