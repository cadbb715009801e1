//! Regions as a run of cells for each strip, and the shapes that they may have.

/// Which regions may be chosen.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum RegionShape {
    /// Each strip of `x` holds one run of cells.
    Monotone,
    /// Each strip of `y` does too.
    Convex,
}

/// Consecutive places on one axis, with both ends.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
#[allow(missing_docs)]
pub struct Run {
    pub low: usize,
    pub high: usize,
}

impl Run {
    /// One place.
    pub fn at(place: usize) -> Run {
        Run { low: place, high: place }
    }

    /// Each place.
    pub fn places(self) -> std::ops::Range<usize> {
        self.low..self.high + 1
    }

    /// Whether it has every place of `other`.
    pub fn holds(self, other: Run) -> bool {
        self.low <= other.low && other.high <= self.high
    }

    /// Whether it shares a place with `other`.
    pub fn meets(self, other: Run) -> bool {
        self.low <= other.high && other.low <= self.high
    }

    /// The shortest run that holds both.
    pub fn hull(self, other: Run) -> Run {
        Run { low: self.low.min(other.low), high: self.high.max(other.high) }
    }
}

/// A box of cells: a run on `x`, and one on `y`.
pub type Rectangle = [Run; 2];

/// Consecutive strips of `x`, at least one, each with a run on `y`.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Region {
    /// The first strip.
    pub first: usize,
    /// The run of each strip.
    pub runs: Vec<Run>,
}

impl Region {
    /// The cells of a box.
    pub fn of_block([x, y]: Rectangle) -> Region {
        Region { first: x.low, runs: vec![y; x.places().len()] }
    }

    /// The region whose runs were found from the strip `last` backwards.
    pub(super) fn ending_at(last: usize, mut runs: Vec<Run>) -> Region {
        runs.reverse();
        Region { first: last + 1 - runs.len(), runs }
    }

    /// Each strip with its run.
    pub fn strips(&self) -> impl Iterator<Item = (usize, Run)> {
        (self.first..).zip(self.runs.iter().copied())
    }

    /// The run of a strip, if it has one.
    pub fn run(&self, x: usize) -> Option<Run> {
        self.runs.get(x.checked_sub(self.first)?).copied()
    }

    /// Whether it has a cell.
    pub fn has(&self, x: usize, y: usize) -> bool {
        self.run(x).is_some_and(|run| run.holds(Run::at(y)))
    }

    /// The smallest box around it.
    pub fn frame(&self) -> Rectangle {
        let x = Run { low: self.first, high: self.first + self.runs.len() - 1 };
        [x, self.runs.iter().copied().fold(self.runs[0], Run::hull)]
    }

    /// Whether it is connected and has a shape.
    pub fn is(&self, shape: RegionShape) -> bool {
        let has_one_peak = |edge: Edge| {
            let (rising, falling) = self.slopes(edge);
            rising + falling > self.runs.len()
        };
        self.runs.windows(2).all(|pair| pair[0].meets(pair[1]))
            && (shape == RegionShape::Monotone || EDGES.into_iter().all(has_one_peak))
    }

    /// For how many strips from the first an edge never moves in, and likewise from the last.
    pub(super) fn slopes(&self, edge: Edge) -> (usize, usize) {
        let steps = || self.runs.windows(2).map(|pair| edge(pair[1]) - edge(pair[0]));
        let rising = steps().take_while(|&step| step >= 0).count();
        (rising + 1, steps().rev().take_while(|&step| step <= 0).count() + 1)
    }
}

/// How far out a run reaches on one side. In a convex region both edges move out, then in.
pub(super) type Edge = fn(Run) -> isize;

pub(super) const EDGES: [Edge; 2] = [|run| -(run.low as isize), |run| run.high as isize];
