//! The picture of `plot_region`: a heat map of confidence on a grid, with a region outlined.

use std::collections::{BTreeMap, BTreeSet};

use maud::{Markup, html};

use super::axis::Wish;
use super::canvas::{
    GRID, INK, MARGIN, MUTED, Px, SMALL, WIDTH, fit, heat, line, rectangle, text, width,
};
use super::labels::percent;
use super::{Caption, axis, canvas, labels};
use crate::mining::runtime::host;
use crate::mining::stats::Tally;

const HEIGHT: f64 = 600.0;
const TOP: f64 = 106.0;
const BOTTOM: f64 = HEIGHT - 132.0;
const RIGHT: f64 = WIDTH - MARGIN;
/// The most room for a label of the upright axis.
const WIDEST_LABEL: f64 = 190.0;
/// With more cells than this, they are too small to point at.
const MOST_TIPS: usize = 64 * 64;
/// A confidence from fewer rows than this is mostly noise.
const FEW_ROWS: i64 = 20;

/// A cell of the grid.
pub struct HeatCell {
    /// Its strip on each axis, from zero.
    pub place: [usize; 2],
    /// The lowest and highest value of those strips, as text.
    pub ends: [[String; 2]; 2],
    /// Its rows, if any.
    pub tally: Tally,
    /// Whether it is in the region.
    pub inside: bool,
}

/// What to draw.
pub struct HeatMap<'a> {
    /// The names of the attributes.
    pub attributes: [&'a str; 2],
    /// The target's name.
    pub target: &'a str,
    /// The region's figures.
    pub figures: Caption,
    /// The cells, whose rows add up to a count.
    pub cells: &'a [HeatCell],
}

/// How confidences become colours, and rows become strength.
struct Palette {
    /// The confidences at the blue end, in the middle and at the orange end.
    stops: [f64; 3],
    /// The rows that give a cell its full colour.
    ample: i64,
}

impl Palette {
    fn of(filled: &[Tally]) -> Palette {
        let mut rows: Vec<i64> = filled.iter().map(|tally| tally.weight).collect();
        rows.sort_unstable();
        let ample = (rows[rows.len() / 2] / 2).max(FEW_ROWS.min(rows[rows.len() * 9 / 10]));
        let middle = filled.iter().copied().sum::<Tally>().confidence();
        let rates = || filled.iter().filter(|t| t.weight >= ample).map(|t| t.confidence());
        let (low, high) = (rates().fold(middle, f64::min), rates().fold(middle, f64::max));
        // Neither end comes so near the middle that a slight difference looks stark.
        let stops = [low.min(middle * 0.5), middle, high.max(middle * 1.5).min(1.0)];
        Palette { stops, ample }
    }

    fn color(&self, confidence: f64) -> String {
        let [low, middle, high] = self.stops;
        let reach = if confidence < middle { middle - low } else { high - middle };
        heat((confidence - middle) / reach.max(f64::MIN_POSITIVE))
    }

    fn opacity(&self, rows: i64) -> Option<String> {
        let strength = (rows as f64 / self.ample as f64).sqrt().max(0.15);
        (rows < self.ample).then(|| format!("{strength:.2}"))
    }

