//! Proves that no strip of a family holds a rectangle with a given confidence and rows.
//!
//! All strips of a family hold its *core* lines and lie within its outermost ones. A rectangle has
//! no more rows than the same span of the outermost strip. Its gain at the confidence is no more
//! than that of the core's span, plus the best span of every other line. If that is negative for
//! each span with enough rows, none reaches the confidence.

use std::ops::Range;

use super::prefix::GridPrefix;
use crate::mining::runtime::host;
use crate::mining::stats::Tally;

/// The strips whose first and last lines are in two ranges, which are equal or disjoint.
pub struct StripFamily {
    firsts: Range<usize>,
    lasts: Range<usize>,
}

impl StripFamily {
    /// Every strip of some lines, if there is any.
    pub fn all(lines: usize) -> Option<StripFamily> {
        (lines > 0).then_some(StripFamily { firsts: 0..lines, lasts: 0..lines })
    }

    /// The first and last line, if the family has but one strip.
    pub fn only_strip(&self) -> Option<(usize, usize)> {
        let StripFamily { firsts, lasts } = self;
        (firsts.len() == 1 && lasts.len() == 1).then_some((firsts.start, lasts.start))
    }

    /// The same strips, with both ranges halved.
    pub fn halves(&self) -> impl Iterator<Item = StripFamily> {
        let halve = |lines: &Range<usize>| {
            let middle = lines.start.midpoint(lines.end);
            [lines.start..middle, middle..lines.end].into_iter().filter(|half| !half.is_empty())
        };
        halve(&self.firsts)
            .flat_map(move |firsts| {
                halve(&self.lasts).map(move |lasts| StripFamily { firsts: firsts.clone(), lasts })
            })
            .filter(|family| family.firsts.start < family.lasts.end)
    }
}

/// The bounds of one search, whose confidence never falls.
pub struct Pruner<'a> {
    sums: &'a GridPrefix,
    /// For each line, the gains of the best spans of all lines before it.
    peaks: Vec<f64>,
    /// The confidence behind `peaks`. At a higher one they are still bounds, only looser.
    peaks_rate: f64,
    tests_since_peaks: usize,
    /// Far more than rounding can take from a gain.
    slack: f64,
    /// For each point of a family: the rows of its outermost strip, and the gain of its core.
    points: Vec<(i64, f64)>,
}

#[inline]
fn gain(rate: f64, tally: Tally) -> f64 {
    tally.total as f64 - rate * tally.weight as f64
}

impl<'a> Pruner<'a> {
    pub fn new(sums: &'a GridPrefix) -> Pruner<'a> {
        let rows = sums.totals.last().map_or(0, |total| total.weight);
        Pruner {
            sums,
            peaks: Vec::new(),
            peaks_rate: f64::NEG_INFINITY,
            tests_since_peaks: usize::MAX,
            slack: rows as f64 * 1e-11,
            points: Vec::new(),
        }
    }

    /// Whether it is sure that no rectangle of `family` has `min_weight` rows and reaches `rate`.
    pub fn rules_out(&mut self, family: &StripFamily, rate: f64, min_weight: i64) -> bool {
        // New peaks cost as much as a test for each line.
        if rate > self.peaks_rate && self.tests_since_peaks >= self.sums.lines() {
            self.find_peaks(rate);
        }
        self.tests_since_peaks += 1;

        let outer = family.firsts.start..family.lasts.end;
        let core = family.firsts.end - 1..(family.lasts.start + 1).max(family.firsts.end - 1);
        let peaks = |lines: &Range<usize>| self.peaks[lines.end] - self.peaks[lines.start];
        let needed = peaks(&core) - peaks(&outer) - self.slack;
        let both = self.sums.strip(outer).zip(self.sums.strip(core));
        self.points.clear();
        self.points.extend(both.map(|(outer, core)| (outer.weight, gain(rate, core))));

        let (mut starts, mut lowest) = (0, f64::INFINITY);
        self.points.iter().all(|&(rows, height)| {
            while rows - self.points[starts].0 >= min_weight {
                lowest = lowest.min(self.points[starts].1);
                starts += 1;
            }
            height - lowest < needed
        })
    }

    fn find_peaks(&mut self, rate: f64) {
        self.peaks = vec![0.0];
        for line in 0..self.sums.lines() {
            host::tick();
            let (mut lowest, mut peak) = (0.0, 0.0);
            for height in self.sums.strip(line..line + 1).map(|total| gain(rate, total)) {
                lowest = height.min(lowest);
                peak = (height - lowest).max(peak);
            }
            self.peaks.push(self.peaks[line] + peak);
        }
        (self.peaks_rate, self.tests_since_peaks) = (rate, 0);
    }
}
