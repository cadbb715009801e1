//! Scales with round ticks, and labels along an axis that never overlap.

use maud::{Markup, html};

use super::canvas::{MUTED, SMALL, fit, line, text, width};
use super::labels;
use super::labels::FULL_DETAIL;

/// What an average is.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Quantity {
    /// The share of hits.
    #[default]
    Share,
    /// The average of a measure.
    Number,
}

impl Quantity {
    /// An average as text.
    pub fn show(self, average: f64) -> String {
        match self {
            Quantity::Share => labels::percent(average),
            Quantity::Number => labels::number(average),
        }
    }
}

/// A linear scale that holds zero and ends on round numbers.
pub struct ValueAxis {
    pub ticks: Vec<f64>,
}

impl ValueAxis {
    /// The scale for some values.
    pub fn over(values: impl Iterator<Item = f64>) -> ValueAxis {
        let usable = values.filter(|value| value.is_normal()).map(|v| v.clamp(-1e300, 1e300));
        let (low, high) = usable.fold((0.0, 0.0), |(low, high), v| (v.min(low), v.max(high)));
        let high = if high - low > 1e-300 { high } else { 1.0 };
        let power = 10f64.powf(((high - low) / 5.0).log10().floor());
        let ends = |step: f64| [(low / step + 1e-9).floor(), (high / step - 1e-9).ceil()];
        let mut steps = [1.0, 2.0, 5.0, 10.0].into_iter().map(|multiple| multiple * power);
        let step = steps.find(|&step| ends(step)[1] - ends(step)[0] <= 5.0).unwrap_or(20.0 * power);
        let [first, last] = ends(step).map(|end| end as i32);
        ValueAxis { ticks: (first..=last).map(|tick| f64::from(tick) * step).collect() }
    }

    /// Where a value lies between the places of the first and the last tick.
    pub fn place(&self, value: f64, [start, end]: [f64; 2]) -> f64 {
        let (low, high) = (self.ticks[0], self.ticks[self.ticks.len() - 1]);
        let share = (value - low) / (high - low);
        start + (end - start) * if share.is_nan() { 0.0 } else { share.clamp(0.0, 1.0) }
    }
}

/// A label that is wanted at a place on an axis.
pub struct Wish<'a> {
    pub at: f64,
    pub text: &'a str,
}

/// A label that found room.
pub struct Label {
    /// The place that it names.
    pub at: f64,
    /// Its own middle, which differs near the ends of the axis.
    pub middle: f64,
    pub text: String,
}

/// The labels that fit between `limits`, as short as tells them apart. Earlier wishes come first.
/// `extent` is the room that a label takes, with its share of the gaps.
pub fn arrange(wishes: &[Wish], limits: [f64; 2], extent: impl Fn(&str) -> f64) -> Vec<Label> {
    let at_detail = |detail: usize| {
        let mut placed: Vec<(Label, f64)> = Vec::new();
        for wish in wishes {
            let text = labels::brief(wish.text, detail);
            let half = extent(&text) / 2.0;
            let middle = wish.at.max(limits[0] + half).min(limits[1] - half);
            if placed.iter().all(|(other, room)| (other.middle - middle).abs() >= half + room) {
                if detail < FULL_DETAIL && placed.iter().any(|(other, _)| other.text == text) {
                    return None;
                }
                placed.push((Label { at: wish.at, middle, text }, half));
            }
        }
        Some(placed.into_iter().map(|(label, _)| label).collect())
    };
    (0..=FULL_DETAIL).find_map(at_detail).unwrap_or_default()
}

/// Ticks and labels under a level axis at the height `y`.
pub fn under(wishes: &[Wish], limits: [f64; 2], y: f64) -> Markup {
    let shown = |label: &str| fit(label, SMALL, (limits[1] - limits[0]) / 2.0);
    html! {
        @for label in arrange(wishes, limits, |label| width(&shown(label), SMALL) + 8.0) {
            (line([label.at, y, label.at, y + 5.0], MUTED))
            (text([label.middle, y + 18.0], "middle", SMALL, MUTED, &shown(&label.text)))
        }
    }
}
