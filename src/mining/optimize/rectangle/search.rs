//! The best rectangles of a grid: the paper's two-attribute rule, from its introduction.
//!
//! Each run of lines along the shorter side is a *strip*. Added up, it is one row of buckets, which
//! the linear optimizers solve. With `s` lines on the shorter side and `l` on the longer, that
//! takes O(s² l) at worst. Few strips are solved, though: [`prune`] rules out whole families.

use std::cmp::{Ordering, Reverse};

use super::prefix::GridPrefix;
use super::prune::{Pruner, StripFamily};
use crate::mining::bucket::{Grid, GridCell};
use crate::mining::optimize::{Goal, RangeShape, Span, confidence, support};
use crate::mining::runtime::{Memory, host};
use crate::mining::stats::{Rate, Tally};
use crate::mining::value::Bounds;

/// The search starts from the best strip that begins and ends at one of this many lines.
const FIRST_GUESSES: usize = 24;

/// A grid without its empty lines, turned so that strips run along the shorter side.
pub struct DenseGrid<'a> {
    /// For each line of the shorter side, its cells and their places on the longer side.
    pub(super) lines: Vec<Vec<(usize, &'a GridCell)>>,
    pub(super) length: usize,
    single_valued: bool,
    total: Tally,
}

/// Lines `first..=last`, between places `from..=to`.
struct Area {
    first: usize,
    last: usize,
    from: usize,
    to: usize,
}

impl<'a> DenseGrid<'a> {
    /// The board of a grid.
    pub fn new(Grid(cells): &'a Grid) -> DenseGrid<'a> {
        let axes = [0, 1].map(|axis| {
            let size = cells.iter().map(|(place, _)| place[axis] as usize + 1).max();
            let mut lines = vec![Bounds::EMPTY; size.unwrap_or(0)];
            cells.iter().for_each(|(at, cell)| lines[at[axis] as usize].cover(cell.bounds[axis]));
            lines
        });
        let single_valued = axes.iter().flatten().all(|line| line.low >= line.high);
        // For each bucket, and for the end, how many before it have rows.
        let ranks = axes.map(|lines| {
            let mut ranks = vec![0];
            for (index, line) in lines.into_iter().enumerate() {
                ranks.push(ranks[index] + usize::from(line != Bounds::EMPTY));
            }
            ranks
        });
        let sizes = ranks.each_ref().map(|ranks| ranks[ranks.len() - 1]);
        let short = usize::from(sizes[1] < sizes[0]);
        let mut lines = vec![Vec::new(); sizes[short]];
        for (place, cell) in cells {
            let rank = |axis: usize| ranks[axis][place[axis] as usize];
            lines[rank(short)].push((rank(1 - short), cell));
        }
        let total = cells.iter().map(|(_, cell)| cell.tally).sum();
        DenseGrid { lines, length: sizes[1 - short], single_valued, total }
    }

    /// All rows on the board.
    pub fn total(&self) -> Tally {
        self.total
    }

    /// Whether no rectangle over the raw values can beat an optimal one with the rows `best`.
    pub fn is_proved(&self, goal: Goal, best: Tally) -> bool {
        let has_every_hit_and_no_miss = best.total == self.total.total && best.total == best.weight;
        self.single_valued
            || match goal {
                Goal::Support { rate, .. } => {
                    let one_more_row = Tally { weight: best.weight + 1, total: self.total.total };
                    best == self.total || rate.gain(one_more_row) < 0
                }
                _ => has_every_hit_and_no_miss,
            }
    }

    /// Every optimal rectangle for a support or confidence goal, each set of rows once: by
    /// confidence descending, then by the low bounds.
    pub fn best(&self, goal: Goal) -> Vec<GridCell> {
        let lines = self.lines.len();
        let sums = GridPrefix::new(&self.lines, self.length);
        let mut search =
            RectangleSearch { board: self, sums: &sums, goal, best: None, ties: Vec::new() };
        let step = lines.div_ceil(FIRST_GUESSES).max(1);
        for first in (0..lines).step_by(step) {
            (first..lines).rev().step_by(step).for_each(|last| search.solve(first, last));
        }
        // They will come up again.
        search.ties.clear();

        let mut pruner = Pruner::new(&sums);
        let mut families = Vec::from_iter(StripFamily::all(lines));
        while let Some(family) = families.pop() {
            host::tick();
            if search.to_rival().is_some_and(|(rate, rows)| pruner.rules_out(&family, rate, rows)) {
                continue;
            }
            match family.only_strip() {
                Some((first, last)) => search.solve(first, last),
                None => families.extend(family.halves()),
            }
        }
        let mut rectangles: Vec<GridCell> =
            search.ties.iter().map(|area| self.gather(area)).collect();
        rectangles.sort_by_key(|&GridCell { bounds: [x, y], tally }| {
            (Reverse(tally.total), x.low, y.low, x.high, y.high)
        });
        rectangles
    }

    fn cells(&self, line: usize, area: &Area) -> &[(usize, &'a GridCell)] {
        let cells = &self.lines[line];
        let before = |limit: usize| cells.partition_point(|&(place, _)| place < limit);
        &cells[before(area.from)..before(area.to + 1)]
    }

    fn gather(&self, area: &Area) -> GridCell {
        host::tick();
        let mut rectangle = GridCell::EMPTY;
        let cells = (area.first..=area.last).flat_map(|line| self.cells(line, area));
        cells.for_each(|(_, cell)| rectangle.absorb(cell));
        rectangle
    }
}

/// The best rectangles among the strips solved so far.
struct RectangleSearch<'a> {
    board: &'a DenseGrid<'a>,
    sums: &'a GridPrefix,
    goal: Goal,
    best: Option<Tally>,
    ties: Vec<Area>,
}

impl RectangleSearch<'_> {
    fn solve(&mut self, first: usize, last: usize) {
        host::tick();
        // The points of the strip's non-empty buckets, and the place of each of those buckets.
        let (mut points, mut places) = (vec![Tally::default()], Vec::new());
        for (place, total) in self.sums.strip(first..last + 1).skip(1).enumerate() {
            if total.weight > points[places.len()].weight {
                points.push(total);
                places.push(place);
            }
        }
        for span in rivals(self.goal, &points, self.best) {
            let tally = span.tally(&points);
            match self.best.map_or(Ordering::Greater, |best| compare(self.goal, tally, best)) {
                Ordering::Less => break,
                Ordering::Equal => {}
                Ordering::Greater => {
                    self.best = Some(tally);
                    self.ties.clear();
                }
            }
            let area = Area { first, last, from: places[span.start], to: places[span.end - 1] };
            // With an empty edge, the same rows come up again in a narrower strip.
            if [first, last].iter().all(|&line| !self.board.cells(line, &area).is_empty()) {
                host::push(&mut self.ties, area);
            }
        }
    }