    fn legend(&self, target: &str) -> Markup {
        const STEPS: usize = 21;
        const STEP: f64 = 12.0;
        let (top, end) = (HEIGHT - 48.0, MARGIN + STEP * STEPS as f64);
        let [low, middle, high] = self.stops.map(percent);
        let mut samples = vec![self.ample, (self.ample / 5).max(1), (self.ample / 50).max(1), 0];
        samples.dedup();
        let title = Some(format!("Share of rows where {target}"))
            .filter(|title| width(title, SMALL) < end - MARGIN + 30.0)
            .unwrap_or_else(|| "Share of rows that meet the target".into());
        html! {
            (text([MARGIN, top - 8.0], "start", SMALL, INK, &title))
            @for step in 0..STEPS {
                @let level = step as f64 / (STEPS / 2) as f64 - 1.0;
                (rectangle([MARGIN + STEP * step as f64, top, STEP, 14.0], &heat(level), None))
            }
            (text([MARGIN, top + 30.0], "start", SMALL, MUTED, &low))
            @let usual = format!("{middle} overall");
            (text([MARGIN.midpoint(end), top + 30.0], "middle", SMALL, MUTED, &usual))
            (text([end, top + 30.0], "end", SMALL, MUTED, &high))

            (text([end + 40.0, top - 8.0], "start", SMALL, INK, "Rows in a cell"))
            @for (index, &rows) in samples.iter().enumerate() {
                @let x = end + 40.0 + 60.0 * index as f64;
                rect x=(Px(x)) y=(Px(top)) width="28" height="14" stroke=(GRID)
                    fill=(if rows > 0 { heat(1.0) } else { "white".into() })
                    fill-opacity=[self.opacity(rows)] {}
                @let label = labels::grouped(rows) + if index == 0 { "+" } else { "" };
                (text([x, top + 30.0], "start", SMALL, MUTED, &fit(&label, SMALL, 58.0)))
            }
            (text([RIGHT, top - 8.0], "end", SMALL, INK, "Region"))
            rect x=(Px(RIGHT - 36.0)) y=(Px(top)) width="28" height="14" fill="none" stroke=(INK)
                stroke-width="2.5" {}
        }
    }
}

/// The strips of one axis, evenly spread from one place to another.
struct Strips<'a> {
    ends: BTreeMap<usize, &'a [String; 2]>,
    from: f64,
    to: f64,
}

impl<'a> Strips<'a> {
    fn new(cells: &'a [HeatCell], axis: usize, [from, to]: [f64; 2]) -> Strips<'a> {
        let ends = cells.iter().map(|cell| (cell.place[axis], &cell.ends[axis])).collect();
        Strips { ends, from, to }
    }

    /// Where a strip starts.
    fn edge(&self, strip: usize) -> f64 {
        let strips = self.ends.last_key_value().map_or(1, |(last, _)| last + 1);
        let edge = self.from + (self.to - self.from) * strip as f64 / strips as f64;
        (edge * 10.0).round() / 10.0
    }

    fn has_single_values(&self) -> bool {
        self.ends.values().all(|[low, high]| low == high)
    }

    /// A label names a strip that has one value, and otherwise an edge. The ends come first.
    fn wishes(&self) -> Vec<Wish<'a>> {
        let wish = |(&strip, [low, high]): (&usize, &&'a [String; 2])| {
            let (start, end) = (self.edge(strip), self.edge(strip + 1));
            Wish { at: if low == high { start.midpoint(end) } else { start }, text: low }
        };
        let mut wishes: Vec<Wish> = self.ends.iter().map(wish).collect();
        let last = self.ends.values().next_back().filter(|[low, high]| low != high);
        wishes.extend(last.map(|[_, high]| Wish { at: self.to, text: high }));
        wishes.rotate_right(1);
        wishes
    }

    /// The axis's name, within some room.
    fn title(&self, name: &str, room: f64) -> String {
        let note = match self.has_single_values() {
            true => " (a strip for each value)",
            false => " (not to scale: strips follow the rows)",
        };
        fit(name, 13.0, room - width(note, 13.0)) + note
    }
}

