//! Counts the ranges of each length that a column's ties allow.

use std::ops::Range;

use crate::mining::runtime::host;

/// Where some rows lie among all.
#[derive(Clone, Copy)]
pub enum Position {
    First,
    Last,
    Inside,
    /// The first and the last.
    Around,
}

/// The places between two buckets.
pub struct TieBreaks {
    /// The rows before each.
    from_start: Vec<i64>,
    /// The rows after each, negated.
    from_end: Vec<i64>,
    /// The running totals of `from_start`, from zero.
    sums: Vec<i128>,
}

impl TieBreaks {
    /// The cuts of buckets with these numbers of rows, and the sum of those.
    pub fn new(rows: impl IntoIterator<Item = i64>) -> (TieBreaks, i64) {
        let (mut from_start, mut all) = (Vec::new(), 0);
        for rows in rows.into_iter().filter(|&rows| rows > 0) {
            all += rows;
            host::push(&mut from_start, all);
        }
        from_start.pop();
        let (mut from_end, mut sums) =
            (host::copy(&from_start), host::filled(0, from_start.len() + 1));
        for (at, cut) in from_end.iter_mut().enumerate() {
            sums[at + 1] = sums[at] + i128::from(*cut);
            *cut -= all;
        }
        (TieBreaks { from_start, from_end, sums }, all)
    }

    /// The number of buckets.
    pub fn buckets(&self) -> usize {
        self.sums.len()
    }

    /// The ranges of one position.
    pub fn places(&self, position: Position) -> Places<'_> {
        let TieBreaks { from_start, from_end, sums } = self;
        match position {
            Position::First => Places { starts: &[0], ends: from_start, sums },
            Position::Last => Places { starts: from_end, ends: &[0], sums: &[0, 0] },
            Position::Inside => Places { starts: from_start, ends: from_start, sums },
            Position::Around => Places { starts: from_end, ends: from_start, sums },
        }
    }
}

/// Where ranges may start, and where they may end. Both ascend.
#[derive(Clone, Copy)]
pub struct Places<'a> {
    starts: &'a [i64],
    ends: &'a [i64],
    /// The running totals of the ends, from zero.
    sums: &'a [i128],
}

impl Places<'_> {
    /// Each start that may have ranges with at most `longest` rows, and the positions of their ends.
    fn within(&self, longest: i64) -> impl Iterator<Item = (i64, Range<usize>)> {
        let Places { starts, ends, .. } = *self;
        let nearest = ends.first().map_or(i64::MAX, |end| end - longest);
        let (mut first, mut last) = (0, 0);
        starts[starts.partition_point(|&start| start < nearest)..].iter().map(move |&start| {
            while first < ends.len() && ends[first] <= start {
                first += 1;
            }
            while last < ends.len() && ends[last] - longest <= start {
                last += 1;
            }
            (start, first..last)
        })
    }

    /// The number of ranges with at most `longest` rows, and the sum of their rows.
    pub fn count(&self, longest: i64) -> (i64, i128) {
        self.within(longest).fold((0, 0), |(count, rows), (start, Range { start: first, end })| {
            let ranges = (end - first) as i64;
            let more = self.sums[end] - self.sums[first] - i128::from(start) * i128::from(ranges);
            (count + ranges, rows + more)
        })
    }

    /// The number of ranges with 1 row, 2 rows and so on to `longest`.
    pub fn count_each(&self, longest: i64) -> Vec<f64> {
        let mut counts = vec![0.0; longest as usize];
        for (start, ends) in self.within(longest) {
            self.ends[ends].iter().for_each(|end| counts[(end - start - 1) as usize] += 1.0);
        }
        counts
    }
}
