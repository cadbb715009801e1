//! The best run of a column's ordered values, which other rows may join and which may wrap round.
//!
//! A plain run is what the paper's optimizers find. For the others, the highest rate and the most
//! rows are both reached by asking for the most gain several times.

use std::collections::VecDeque;

use super::Shape;
use crate::mining::optimize::{Goal, RangeShape, Span, confidence, support};
use crate::mining::runtime::{Memory, host};
use crate::mining::stats::{Rate, Tally};

/// A span, which wraps round if it ends before it starts, with its rows and those that join it.
pub type JoinedSpan = (Span, Tally);

/// The runs of one kind.
#[derive(Clone, Copy)]
struct SpanSearch<'a> {
    points: &'a Vec<Tally>,
    joined: Tally,
    wraps: bool,
}

/// The best admitted run over `points`, of which there are at least two.
pub fn best(points: &Vec<Tally>, joined: Tally, aim: Goal, shape: Shape) -> Option<JoinedSpan> {
    let better = |a: JoinedSpan, b: JoinedSpan| if aim.order(b.1, a.1).is_gt() { b } else { a };
    let runs = |wraps| SpanSearch { points, joined, wraps };
    let last = points.len() - 1;
    match shape {
        Shape::Between => runs(false).best(aim),
        Shape::Cyclic => [false, true].into_iter().filter_map(|w| runs(w).best(aim)).reduce(better),
        Shape::OneSided => (1..=last)
            .flat_map(|at| [Span { start: 0, end: at }, Span { start: at - 1, end: last }])
            .map(|span| runs(false).run(span))
            .filter(|run| aim.is_met(run.1))
            .reduce(better),
    }
}

impl SpanSearch<'_> {
    #[inline]
    fn run(self, span: Span) -> JoinedSpan {
        let round = if self.wraps { self.points[self.points.len() - 1] } else { Tally::default() };
        (span, span.tally(self.points) + round + self.joined)
    }

    fn best(self, aim: Goal) -> Option<JoinedSpan> {
        let is_plain = !self.wraps && self.joined.weight == 0;
        let any = RangeShape::Between;
        let run = match aim {
            Goal::Gain { rate, min_weight } => self.richest(rate, min_weight),
            Goal::Confidence { min_weight } if is_plain => {
                let highest = confidence::highest(&Memory, self.points, min_weight, any)?;
                self.richest(Rate::of(highest), min_weight)
            }
            Goal::Confidence { min_weight } => self.highest(min_weight),
            Goal::Support { rate } if is_plain => {
                let widest = support::widest(&Memory, self.points, rate, 0, any);
                widest.into_iter().map(|span| self.run(span)).min_by_key(|run| -run.1.total)
            }
            Goal::Support { rate } => self.widest(rate),
        };
        run.filter(|run| aim.is_met(run.1))
    }

    /// Dinkelbach's method: the rate rises to that of the richest run, until none gains.
    fn highest(self, min_weight: i64) -> Option<JoinedSpan> {
        let mut rate = Rate::of(self.points[self.points.len() - 1] + self.joined);
        loop {
            host::tick();
            let run = self.richest(rate, min_weight)?;
            if rate.gain(run.1) == 0 {
                return Some(run);
            }
            rate = Rate::of(run.1);
        }
    }

    /// Bisects on the rows. Every other step asks for just one more, which often ends it.
    fn widest(self, rate: Rate) -> Option<JoinedSpan> {
        let reaching = |rows| self.richest(rate, rows).filter(|run| rate.gain(run.1) >= 0);
        let mut best = reaching(1)?;
        let mut most = self.points[self.points.len() - 1].weight + self.joined.weight;
        while let Some(wider) = reaching(best.1.weight + 1) {
            host::tick();
            best = wider;
            let middle = most - (most - best.1.weight) / 2;
            match reaching(middle) {
                Some(wider) => best = wider,
                None => most = middle - 1,
            }
        }
        Some(best)
    }

    /// The run of at least `min_weight` rows with the most gain, and of those the fewest rows.
    fn richest(self, rate: Rate, min_weight: i64) -> Option<JoinedSpan> {
        let points = self.points;
        let mut best: Option<((i128, i64), Span)> = None;
        let mut offer = |rise: i128, span: Span| {
            let height = (rise, points[span.start].weight - points[span.end].weight);
            if best.is_none_or(|(highest, _)| height > highest) {
                best = Some((height, span));
            }
        };
        let last = points.len() - 1;
        if self.wraps {
            // The ends that leave out few enough rows before `start`, by falling gain.
            let spare = points[last].weight + self.joined.weight - min_weight;
            let mut ends: VecDeque<(i128, usize)> = VecDeque::new();
            for start in 2..last {
                let gain = rate.gain(points[start - 1]);
                while ends.back().is_some_and(|&(earlier, _)| earlier < gain) {
                    ends.pop_back();
                }
                ends.push_back((gain, start - 1));
                while ends
                    .front()
                    .is_some_and(|e| points[start].weight - points[e.1].weight > spare)
                {
                    ends.pop_front();
                }
                if let Some(&(gain, end)) = ends.front() {
                    offer(gain - rate.gain(points[start]), Span { start, end });
                }
            }
        } else {
            let needed = (min_weight - self.joined.weight).max(1);
            let (mut next, mut lowest) = (0, (i128::MAX, 0));
            for end in 1..=last {
                while points[end].weight - points[next].weight >= needed {
                    let gain = rate.gain(points[next]);
                    if gain <= lowest.0 {
                        lowest = (gain, next);
                    }
                    next += 1;
                }
                if next > 0 {
                    offer(rate.gain(points[end]) - lowest.0, Span { start: lowest.1, end });
                }
            }
        }
        best.map(|(_, span)| self.run(span))
    }
}