impl HeatMap<'_> {
    /// The SVG document.
    pub fn svg(&self) -> String {
        let [x, y] = self.attributes;
        let title = format!("{} by {x} and {y}", self.target);
        let filled: Vec<Tally> =
            self.cells.iter().map(|cell| cell.tally).filter(|tally| tally.weight > 0).collect();
        let content = html! {
            (canvas::heading(&title, &[format!("Outlined: {}", self.figures.caption())]))
            @if filled.is_empty() {
                (text([WIDTH / 2.0, HEIGHT / 2.0], "middle", 14.0, MUTED, "No cell has rows."))
            } @else {
                (self.plot(&Palette::of(&filled)))
            }
        };
        canvas::document(canvas::picture([WIDTH, HEIGHT], &title, content))
    }

    fn plot(&self, palette: &Palette) -> Markup {
        let ys = Strips::new(self.cells, 1, [BOTTOM, TOP]);
        let mut levels = axis::arrange(&ys.wishes(), [TOP - 14.0, BOTTOM + 10.0], |_| 2.0 * SMALL);
        levels.iter_mut().for_each(|label| label.text = fit(&label.text, SMALL, WIDEST_LABEL));
        let widest = levels.iter().map(|label| width(&label.text, SMALL)).fold(0.0, f64::max);
        let left = (MARGIN + widest + 8.0).round();
        let xs = Strips::new(self.cells, 0, [left, RIGHT]);
        let (room, outline) = (RIGHT - MARGIN, self.outline(&xs, &ys));
        html! {
            (text([MARGIN, TOP - 18.0], "start", 13.0, INK, &ys.title(self.attributes[1], room)))
            g shape-rendering="crispEdges" {
                @for cell in self.cells.iter().filter(|cell| cell.tally.weight > 0) {
                    (self.cell(cell, palette, &xs, &ys))
                }
            }
            rect x=(Px(left)) y=(Px(TOP)) width=(Px(RIGHT - left)) height=(Px(BOTTOM - TOP))
                fill="none" stroke=(MUTED) {}
            @for (color, thickness) in [("white", 4.5), (INK, 2.5)] {
                path d=(outline) fill="none" stroke=(color) stroke-width=(thickness)
                    stroke-linecap="square" {}
            }
            @for label in &levels {
                (line([left - 5.0, label.at, left, label.at], MUTED))
                (text([left - 8.0, label.middle + 4.0], "end", SMALL, MUTED, &label.text))
            }
            (axis::under(&xs.wishes(), [MARGIN, WIDTH - 4.0], BOTTOM + 2.0))
            @let name = xs.title(self.attributes[0], room);
            (text([WIDTH / 2.0, BOTTOM + 42.0], "middle", 13.0, INK, &name))
            (palette.legend(self.target))
        }
    }

    fn cell(&self, cell: &HeatCell, palette: &Palette, xs: &Strips, ys: &Strips) -> Markup {
        host::tick();
        let ([x, y], confidence) = (cell.place, cell.tally.confidence());
        let (left, top) = (xs.edge(x), ys.edge(y + 1));
        html! {
            rect x=(Px(left)) y=(Px(top)) width=(Px(xs.edge(x + 1) - left))
                height=(Px(ys.edge(y) - top)) fill=(palette.color(confidence))
                fill-opacity=[palette.opacity(cell.tally.weight)] {
                @if self.cells.len() <= MOST_TIPS {
                    title {
                        (labels::range(&cell.ends[0])) ", " (labels::range(&cell.ends[1])) ": "
                        (percent(confidence)) " of " (labels::rows(cell.tally.weight))
                    }
                }
            }
        }
    }

    /// The path along every side that has the region on one hand only.
    fn outline(&self, xs: &Strips, ys: &Strips) -> String {
        let inside: BTreeSet<[usize; 2]> =
            self.cells.iter().filter(|cell| cell.inside).map(|cell| cell.place).collect();
        let sides = inside.iter().flat_map(|&[x, y]| {
            let (left, right, low, high) = (xs.edge(x), xs.edge(x + 1), ys.edge(y), ys.edge(y + 1));
            let is_out = |beside: [usize; 2]| !inside.contains(&beside);
            [
                is_out([x.wrapping_sub(1), y]).then(|| format!("M{left} {low}V{high}")),
                is_out([x + 1, y]).then(|| format!("M{right} {low}V{high}")),
                is_out([x, y.wrapping_sub(1)]).then(|| format!("M{left} {low}H{right}")),
                is_out([x, y + 1]).then(|| format!("M{left} {high}H{right}")),
            ]
        });
        sides.flatten().collect()
    }
}
