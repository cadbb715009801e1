//! The segments and the ranking from one reading of a source, as plain figures for a report.

use super::{Analysis, category};
use crate::mining::error::Result;
use crate::mining::segment::condition::{MISSING, Shape};
use crate::mining::segment::{self, Part, Ranked, Request, Segment};
use crate::mining::tally::Bounds;
use crate::mining::total::{Ask, Direction, Totals};
use crate::mining::value::Kind;
use crate::pg::condition::range;
use crate::pg::population::Rows;
use crate::pg::sys::call::Call;
use crate::pg::sys::datum::Value;

/// All that is known of a target or a measure.
pub struct Overview {
    /// The target as a condition, or the measure's name.
    pub target: String,
    pub is_measure: bool,
    pub is_weighted: bool,
    pub population: Figures,
    pub segments: Vec<SegmentRow>,
    /// In the order of their ranks.
    pub columns: Vec<ColumnRow>,
    /// Names and reasons.
    pub left_out: Vec<(String, String)>,
}

/// Some rows, whose average is `total / weight`.
#[derive(Clone, Copy, Default)]
pub struct Figures {
    pub rows: i64,
    /// Zero for a measure.
    pub hits: i64,
    pub weight: f64,
    pub total: f64,
}

/// One segment of the covering list.
pub struct SegmentRow {
    pub predicate: String,
    pub all: Figures,
    pub new: Figures,
    pub p_value: f64,
}

/// One searched column.
pub struct ColumnRow {
    pub name: String,
    /// `None` if no condition gains. Then there are no bars.
    pub predicate: Option<String>,
    pub inside: Figures,
    pub gain: f64,
    pub p_value: f64,
    /// `None` for a category.
    pub kind: Option<Kind>,
    pub bars: Vec<Bar>,
}

/// A stretch of values, a group, or several small groups.
pub struct Bar {
    pub label: String,
    /// The keys of a stretch.
    pub bounds: Option<Bounds>,
    pub weight: f64,
    pub total: f64,
    /// Whether it meets the column's best condition.
    pub inside: bool,
}

impl Analysis<'_> {
    /// From the arguments `source`, `target`, `target_value`, `attributes` and `exclude`, and those
    /// from `among` on, which is at `rows_at`. The search has the defaults of `mine_segments`.
    pub fn overview(call: Call, arguments: [Option<Value>; 5], rows_at: usize) -> Result<Overview> {
        let [_, target, target_value, attributes, exclude] = arguments;
        let mut rows = Rows::read(call, rows_at)?;
        let objective = rows.either(target, target_value)?;
        Analysis::run(
            "target_report",
            rows,
            objective,
            [attributes, exclude],
            Direction::High,
            |analysis| analysis.survey(),
        )
    }

    fn survey(&self) -> Result<Overview> {
        let (ask, shape, layout) = (Ask::default(), Shape::Between, self.population.layout);
        let request =
            Request { ask, shape, max_conditions: 3, max_segments: 10, max_p_value: 0.05 };
        let mut overview = Overview {
            target: self.subject(),
            is_measure: layout.measure.is_some() && !self.counts_ones(),
            is_weighted: layout.weight.is_some(),
            population: self.figures(self.totals()),
            segments: Vec::new(),
            columns: Vec::new(),
            left_out: Vec::new(),
        };
        if self.counts_ones() {
            overview.target = format!("{} = 1", self.population.objective.column().sql);
        }
        if !self.totals().weight.is_positive() {
            return Ok(overview);
        }
        for Segment { conditions, all, new, log_p } in self.study.segments(request)? {
            let (predicate, p_value) = (self.written(&conditions)?.0, log_p.p_value());
            let (all, new) = (self.figures(&all), self.figures(&new));
            overview.segments.push(SegmentRow { predicate, all, new, p_value });
        }
        for ranked in self.study.ranking(shape)? {
            overview.columns.push(self.column_row(ranked)?);
        }
        overview
            .left_out
            .extend(self.left_out().into_iter().map(|(name, why)| (name.into(), why.into())));
        Ok(overview)
    }

    /// Whether the outcome is a measure of 0 and 1, whose total is a count of hits.
    fn counts_ones(&self) -> bool {
        let layout = self.population.layout;
        layout.measure.is_some() && layout.weight.is_none() && self.study.held.seen.is_yes_no()
    }

    fn figures(&self, totals: &Totals) -> Figures {
        let (weight, total) = (totals.weight.nearest(), totals.total.nearest());
        let hits = if self.counts_ones() { total as i64 } else { totals.hits };
        Figures { rows: totals.rows, hits, weight, total }
    }

    fn column_row(&self, Ranked { column, best, bars }: Ranked) -> Result<ColumnRow> {
        let best = best.as_ref();
        Ok(ColumnRow {
            name: self.column(column).name.clone(),
            predicate: best.map(|best| self.written(&best.conditions)).transpose()?.map(|w| w.0),
            inside: best.map_or(Figures::default(), |best| self.figures(&best.all)),
            gain: best.map_or(0.0, |best| best.all.gain(self.totals())),
            p_value: best.map_or(1.0, |best| best.log_p.p_value()),
            kind: self.study.held.columns[column].coder.kind(),
            bars: bars.into_iter().map(|bar| self.bar(column, bar)).collect(),
        })
    }

    fn bar(
        &self,
        column: usize,
        segment::Bar { part, weight, total, is_inside }: segment::Bar,
    ) -> Bar {
        let coder = &self.study.held.columns[column].coder;
        let value = |key| coder.kind().map(|kind| range::text(kind, key)).unwrap_or_default();
        let label = match part {
            Part::Stretch(Bounds { low, high }) if low == high => value(low),
            Part::Stretch(Bounds { low, high }) => format!("{} to {}", value(low), value(high)),
            Part::Pool(count) => format!("{count} others"),
            Part::Group(MISSING) => "NULL".into(),
            Part::Group(group) => {
                match (coder.word(group), coder.sentinels().get(group as usize - 1)) {
                    (Some(word), _) => category::text_of(self.column(column), word),
                    (_, Some(&sentinel)) => value(sentinel),
                    _ => "others".into(),
                }
            }
        };
        let bounds = if let Part::Stretch(bounds) = part { Some(bounds) } else { None };
        Bar { label, bounds, weight, total, inside: is_inside }
    }
}
