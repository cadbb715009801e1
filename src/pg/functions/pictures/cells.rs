//! The column `cells` of a region: its grid as JSON.

use pgrx::pg_sys::Datum;
use serde::{Deserialize, Serialize};
use serde_json::value::RawValue;

use crate::mining::accumulate::MAX_STRIPS;
use crate::mining::plot::HeatCell;
use crate::mining::region::{Region, SurveyedGrid};
use crate::mining::runtime::{Cause, Result, host};
use crate::mining::stats::Tally;
use crate::mining::value::{Key, Kind};
use crate::pg::sql::range;
use crate::pg::sys::json;

/// Bounds stay as they are written, so that no digit of a `bigint` is lost. The members are in
/// the order of `jsonb`, which saves it a sort.
#[derive(Serialize, Deserialize)]
struct CellJson<'a> {
    x: usize,
    y: usize,
    hits: i64,
    rows: i64,
    #[serde(borrow)]
    x_low: &'a RawValue,
    y_low: &'a RawValue,
    inside: bool,
    x_high: &'a RawValue,
    y_high: &'a RawValue,
}

/// A number where the value reads as one. Dates, times and infinities are text.
fn bound(kind: Kind, key: Key) -> Box<RawValue> {
    let text = range::text(kind, key);
    let quoted = |_| serde_json::value::to_raw_value(&text);
    RawValue::from_string(text.clone()).or_else(quoted).unwrap_or_default()
}

/// The cells that have rows or are in the region, as `jsonb`.
pub fn write(kinds: [Kind; 2], counted: &SurveyedGrid, region: &Region) -> Datum {
    let [xs, ys] = [0, 1].map(|axis| {
        let strips = counted.sides[axis].strips.iter();
        Vec::from_iter(
            strips.map(|strip| [strip.low, strip.high].map(|key| bound(kinds[axis], key))),
        )
    });
    let cells = counted.cells.iter().enumerate().filter_map(|(cell, totals)| {
        host::tick_at(cell);
        let (x, y) = (cell / ys.len(), cell % ys.len());
        let [x_low, x_high] = xs[x].each_ref().map(|end| &**end);
        let [y_low, y_high] = ys[y].each_ref().map(|end| &**end);
        let (Tally { weight: rows, total: hits }, inside) = (totals.tally(), region.has(x, y));
        let cell =
            CellJson { x: x + 1, y: y + 1, x_low, x_high, y_low, y_high, rows, hits, inside };
        (rows > 0 || inside).then_some(cell)
    });
    json::array(cells.clone().count(), cells.filter_map(|cell| serde_json::to_string(&cell).ok()))
}

/// The cells to draw. A user can write them by hand.
pub fn read(json: &str) -> Result<Vec<HeatCell>> {
    let invalid = |fault: &str| {
        Cause::InvalidArgument
            .error(format!("the cells of the region are not valid: {fault}"))
            .with_hint("Pass a whole row of optimized_region.")
    };
    let cells: Vec<CellJson> = serde_json::from_str(json).map_err(|e| invalid(&e.to_string()))?;
    let mut is_taken = vec![false; MAX_STRIPS * MAX_STRIPS];
    let mut all = Tally::default();
    let mut check = |cell: CellJson| {
        host::tick();
        let CellJson { x, y, rows, hits, inside, .. } = cell;
        let (place, tally) =
            ([x, y].map(|at| at.wrapping_sub(1)), Tally { weight: rows, total: hits });
        if place.iter().any(|&at| at >= MAX_STRIPS) {
            return Err(invalid(&format!("({x}, {y}) is no place from 1 to {MAX_STRIPS}")));
        } else if std::mem::replace(&mut is_taken[place[0] * MAX_STRIPS + place[1]], true) {
            return Err(invalid(&format!("({x}, {y}) occurs twice")));
        } else if !tally.is_possible() {
            return Err(invalid(&format!("({x}, {y}) has {hits} hits in {rows} rows")));
        }
        all = all.checked_add(tally)?;
        let text = |end: &RawValue| {
            serde_json::from_str(end.get()).unwrap_or_else(|_| end.get().to_owned())
        };
        let ends =
            [[cell.x_low, cell.x_high], [cell.y_low, cell.y_high]].map(|ends| ends.map(text));
        Ok(HeatCell { place, ends, tally, inside })
    };
    let mut checked = host::with_capacity(cells.len());
    cells.into_iter().try_for_each(|cell| check(cell).map(|cell| checked.push(cell)))?;
    Ok(checked)
}
