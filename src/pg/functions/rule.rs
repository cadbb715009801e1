//! Result rows: `optimized_rule`, and the columns that rectangles share with it.

use crate::mining::optimize::{Goal, Shape, bound};
use crate::mining::significance::LogP;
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

    /// Adds a rule for a range found among the rows `valued`.
    pub fn write_range(
        &self,
        output: &mut Output,
        range: Bucket,
        valued: Tally,
        population: Tally,
        optimal: bool,
    ) {
        let log_p = LogP::of_range(range.tally, valued, self.shape);
        self.write(
            output,
            None,
            range.bounds,
            Figures { tally: range.tally, population, log_p, optimal },
        );
    }

    /// Adds every rule that is optimal on the boundaries of `buckets`. Returns how many there are.
    pub fn write_best(
        &self,
        output: &mut Output,
        goal: Goal,
        buckets: &[Bucket],
        population: Tally,
    ) -> usize {
        let (ranges, valued) = (goal.ranges(buckets), crate::mining::tally::total(buckets));
        let optimal =
            ranges.first().is_some_and(|first| bound::is_proved(goal, buckets, first.tally));
        ranges
            .iter()
            .for_each(|&range| self.write_range(output, range, valued, population, optimal));
        ranges.len()
    }
}
