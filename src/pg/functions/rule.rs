//! Result rows: `optimized_rule`, and the columns that rectangles share with it.

use super::why_odd::explain_lift;
use crate::mining::optimize::Shape;
use crate::mining::significance::{LogP, Ranges};
use crate::mining::tally::{Bounds, Bucket, Tally, ratio};
use crate::mining::value::Kind;
use crate::pg::condition::Condition;
use crate::pg::condition::range::Axis;
use crate::pg::sys::output::{Field, Output};

/// The columns `low` and `high`.
pub fn bounds(kind: Kind, bounds: Bounds) -> [Field<'static>; 2] {
    [bounds.low, bounds.high].map(|key| Field::Decimal(kind.decimal(key)))
}

/// The columns `row_count`, `hit_count`, `support` and `confidence`.
pub fn counts(tally: Tally, population: Tally) -> [Field<'static>; 4] {
    [
        Field::Integer(tally.rows),
        Field::Integer(tally.hits),
        Field::Float(ratio(tally.rows, population.rows)),
        Field::Float(tally.confidence()),
    ]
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
    /// The columns from `row_count` on.
    pub fn fields(self, predicate: &str) -> impl Iterator<Item = Field<'_>> {
        let lift = match self.population.hits {
            0 => Field::Null,
            _ => Field::Float(self.tally.confidence() / self.population.confidence()),
        };
        let rest = [
            lift,
            Field::Float(self.log_p.p_value()),
            Field::Bool(self.optimal),
            Field::Text(predicate),
        ];
        counts(self.tally, self.population).into_iter().chain(rest)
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
    pub shape: Shape,
}

impl Subject<'_> {
    /// Adds an `optimized_rule`, after the column `kind` if there is one.
    pub fn write(&self, output: &mut Output, kind: Option<&str>, range: Bounds, figures: Figures) {
        let predicate = predicate([self.axis.predicate(range, self.shape)], self.conditions);
        let names = kind.into_iter().chain([self.attribute, self.target]).map(Field::Text);
        let fields = names.chain(bounds(self.axis.kind, range)).chain(figures.fields(&predicate));
        output.add(&fields.collect::<Vec<_>>());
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
        self.subject.write(output, None, bounds, figures);
    }

    /// Whether there has been no rule.
    pub fn is_empty(&self) -> bool {
        self.last.is_none()
    }
}
