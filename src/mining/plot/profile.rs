//! An average along one column, as bars.
//!
//! Along values, a bar is as wide as its share of the rows. So the axis follows the data however
//! skewed that is, and a bar's area is its share of the hits. Categories get a line each.

use maud::{Markup, html};

use super::axis::{ValueAxis, Wish};
use super::canvas::{
    CHOSEN, GRID, INK, MUTED, PLAIN, SHADE, SMALL, dashed, fit, line, rectangle, text, width,
};
use super::labels::portion;
use super::{Quantity, axis, labels};

/// Which rows a bar stands for.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum BarRole {
    /// Those from one value to another.
    Values([String; 2]),
    /// Those of a category, or with a code for "none", or with no value.
    Group(String),
}

impl BarRole {
    /// The rows with NULL or NaN.
    pub fn missing() -> BarRole {
        BarRole::Group("(missing)".into())
    }

    fn name(&self) -> String {
        match self {
            BarRole::Values(ends) => labels::range(ends),
            BarRole::Group(name) => name.clone(),
        }
    }
}

/// Some rows.
#[derive(Clone, Debug)]
pub struct Bar {
    /// Which they are.
    pub part: BarRole,
    /// How many, unless they are weighted.
    pub rows: Option<i64>,
    /// Their share of the population.
    pub share: f64,
    /// Their share of hits, or their average of a measure.
    pub average: f64,
    /// Whether they are in the rule.
    pub chosen: bool,
}

/// Joins neighbouring stretches of values where one has less than the share `thin`.
pub fn thicken(bars: &[Bar], thin: f64) -> Vec<Bar> {
    let mut bars = bars.to_vec();
    bars.dedup_by(|next, bar| {
        let share = bar.share + next.share;
        let (BarRole::Values([_, high]), BarRole::Values([_, further])) =
            (&mut bar.part, &mut next.part)
        else {
            return false;
        };
        let joins =
            bar.chosen == next.chosen && bar.share.min(next.share) < thin && share < 4.0 * thin;
        if joins {
            std::mem::swap(high, further);
            bar.average = bar.average * (bar.share / share) + next.average * (next.share / share);
            (bar.share, bar.rows) = (share, bar.rows.zip(next.rows).map(|(a, b)| a + b));
        }
        joins
    });
    bars
}

/// The bars of a column: values in order, then groups.
pub struct ProfileChart<'a> {
    pub bars: &'a [Bar],
    /// The population's average.
    pub overall: f64,
    pub unit: Quantity,
}

/// The room that [`ProfileChart::along`] needs under its axis.
pub const FOOT: f64 = 50.0;
/// The height of a line of [`ProfileChart::listed`].
pub const LINE: f64 = 19.0;
/// What sets a group apart from the bar before it.
const GAP: f64 = 6.0;