    /// The confidence and the rows that a rectangle needs, at the least, to tie with the best.
    fn to_rival(&self) -> Option<(f64, i64)> {
        match (self.goal, self.best) {
            (Goal::Support { rate, .. }, best) => {
                Some((rate.shown(), best.map_or(1, |b| b.weight)))
            }
            (Goal::Confidence { min_weight, .. }, None) => Some((0.0, min_weight)),
            (Goal::Confidence { min_weight, .. }, Some(best)) => {
                // Where the confidence cannot rise, only a rectangle as large can rival it.
                let at_ceiling = best.total == best.weight || self.board.total.total == 0;
                Some((best.confidence(), if at_ceiling { best.weight } else { min_weight }))
            }
            (Goal::Gain { .. }, _) => None,
        }
    }
}

/// The optimal spans of one strip, unless it is plain that they fall short of `best`.
fn rivals(goal: Goal, points: &Vec<Tally>, best: Option<Tally>) -> Vec<Span> {
    let shape = RangeShape::Between;
    match (goal, best) {
        (Goal::Support { .. }, Some(best)) if points[points.len() - 1].weight < best.weight => {
            Vec::new()
        }
        (Goal::Confidence { min_weight }, Some(best)) => {
            confidence::highest(&Memory, points, min_weight, shape)
                .filter(|highest| highest.cmp_confidence(best).is_ge())
                .map_or(Vec::new(), |top| {
                    support::widest(&Memory, points, Rate::of(top), top.weight, shape)
                })
        }
        _ => goal.over(shape).spans(&Memory, points),
    }
}

fn compare(goal: Goal, tally: Tally, best: Tally) -> Ordering {
    let by_confidence = match goal {
        Goal::Confidence { .. } => tally.cmp_confidence(best),
        _ => Ordering::Equal,
    };
    by_confidence.then(tally.weight.cmp(&best.weight))
}
