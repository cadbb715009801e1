//! Result rows: `optimized_rule`, and the columns that rectangles share with it.

use crate::mining::optimize::RangeShape;
use crate::mining::significance::{LogP, Ranges};
use crate::mining::stats::tally::ratio;
use crate::mining::stats::{Bucket, Tally};
use crate::mining::value::{Bounds, Kind};
use crate::pg::sql::{Axis, Condition};
use crate::pg::sys::boundary::notice;
use crate::pg::sys::{Output, Parse, Type};

/// Sets the columns of a range's ends.
pub fn set_bounds(output: &mut Output, [low, high]: [&str; 2], kind: Kind, bounds: Bounds) {
    output.set(low, Parse(Type::NUMERIC, kind.decimal(bounds.low)));
    output.set(high, Parse(Type::NUMERIC, kind.decimal(bounds.high)));
}

/// Sets `row_count`, `hit_count`, `support` and `confidence`.
pub fn set_counts(output: &mut Output, tally: Tally, population: Tally) {
    output.set("row_count", tally.weight).set("hit_count", tally.total);
    output
        .set("support", ratio(tally.weight, population.weight))
        .set("confidence", tally.confidence());
}

/// What is known about a range or a rectangle besides its bounds.
#[derive(Clone, Copy)]
pub struct Figures {
    pub tally: Tally,
    pub population: Tally,
    pub log_p: LogP,
    pub optimal: bool,
}

impl Figures {
    /// Sets the columns from `row_count` on, and adds the row.
    pub fn add(self, output: &mut Output, predicate: &str) {
        let Figures { tally, population, log_p, optimal } = self;
        set_counts(output, tally, population);
        output.set(
            "lift",
            (population.total > 0).then(|| tally.confidence() / population.confidence()),
        );
        output
            .set("p_value", log_p.p_value())
            .set("optimal", optimal)
            .set("predicate", predicate)
            .add();
    }
}

/// The conditions on ranges, and then the others.
pub fn predicate(ranges: impl IntoIterator<Item = String>, conditions: &[Condition]) -> String {
    let others = conditions.iter().map(|condition| condition.shown.clone());
    ranges.into_iter().chain(others).collect::<Vec<_>>().join(" AND ")
}

/// What the rules of one attribute and one target have in common.
pub struct Subject<'a> {
    /// The attribute's name.
    pub attribute: &'a str,
    pub axis: Axis<'a>,
    /// The target as a condition.
    pub target: &'a str,
    pub conditions: &'a [Condition],
    pub shape: RangeShape,
}

impl Subject<'_> {
    /// Adds an `optimized_rule`.
    pub fn write(&self, output: &mut Output, range: Bounds, figures: Figures) {
        output.set("attribute", self.attribute).set("target", self.target);
        set_bounds(output, ["low", "high"], self.axis.kind, range);
        figures.add(output, &predicate([self.axis.predicate(range, self.shape)], self.conditions));
    }

    /// Sends the NOTICE about an odd lift if it is due, and returns whether it was.
    pub fn explain_lift(&self, figures: Figures, valued: Tally) -> bool {
        explain_lift(figures, valued, &[self.attribute], !self.conditions.is_empty())
    }
}

/// Writes the ranges that one search finds.
pub struct Writer<'a> {
    subject: Subject<'a>,
    ranges: Ranges,
    valued: Tally,
    population: Tally,
    /// The last range's rows, and its p-value. Ties come by the thousand.
    last: Option<(Tally, LogP)>,
    has_explained: bool,
}

impl<'a> Writer<'a> {
    /// For a search of `ranges`, among the rows `valued`.
    pub fn new(subject: Subject<'a>, ranges: Ranges, valued: Tally, population: Tally) -> Self {
        Writer { subject, ranges, valued, population, last: None, has_explained: false }
    }

    /// Adds a rule.
    pub fn write(&mut self, output: &mut Output, Bucket { bounds, tally }: Bucket, optimal: bool) {
        let Writer { valued, population, .. } = *self;
        let known = self.last.filter(|&(last, _)| last == tally);
        let log_p = known.map_or_else(|| self.ranges.log_p(tally, valued), |(_, log_p)| log_p);
        self.last = Some((tally, log_p));
        let figures = Figures { tally, population, log_p, optimal };
        self.has_explained = self.has_explained || self.subject.explain_lift(figures, valued);
        self.subject.write(output, bounds, figures);
    }

    /// Whether there has been no rule.
    pub fn is_empty(&self) -> bool {
        self.last.is_none()
    }
}

/// `lift` compares a range with all rows, and `p_value` with those `valued`. If the two
/// disagree this says why, and returns true. `conditional` is whether conditions kept rows out.
pub fn explain_lift(
    figures: Figures,
    valued: Tally,
    attributes: &[&str],
    conditional: bool,
) -> bool {
    let Figures { tally, population, log_p, .. } = figures;
    let is_odd = log_p.p_value() < 0.05 && tally.cmp_confidence(population).is_le();
    if is_odd {
        let (others, admitted) =
            (population - valued, if conditional { " that given and sentinels admit" } else { "" });
        let attributes = attributes.join("\" and \"");
        let percent = |share: f64| (share * 1000.0).round() / 10.0;
        let message = format!(
            "lift is not above 1 because the {} rows without a value of \"{attributes}\"{admitted} carry the \
             base rate: {}% of them are hits, against {}% of the rest",
            others.weight,
            percent(others.confidence()),
            percent(valued.confidence()),
        );
        let hint = "p_value compares a range only with the rest. In mine_segments, NULL and sentinels \
                    can be conditions, and among leaves rows out.";
        notice(&message, Some(hint));
    }
    is_odd
}
