//! The chart of `plot_rule`: confidence along an attribute, with a rule's range shaded.

use maud::{Markup, html};

use super::canvas::{INK, MARGIN, MUTED, SMALL, WIDTH, dashed, fit, text, width};
use super::labels::percent;
use super::profile::{FOOT, ProfileChart};
use super::{Bar, BarRole, Caption, Quantity, bars, canvas, labels};
use crate::mining::stats::Tally;
use crate::mining::stats::tally::{ratio, total};
use crate::mining::summary::Summary;
use crate::mining::value::{Bounds, Key};

const HEIGHT: f64 = 380.0;
const TOP: f64 = 110.0;
const BOTTOM: f64 = HEIGHT - 30.0 - FOOT;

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
        let captions = match self.highlight {
            None => vec![labels::rows(self.summary.population.weight)],
            Some(Highlight { bounds, rows, support, confidence, lift, p_value }) => {
                let figures = Caption { rows, support, confidence, lift, p_value };
                vec![format!("Shaded: {}", labels::range(&self.ends(bounds))), figures.caption()]
            }
        };
        let content = html! {
            (canvas::heading(&title, &captions))
            @if self.summary.buckets.is_empty() {
                (text([WIDTH / 2.0, HEIGHT / 2.0], "middle", 14.0, MUTED, "No row has a value."))
            } @else {
                (self.plot())
            }
        };
        canvas::document(canvas::picture([WIDTH, HEIGHT], &title, content))
    }

    fn ends(&self, Bounds { low, high }: Bounds) -> [String; 2] {
        [low, high].map(self.text)
    }

    fn bars(&self) -> Vec<Bar> {
        let Summary { buckets, population, .. } = self.summary;
        let bar = |part, tally: Tally, chosen| Bar {
            part,
            rows: Some(tally.weight),
            share: ratio(tally.weight, population.weight),
            average: tally.confidence(),
            chosen,
        };
        let grouped = bars::group(buckets, self.highlight.as_ref().map(|rule| rule.bounds));
        let values = grouped.into_iter().map(|(bucket, chosen)| {
            bar(BarRole::Values(self.ends(bucket.bounds)), bucket.tally, chosen)
        });
        let rest = Some(*population - total(buckets)).filter(|rest| rest.weight > 0);
        values.chain(rest.map(|rest| bar(BarRole::missing(), rest, false))).collect()
    }

    fn plot(&self) -> Markup {
        const NOTE: &str = " (each bar is as wide as its share of the rows)";
        let overall = self.summary.population.confidence();
        let profile = ProfileChart { bars: &self.bars(), overall, unit: Quantity::Share };
        let legend = format!("base rate {}", percent(overall));
        let start = WIDTH - MARGIN - width(&legend, SMALL);
        let upright = format!("Share of rows where {}", self.target);
        let name = fit(self.attribute, 13.0, WIDTH - 2.0 * MARGIN - width(NOTE, 13.0));
        html! {
            (text([MARGIN, TOP - 15.0], "start", SMALL, INK, &fit(&upright, SMALL, start - 60.0)))
            (dashed([start - 32.0, TOP - 19.0, start - 6.0, TOP - 19.0]))
            (text([start, TOP - 15.0], "start", SMALL, INK, &legend))
            (profile.along([MARGIN, WIDTH - MARGIN], [TOP, BOTTOM]))
            (text([WIDTH / 2.0, HEIGHT - 14.0], "middle", 13.0, INK, &(name + NOTE)))
        }
    }
}
