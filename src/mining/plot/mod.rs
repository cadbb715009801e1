//! A chart of confidence along an attribute, as a self-contained SVG.
//!
//! Bars have equal widths and, where the values allow, about equal rows. So the axis follows the
//! data and stays readable however skewed that is. The chart paints its own background and uses no
//! style sheet, so it looks the same on any page.

mod bars;
mod labels;

use self::bars::Bar;
use self::labels::{grouped, percent};
use super::summary::Summary;
use super::tally::Bounds;
use super::value::Key;

const WIDTH: f64 = 760.0;
const HEIGHT: f64 = 380.0;
const LEFT: f64 = 64.0;
const RIGHT: f64 = WIDTH - 28.0;
const TOP: f64 = 96.0;
const BOTTOM: f64 = HEIGHT - 62.0;
/// A generous width of one character, as a share of the font size.
const CHARACTER: f64 = 0.62;

const INK: &str = "#1f2937";
const MUTED: &str = "#566173";
const GRID: &str = "#e2e6ec";
const BAR: &str = "#9db0c9";
const CHOSEN_BAR: &str = "#d9650d";
const SHADE: &str = "#fdebd7";

/// A rule to show on the chart. Figures that are unknown are left out.
#[allow(missing_docs)]
pub struct Highlight {
    pub bounds: Bounds,
    pub rows: Option<i64>,
    pub support: Option<f64>,
    pub confidence: Option<f64>,
    pub lift: Option<f64>,
    pub p_value: Option<f64>,
}

/// What to draw.
pub struct Chart<'a> {
    /// The counts.
    pub summary: &'a Summary,
    /// The attribute's name.
    pub attribute: &'a str,
    /// The target's name.
    pub target: &'a str,
    /// The rule, if any.
    pub highlight: Option<Highlight>,
    /// The full text of a value, with dates in ISO form.
    pub text: &'a dyn Fn(Key) -> String,
}

