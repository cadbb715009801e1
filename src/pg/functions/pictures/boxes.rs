//! The boxes of a region as SQL that selects exactly the counted rows.

use crate::mining::region::{Rectangle, Run, SurveyedGrid};
use crate::mining::value::{Bounds, Key, digits};
use crate::pg::features::{Codes, Feature};
use crate::pg::sql::{Axis, End, Term};

/// One axis of the grid.
struct GridAxis<'a> {
    axis: Axis<'a>,
    strips: &'a [Bounds],
    sentinels: &'a Codes,
    /// Whether some row of the population has no value.
    has_missing: bool,
    has_nan: bool,
}

impl GridAxis<'_> {
    /// Whether the strips of a run are the first and the last that can be left without a bound.
    fn is_open(&self, run: Run) -> [bool; 2] {
        // PostgreSQL sorts NaN above everything.
        let high = run.high + 1 == self.strips.len() && !self.has_nan;
        [run.low == 0 && !(high && self.has_missing), high]
    }

    /// The keys that a run starts and ends at: the roundest in the gaps to the strips beside it.
    fn ends(&self, run: Run) -> [Option<Key>; 2] {
        let (strips, Axis { kind, rounded, .. }) = (self.strips, self.axis);
        let (low, high) = (strips[run.low].low, strips[run.high].high);
        if self.axis.is_one_value(Bounds { low, high }) {
            return [Some(low); 2];
        }
        let below = run.low.checked_sub(1).map(|strip| strips[strip].high);
        let above = strips.get(run.high + 1).map(|strip| strip.low);
        let [open_below, open_above] = self.is_open(run);
        [(open_below, low, below), (open_above, high, above)].map(|(is_open, inner, outer)| {
            (!is_open)
                .then(|| outer.map_or(inner, |outer| digits::bound(kind, rounded, inner, outer)))
        })
    }

    /// What a value must pass to be in a run of strips, unless it is a sentinel.
    fn tests(&self, run: Run) -> Vec<String> {
        let inner = [self.strips[run.low].low, self.strips[run.high].high];
        if self.axis.is_one_value(Bounds { low: inner[0], high: inner[1] }) {
            return Vec::from_iter(self.axis.among(&[Term { key: inner[0], text: None }], false));
        }
        // No value lies near a key in a gap, so rounding does not matter there.
        let end =
            |key, side: usize| End { key, is_rounded: self.axis.rounded && key == inner[side] };
        let [low, high] = self.ends(run);
        self.axis.tests([low.map(|key| end(key, 0)), high.map(|key| end(key, 1))])
    }

    /// The test that keeps out the sentinels which some of these runs would take in.
    fn without_sentinels(&self, runs: &[Run]) -> Option<String> {
        let ends: Vec<[Option<Key>; 2]> = runs.iter().map(|&run| self.ends(run)).collect();
        let is_taken = |&key: &Key| {
            let holds = |end: Option<Key>, test: fn(&Key, &Key) -> bool| {
                end.is_none_or(|end| test(&end, &key))
            };
            ends.iter().any(|&[low, high]| holds(low, Key::le) && holds(high, Key::ge))
        };
        self.axis
            .among(&self.sentinels.terms(self.sentinels.keys().into_iter().filter(is_taken)), true)
    }
}

/// An OR of the boxes, which is safe to join to other conditions by AND.
pub fn predicate(
    attributes: &[Feature; 2],
    sentinels: &[Codes; 2],
    counted: &SurveyedGrid,
    blocks: &[Rectangle],
) -> String {
    let sides = [0, 1].map(|at| GridAxis {
        axis: attributes[at].axis(counted.rounded[at]),
        strips: &counted.sides[at].strips,
        sentinels: &sentinels[at],
        has_missing: counted.sides[at].has_missing,
        has_nan: counted.sides[at].has_nan,
    });
    let tests = |block: &Rectangle| [0, 1].map(|at| sides[at].tests(block[at])).concat();
    let grouped = |tests: Vec<String>| match &tests[..] {
        [only] => only.clone(),
        _ => format!("({})", tests.join(" AND ")),
    };
    let mut parts = match blocks {
        [only] => tests(only),
        _ => {
            let boxes: Vec<String> = blocks.iter().map(tests).map(grouped).collect();
            vec![format!("({})", boxes.join(" OR "))]
        }
    };
    for (at, side) in sides.iter().enumerate() {
        parts.extend(side.without_sentinels(&Vec::from_iter(blocks.iter().map(|block| block[at]))));
    }
    if parts.is_empty() { "true".into() } else { parts.join(" AND ") }
}
