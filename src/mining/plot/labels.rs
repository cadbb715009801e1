//! The numbers and dates written on a chart.

use crate::mining::value::{Key, Kind, float_key, key_float};

/// A count with commas.
pub fn grouped(count: i64) -> String {
    let digits = count.unsigned_abs().to_string();
    let groups = digits.as_bytes().rchunks(3).rev().map(String::from_utf8_lossy);
    format!("{}{}", if count < 0 { "-" } else { "" }, groups.collect::<Vec<_>>().join(","))
}

/// A share as a percentage of three significant digits.
pub fn percent(share: f64) -> String {
    format!("{}%", significant(share * 100.0, 3))
}

fn significant(value: f64, digits: usize) -> String {
    match format!("{value:.*e}", digits - 1).parse::<f64>() {
        Ok(rounded) if !rounded.is_nan() => Kind::Double.decimal(float_key(rounded)),
        _ => value.to_string(),
    }
}

/// Round rates from zero to `highest` or just past it.
pub fn rate_ticks(highest: f64) -> Vec<f64> {
    let highest = if highest > 0.0 { highest } else { 1.0 };
    let power = 10f64.powf((highest / 5.0).log10().floor());
    let steps_to_top = |step: f64| (highest / step - 1e-9).ceil();
    let mut steps = [1.0, 2.0, 5.0].into_iter().map(|multiple| multiple * power);
    let step = steps.find(|&step| steps_to_top(step) <= 5.0).unwrap_or(10.0 * power);
    (0..=steps_to_top(step) as u32).map(|tick| f64::from(tick) * step).collect()
}

/// Labels for evenly spaced ones of `keys`, with their positions: as many as fit, and as short as
/// tells them apart. `fits` says whether labels of a length fit at a distance.
pub fn axis(
    kind: Kind,
    keys: &[Key],
    text: &dyn Fn(Key) -> String,
    fits: impl Fn(usize, usize) -> bool,
) -> Vec<(usize, String)> {
    let spaced = |step: usize| {
        // The ends are always labelled, and what is left over is spread among the gaps.
        let gaps = (keys.len() - 1) / step;
        let positions: Vec<usize> =
            (0..=gaps).map(|gap| gap * (keys.len() - 1) / gaps.max(1)).collect();
        let at_detail = |detail| {
            positions.iter().map(|&at| (at, label(kind, keys[at], text, detail))).collect()
        };
        let distinct =
            |labels: &Vec<(usize, String)>| labels.windows(2).all(|pair| pair[0].1 != pair[1].1);
        (0..15).map(at_detail).find(distinct).unwrap_or_default()
    };
    let fitting =
        |step| Some(spaced(step)).filter(|labels| labels.iter().all(|(_, l)| fits(step, l.len())));
    (1..=keys.len()).find_map(fitting).unwrap_or_default()
}

fn label(kind: Kind, key: Key, text: &dyn Fn(Key) -> String, detail: usize) -> String {
    if kind.is_float() {
        let value = key_float(key);
        let whole_digits = value.abs().log10().clamp(0.0, 15.0) as usize + 1;
        let digits = if whole_digits > 9 { 3 } else { whole_digits.max(3) };
        return [significant(value, digits + detail), text(key)]
            .into_iter()
            .min_by_key(String::len)
            .unwrap_or_default();
    }
    let full = text(key);
    // A timestamp shows its date, then its minutes too, then everything.
    match (full.find(':'), detail) {
        (Some(colon), 0) if !full.ends_with("BC") => full[..colon - 3].into(),
        (Some(colon), 1) if !full.ends_with("BC") => full[..colon + 3].into(),
        _ => full,
    }
}