impl Chart<'_> {
    /// The SVG document.
    pub fn svg(&self) -> String {
        let title = format!("{} along {}", self.target, self.attribute);
        let mut svg = vec![
            format!(
                r#"<svg xmlns="http://www.w3.org/2000/svg" width="{WIDTH}" height="{HEIGHT}" viewBox="0 0 {WIDTH} {HEIGHT}" font-family="Helvetica, Arial, sans-serif" role="img">"#
            ),
            format!("<title>{}</title>", escape(&title)),
            format!(
                r#"<rect x="0.5" y="0.5" width="{}" height="{}" rx="8" fill="white" stroke="{GRID}"/>"#,
                WIDTH - 1.0,
                HEIGHT - 1.0
            ),
            text(LEFT, 30.0, "start", 17.0, INK, &title),
        ];
        for (line, caption) in self.captions().iter().enumerate() {
            svg.push(text(LEFT, 52.0 + 18.0 * line as f64, "start", 13.0, MUTED, caption));
        }
        let bars =
            bars::group(&self.summary.buckets, self.highlight.as_ref().map(|rule| rule.bounds));
        if bars.is_empty() {
            svg.push(text(WIDTH / 2.0, HEIGHT / 2.0, "middle", 14.0, MUTED, "No row has a value."));
        } else {
            self.draw_bars(&bars, &mut svg);
            self.draw_axis(&bars, &mut svg);
        }
        svg.join("\n") + "\n</svg>\n"
    }

    fn captions(&self) -> Vec<String> {
        let Some(rule) = &self.highlight else {
            return vec![format!("{} rows", grouped(self.summary.population.rows))];
        };
        let figures = [
            rule.rows.map(|rows| format!("{} rows", grouped(rows))),
            rule.support.map(|support| format!("support {}", percent(support))),
            rule.confidence.map(|confidence| format!("confidence {}", percent(confidence))),
            rule.lift.map(|lift| format!("lift {lift:.2}")),
            rule.p_value
                .map(|p| if p < 0.001 { "p < 0.001".into() } else { format!("p = {p:.3}") }),
        ];
        let range = format!("Shaded: {}", self.range(rule.bounds));
        vec![range, figures.into_iter().flatten().collect::<Vec<_>>().join(", ")]
    }

    fn range(&self, Bounds { low, high }: Bounds) -> String {
        if low == high {
            (self.text)(low)
        } else {
            format!("{} to {}", (self.text)(low), (self.text)(high))
        }
    }

    fn draw_bars(&self, bars: &[Bar], svg: &mut Vec<String>) {
        let base_rate = self.summary.population.confidence();
        let highest =
            bars.iter().map(|bar| bar.bucket.tally.confidence()).fold(base_rate, f64::max);
        let ticks = labels::rate_ticks(highest);
        let y = |rate: f64| BOTTOM - (BOTTOM - TOP) * rate / ticks[ticks.len() - 1];
        let pitch = (RIGHT - LEFT) / bars.len() as f64;

        if let Some(first) = bars.iter().position(|bar| bar.chosen) {
            let width = pitch * bars.iter().filter(|bar| bar.chosen).count() as f64;
            svg.push(rectangle(LEFT + pitch * first as f64, TOP - 8.0, width, SHADE) + "</rect>");
        }
        for &tick in &ticks {
            svg.push(line(
                [LEFT, y(tick), RIGHT, y(tick)],
                if tick == 0.0 { MUTED } else { GRID },
                "",
            ));
            svg.push(text(LEFT - 8.0, y(tick) + 4.0, "end", 12.0, MUTED, &percent(tick)));
        }
        for (index, Bar { bucket, chosen }) in bars.iter().enumerate() {
            let (gap, rate) = (pitch * 0.07, bucket.tally.confidence());
            let fill = if *chosen { CHOSEN_BAR } else { BAR };
            // A bar of zero keeps a sliver, to show that it has rows.
            let top = y(rate).min(BOTTOM - 1.5);
            let tip = format!(
                "{}: {} of {} rows",
                self.range(bucket.bounds),
                percent(rate),
                grouped(bucket.tally.rows)
            );
            let shape = rectangle(LEFT + pitch * index as f64 + gap, top, pitch - 2.0 * gap, fill);
            svg.push(format!("{shape}<title>{}</title></rect>", escape(&tip)));
        }

        const DASHED: &str = r#" stroke-width="1.5" stroke-dasharray="6 4""#;
        let legend = format!("base rate {}", percent(base_rate));
        let start = RIGHT - legend.len() as f64 * 12.0 * 0.55;
        svg.push(line([LEFT, y(base_rate), RIGHT, y(base_rate)], INK, DASHED));
        svg.push(line([start - 32.0, TOP - 20.0, start - 6.0, TOP - 20.0], INK, DASHED));
        svg.push(text(start, TOP - 16.0, "start", 12.0, INK, &legend));
    }

    fn draw_axis(&self, bars: &[Bar], svg: &mut Vec<String>) {
        // A label names a bar that has one value, and otherwise the edge where a bar starts.
        let named = bars.iter().all(|bar| bar.bucket.is_single_valued());
        let mut keys: Vec<Key> = bars.iter().map(|bar| bar.bucket.bounds.low).collect();
        keys.extend(
            bars.last()
                .filter(|last| !last.bucket.is_single_valued())
                .map(|last| last.bucket.bounds.high),
        );
        let pitch = (RIGHT - LEFT) / bars.len() as f64;
        let fits = |step: usize, chars: usize| {
            step as f64 * pitch >= (chars as f64 * 1.5 + 1.0) * 12.0 * CHARACTER
        };
        for (index, label) in labels::axis(self.summary.kind, &keys, self.text, fits) {
            let x = LEFT + pitch * (index as f64 + if named { 0.5 } else { 0.0 });
            let half = label.len() as f64 * 12.0 * CHARACTER / 2.0;
            svg.push(line([x, BOTTOM, x, BOTTOM + 5.0], MUTED, ""));
            svg.push(text(
                x.clamp(half + 6.0, WIDTH - half - 6.0),
                BOTTOM + 20.0,
                "middle",
                12.0,
                MUTED,
                &label,
            ));
        }
        let note =
            if named { "one bar for each value" } else { "not to scale: bars follow the rows" };
        let name = format!("{} ({note})", shorten(self.attribute, 45));
        svg.push(text((LEFT + RIGHT) / 2.0, HEIGHT - 16.0, "middle", 13.0, INK, &name));
    }
}

/// The opening tag of a rectangle that stands on the axis.
fn rectangle(x: f64, top: f64, width: f64, fill: &str) -> String {
    format!(
        r#"<rect x="{x:.1}" y="{top:.1}" width="{width:.1}" height="{:.1}" fill="{fill}">"#,
        BOTTOM - top
    )
}

fn line([x1, y1, x2, y2]: [f64; 4], color: &str, attributes: &str) -> String {
    format!(
        r#"<line x1="{x1:.1}" y1="{y1:.1}" x2="{x2:.1}" y2="{y2:.1}" stroke="{color}"{attributes}/>"#
    )
}

fn text(x: f64, y: f64, anchor: &str, size: f64, color: &str, content: &str) -> String {
    let content = escape(&shorten(content, ((WIDTH - LEFT) / (size * CHARACTER)) as usize));
    format!(
        r#"<text x="{x:.1}" y="{y:.1}" text-anchor="{anchor}" font-size="{size}" fill="{color}">{content}</text>"#
    )
}

fn shorten(text: &str, most: usize) -> String {
    match text.chars().nth(most) {
        Some(_) => text.chars().take(most - 3).chain("...".chars()).collect(),
        None => text.to_owned(),
    }
}

/// Text as XML content in plain ASCII, so that no encoding can garble it.
fn escape(text: &str) -> String {
    let escaped = text.chars().map(|character| match character {
        '<' => "&lt;".into(),
        '>' => "&gt;".into(),
        '&' => "&amp;".into(),
        // XML cannot hold these, even as references.
        '\0'..' ' | '\u{FFFE}' | '\u{FFFF}' => " ".into(),
        '"' | '\'' | '\x7F'.. => format!("&#{};", u32::from(character)),
        _ => character.to_string(),
    });
    escaped.collect()
}
