//! `plot_region`: the heat map of a region.

use super::cells;
use crate::mining::plot::{Caption, HeatMap};
use crate::pg::sys::call::export;
use crate::pg::sys::contexts::briefly;
use crate::pg::sys::{Call, Returned, Type, Value, datum};

export! {
    optrules_plot_region = plot_region;
}

/// A user can build a region by hand, so any field may be NULL.
fn plot_region(call: Call) -> Returned {
    let Some(region) = call.value("region", None) else { return Ok(None) };
    let name =
        |field, default: &str| briefly(|| region.field(field).map_or(default.into(), Value::text));
    let float = |field| briefly(|| region.field(field).map(Value::float8));
    let cells = briefly(|| region.field(c"cells").map(|json| Type::JSONB.write(json)));
    let cells = cells.map(|json| cells::read(&json));
    let map = HeatMap {
        attributes: [&name(c"x_attribute", "x"), &name(c"y_attribute", "y")],
        target: &name(c"target", "outcome"),
        figures: Caption {
            rows: briefly(|| region.field(c"row_count").map(Value::int8)),
            support: float(c"support"),
            confidence: float(c"confidence"),
            lift: float(c"lift"),
            p_value: float(c"p_value"),
        },
        cells: &cells.transpose()?.unwrap_or_default(),
    };
    Ok(Some(datum::from_text(&map.svg())))
}