impl ProfileChart<'_> {
    /// What the shares are shares of.
    fn whole(&self) -> &'static str {
        if self.bars.iter().all(|bar| bar.rows.is_some()) { "rows" } else { "weight" }
    }

    fn scale(&self) -> ValueAxis {
        // A sliver with a wild average would flatten all the others.
        let telling = self.bars.iter().filter(|bar| bar.chosen || bar.share >= 0.002);
        ValueAxis::over(telling.map(|bar| bar.average).chain([self.overall]))
    }

    fn bar(&self, bar: &Bar, frame: [f64; 4]) -> Markup {
        let rows = bar.rows.map_or(format!("{} of the weight", portion(bar.share)), labels::rows);
        let link = if self.unit == Quantity::Share { "of" } else { "over" };
        let tip = format!("{}: {} {link} {rows}", bar.part.name(), self.unit.show(bar.average));
        rectangle(frame, if bar.chosen { CHOSEN } else { PLAIN }, Some(&tip))
    }

    /// Upright bars between the heights `top` and `bottom`, with their labels within `limits`.
    pub fn along(&self, limits: [f64; 2], [top, bottom]: [f64; 2]) -> Markup {
        let scale = self.scale();
        let y = |average: f64| scale.place(average, [bottom, top]);
        let widest = scale.ticks.iter().map(|&tick| width(&self.unit.show(tick), SMALL));
        let (left, right) = (limits[0] + widest.fold(0.0, f64::max) + 6.0, limits[1] - 2.0);
        let spans = self.spans([left, right]);
        let parts = self.parts(&spans);
        html! {
            @for &(_, [from, to], _) in parts.iter().filter(|(chosen, ..)| *chosen) {
                (rectangle([from, top, to - from, bottom - top], SHADE, None))
            }
            @for &tick in &scale.ticks {
                (line([left, y(tick), right, y(tick)], if tick == 0.0 { MUTED } else { GRID }))
                (text([left - 6.0, y(tick) + 4.0], "end", SMALL, MUTED, &self.unit.show(tick)))
            }
            @for (bar, &[from, to]) in self.bars.iter().zip(&spans) {
                // A bar keeps a sliver however flat or thin it is, to show that it has rows.
                @let height = (y(bar.average) - y(0.0)).abs().max(1.5);
                @let upper = if bar.average < 0.0 { y(0.0) } else { y(0.0) - height };
                (self.bar(bar, [from + 0.4, upper, (to - from - 0.8).max(1.0), height]))
            }
            (dashed([left, y(self.overall), right, y(self.overall)]))
            (axis::under(&self.wishes(&spans), limits, bottom))
            (self.shares(&parts, limits, bottom + 27.0))
        }
    }

    /// Where each bar starts and ends.
    fn spans(&self, [left, right]: [f64; 2]) -> Vec<[f64; 2]> {
        let is_apart =
            |index: usize| index > 0 && matches!(self.bars[index].part, BarRole::Group(_));
        let gaps = (0..self.bars.len()).filter(|&index| is_apart(index)).count() as f64;
        let gap = GAP.min((right - left) / 4.0 / gaps);
        let (room, mut x) = (right - left - gap * gaps, left);
        let span = |(index, bar): (usize, &Bar)| {
            let from = x + if is_apart(index) { gap } else { 0.0 };
            x = from + room * bar.share;
            [from, x]
        };
        self.bars.iter().enumerate().map(span).collect()
    }

    /// The stretches in and out of the rule, and the groups: whether chosen, where, and what share.
    fn parts(&self, spans: &[[f64; 2]]) -> Vec<(bool, [f64; 2], f64)> {
        let placed: Vec<(&Bar, &[f64; 2])> = self.bars.iter().zip(spans).collect();
        let stretches = placed.chunk_by(|(a, _), (b, _)| {
            a.chosen == b.chosen && matches!(b.part, BarRole::Values(_))
        });
        let part = |bars: &[(&Bar, &[f64; 2])]| {
            let share = bars.iter().map(|(bar, _)| bar.share).sum();
            (bars[0].0.chosen, [bars[0].1[0], bars[bars.len() - 1].1[1]], share)
        };
        stretches.map(part).collect()
    }

    /// A label names a bar that has one value, and otherwise an edge. Large groups come first,
    /// and then the rule's ends.
    fn wishes(&self, spans: &[[f64; 2]]) -> Vec<Wish<'_>> {
        let mut ranked: Vec<(u8, Wish)> = Vec::new();
        for (index, (bar, &[from, to])) in self.bars.iter().zip(spans).enumerate() {
            let rank = |beside: Option<&Bar>| match beside
                .filter(|other| matches!(other.part, BarRole::Values(_)))
            {
                Some(other) if bar.chosen && !other.chosen => 1,
                Some(_) if bar.share > 0.1 => 3,
                Some(_) => 4,
                None => 2,
            };
            let before = rank(index.checked_sub(1).map(|index| &self.bars[index]));
            let after = rank(self.bars.get(index + 1));
            let middle = from.midpoint(to);
            match &bar.part {
                BarRole::Group(text) => {
                    ranked.push((u8::from(bar.share < 0.05), Wish { at: middle, text }))
                }
                BarRole::Values([text, high]) if text == high => {
                    ranked.push((before.min(after), Wish { at: middle, text }))
                }
                BarRole::Values([low, high]) => {
                    ranked.push((before, Wish { at: from, text: low }));
                    ranked.extend((after < 3).then_some((after, Wish { at: to, text: high })));
                }
            }
        }
        ranked.sort_by_key(|&(rank, _)| rank);
        ranked.into_iter().map(|(_, wish)| wish).collect()
    }

    /// A rule under each part, with its share of the rows.
    fn shares(&self, parts: &[(bool, [f64; 2], f64)], limits: [f64; 2], y: f64) -> Markup {
        let mut ranked = parts.to_vec();
        ranked.sort_by(|a, b| b.0.cmp(&a.0).then(b.2.total_cmp(&a.2)));
        let caption = |&(_, [from, to], share): &(bool, [f64; 2], f64)| {
            let long = format!("{} of {}", portion(share), self.whole());
            if width(&long, SMALL) < to - from { long } else { portion(share) }
        };
        let captions: Vec<String> = ranked.iter().map(caption).collect();
        let wishes = ranked.iter().zip(&captions);
        let wishes: Vec<Wish> = wishes
            .map(|((_, [from, to], _), text)| Wish { at: from.midpoint(*to), text })
            .collect();
        html! {
            @for &(chosen, [from, to], _) in parts {
                @let frame = [from + 0.4, y, (to - from - 0.8).max(1.0), 3.0];
                (rectangle(frame, if chosen { CHOSEN } else { PLAIN }, None))
            }
            @for label in axis::arrange(&wishes, limits, |label| width(label, SMALL) + 4.0) {
                (text([label.middle, y + 17.0], "middle", SMALL, INK, &label.text))
            }
        }
    }

    /// Level bars from the height `top`, with a line for the headings and one for each bar.
    pub fn listed(&self, [start, end]: [f64; 2], top: f64) -> Markup {
        let widest = |label: &dyn Fn(&Bar) -> String| {
            self.bars.iter().map(|bar| width(&label(bar), SMALL)).fold(0.0, f64::max)
        };
        let names = widest(&|bar| bar.part.name()).min((end - start) * 0.36);
        let shares = widest(&|bar| portion(bar.share)).max(width("weight", SMALL)) + 8.0;
        let averages = widest(&|bar| self.unit.show(bar.average)) + 8.0;
        let scale = ValueAxis::over(self.bars.iter().map(|bar| bar.average).chain([self.overall]));
        let x = |average: f64| scale.place(average, [start + names + 6.0, end - shares - averages]);
        let bottom = top + LINE * (self.bars.len() + 1) as f64;
        let heading = if self.unit == Quantity::Share { "rate" } else { "average" };
        html! {
            (text([end - shares, top + 13.0], "end", SMALL, MUTED, heading))
            (text([end, top + 13.0], "end", SMALL, MUTED, self.whole()))
            @for (index, bar) in self.bars.iter().enumerate() {
                @let y = top + LINE * (index + 1) as f64;
                @let length = (x(bar.average) - x(0.0)).abs().max(1.5);
                @let name = fit(&bar.part.name(), SMALL, names);
                (text([start + names, y + 13.0], "end", SMALL, INK, &name))
                (self.bar(bar, [x(bar.average).min(x(0.0)), y + 2.0, length, LINE - 4.0]))
                (text([end - shares, y + 13.0], "end", SMALL, INK, &self.unit.show(bar.average)))
                (text([end, y + 13.0], "end", SMALL, MUTED, &portion(bar.share)))
            }
            (line([x(0.0), top + LINE, x(0.0), bottom], MUTED))
            (dashed([x(self.overall), top + LINE - 3.0, x(self.overall), bottom]))
        }
    }
}
