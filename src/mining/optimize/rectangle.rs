//! The best rectangles of a grid: the paper's two-attribute rule, from its introduction.
//!
//! Each run of lines along the shorter side is a *strip*. Added up, it is one row of buckets, which
//! the linear optimizers solve. With `s` lines on the shorter side and `l` on the longer, that
//! takes O(s² l).

use std::cmp::{Ordering, Reverse};

use super::threshold::Rate;
use super::{Goal, Span, confidence, support};
use crate::mining::bucket::grid::{Cell, Grid};
use crate::mining::host;
use crate::mining::store::Memory;
use crate::mining::tally::{Bounds, Tally};

/// A grid without its empty lines, turned so that strips run along the shorter side.
pub struct Board<'a> {
    /// For each line of the shorter side, its cells and their places on the longer side.
    lines: Vec<Vec<(usize, &'a Cell)>>,
    length: usize,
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

impl<'a> Board<'a> {
    /// The board of a grid.
    pub fn new(Grid(cells): &'a Grid) -> Board<'a> {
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
        Board { lines, length: sizes[1 - short], single_valued, total }
    }

    /// All rows on the board.
    pub fn total(&self) -> Tally {
        self.total
    }

    /// How many pairs there are of a strip and a place to start in it.
    pub fn starts(&self) -> f64 {
        (self.lines.len() * (self.lines.len() + 1) / 2 * self.length) as f64
    }

    /// Whether no rectangle over the raw values can beat an optimal one with the rows `best`.
    pub fn is_proved(&self, goal: Goal, best: Tally) -> bool {
        let has_every_hit_and_no_miss = best.hits == self.total.hits && best.hits == best.rows;
        self.single_valued
            || match goal {
                Goal::Support { rate, .. } => {
                    let one_more_row = Tally { rows: best.rows + 1, hits: self.total.hits };
                    best == self.total || rate.gain(one_more_row) < 0
                }
                _ => has_every_hit_and_no_miss,
            }
    }

    /// Every optimal rectangle for a support or confidence goal, each set of rows once: by
    /// confidence descending, then by the low bounds.
    pub fn best(&self, goal: Goal) -> Vec<Cell> {
        let mut best: Option<Tally> = None;
        let mut ties = Vec::new();
        let (mut points, mut places) = (Vec::new(), Vec::new());
        for first in 0..self.lines.len() {
            let mut strip = vec![Tally::default(); self.length];
            for last in first..self.lines.len() {
                host::tick();
                self.lines[last].iter().for_each(|&(place, cell)| strip[place] += cell.tally);
                running_totals(&strip, &mut points, &mut places);
                for span in rivals(goal, &points, best) {
                    let tally = span.tally(&points);
                    match best.map_or(Ordering::Greater, |best| compare(goal, tally, best)) {
                        Ordering::Less => break,
                        Ordering::Equal => {}
                        Ordering::Greater => {
                            best = Some(tally);
                            ties.clear();
                        }
                    }
                    let area =
                        Area { first, last, from: places[span.start], to: places[span.end - 1] };
                    // With an empty edge, the same rows come up again in a narrower strip.
                    if [first, last].iter().all(|&line| !self.cells(line, &area).is_empty()) {
                        host::push(&mut ties, area);
                    }
                }
            }
        }
        let mut rectangles: Vec<Cell> = ties.iter().map(|area| self.gather(area)).collect();
        rectangles.sort_by_key(|&Cell { bounds: [x, y], tally }| {
            (Reverse(tally.hits), x.low, y.low, x.high, y.high)
        });
        rectangles
    }

    fn cells(&self, line: usize, area: &Area) -> &[(usize, &'a Cell)] {
        let cells = &self.lines[line];
        let before = |limit: usize| cells.partition_point(|&(place, _)| place < limit);
        &cells[before(area.from)..before(area.to + 1)]
    }

    fn gather(&self, area: &Area) -> Cell {
        host::tick();
        let mut rectangle = Cell::EMPTY;
        let cells = (area.first..=area.last).flat_map(|line| self.cells(line, area));
        cells.for_each(|(_, cell)| rectangle.absorb(cell));
        rectangle
    }
}

/// The points of a strip's non-empty buckets, and the place of each of those buckets.
fn running_totals(strip: &[Tally], points: &mut Vec<Tally>, places: &mut Vec<usize>) {
    let mut total = Tally::default();
    points.clear();
    places.clear();
    points.push(total);
    for (place, &tally) in strip.iter().enumerate().filter(|(_, tally)| tally.rows > 0) {
        total += tally;
        points.push(total);
        places.push(place);
    }
}

/// The optimal spans of one strip, unless it is plain that they fall short of `best`.
fn rivals(goal: Goal, points: &Vec<Tally>, best: Option<Tally>) -> Vec<Span> {
    match (goal, best) {
        (Goal::Support { .. }, Some(best)) if points[points.len() - 1].rows < best.rows => {
            Vec::new()
        }
        (Goal::Confidence { min_rows, shape }, Some(best)) => {
            confidence::highest(&Memory, points, min_rows, shape)
                .filter(|highest| highest.cmp_confidence(best).is_ge())
                .map_or(Vec::new(), |top| support::widest(&Memory, points, Rate::of(top), shape))
        }
        _ => goal.spans(&Memory, points),
    }
}

fn compare(goal: Goal, tally: Tally, best: Tally) -> Ordering {
    let by_confidence = match goal {
        Goal::Confidence { .. } => tally.cmp_confidence(best),
        _ => Ordering::Equal,
    };
    by_confidence.then(tally.rows.cmp(&best.rows))
}
