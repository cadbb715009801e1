//! `segment_of`.

use crate::mining::runtime::{Cause, Result};
use crate::pg::features::{Columns, SavedSegments};
use crate::pg::sql::scanning;
use crate::pg::sys::call::export;
use crate::pg::sys::contexts::briefly;
use crate::pg::sys::{Call, Record, Returned, RowFormula, Value};

export! {
    optrules_segment_of = segment_of;
}

/// A join may bring several lists for each row in turn. A call site keeps this many.
const MOST_KEPT: usize = 32;

/// The expression for a list of segments, which is known by its [identity](Value::identity).
type Compiled = (Vec<u8>, RowFormula);

fn segment_of(call: Call) -> Returned {
    let (Some(item), Some(segments)) = (call.arg(0), call.arg(1)) else { return Ok(None) };
    let kept = call.cache::<Vec<Compiled>>();
    if kept.is_empty() {
        check_is_row(call)?;
    }
    let (item, identity) = (item.record(), segments.identity());
    let found = kept.iter().position(|(known, formula)| formula.fits(item) && known == identity);
    let at = match found {
        Some(at) => at,
        None => {
            let formula = compile(call, item, segments)?;
            if let Some((_, last)) = (kept.len() == MOST_KEPT).then(|| kept.pop()).flatten() {
                last.delete();
            }
            kept.insert(0, (identity.to_vec(), formula));
            0
        }
    };
    Ok(kept[at].1.evaluate(item).map(Value::datum))
}

#[cold]
fn check_is_row(call: Call) -> Result<()> {
    match call.arg_type(0) {
        of_type if of_type.is_composite() => Ok(()),
        of_type => Err(Cause::WrongType
            .error(format!("item must be a row, but it has type {}", of_type.name()))
            .with_hint("Pass a table's alias that no column has as its name, or write alias.*.")),
    }
}

#[cold]
fn compile(call: Call, item: Record, segments: Value) -> Result<RowFormula> {
    let sql = briefly(|| {
        let saved = SavedSegments::read(segments, &mut Columns::of_item(item))?;
        let mut sql = String::from("CASE WHEN false THEN 0");
        for (rank, selectors) in (1..).zip(saved.selectors()?) {
            sql += &format!(" WHEN {} THEN {rank}", briefly(|| scanning::test(&selectors))?);
        }
        Ok(sql + " END")
    })?;
    RowFormula::compile(call, item, &sql)
}
