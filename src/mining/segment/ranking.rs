//! Each column's one condition of most gain.

use super::dataset::histograms::{Addends, Grain};
use super::refit::BYTES_PER_CELL;
use super::{Request, Segment, Study};
use crate::mining::accumulate::Profile;
use crate::mining::condition::{BinMapper, Bitmap, Shape, Subset};
use crate::mining::objective::{Described, Objective, Question, THOROUGH_CORE};
use crate::mining::optimize::Goal;
use crate::mining::runtime::Result;
use crate::mining::significance::SIGNIFICANT;
use crate::mining::stats::{Rate, Tally, Totals};
use crate::mining::value::{Bounds, Key};

/// About this many bars show a column.
const BARS: usize = 24;
/// The memory for the categories of one pass, however small the budget.
const LEAST_ROOM: usize = 4 << 20;

/// One searched column.
pub struct Ranked {
    /// Its position among those searched.
    pub column: usize,
    /// Its best condition, if any gains.
    pub best: Option<Segment>,
    /// Its histogram, if it has a best condition: stretches in order, then groups by falling average.
    pub bars: Vec<RankedBar>,
}

/// What a bar stands for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum BarContent {
    /// The values from one to another.
    Stretch(Bounds),
    /// One group.
    Group(u32),
    /// This many small groups.
    Pool(usize),
}

/// Some rows of a column, all inside its best condition or all outside.
#[derive(Clone, Copy)]
#[allow(missing_docs)]
pub struct RankedBar {
    pub part: BarContent,
    /// How many they are, if rows have no weights.
    pub rows: f64,
    /// Their share of the weight.
    pub share: f64,
    pub average: f64,
    pub is_inside: bool,
}

impl Study<'_> {
    /// Every searched column, best first.
    pub fn ranking(&self) -> Result<Vec<Ranked>> {
        (self.progress)("ranking the columns".into());
        let question = Question { direction: self.loader.direction, ..Question::default() };
        let request = Request { question, max_conditions: 1, max_segments: 1, max_p_value: 1.0 };
        let all = self.held.table.all();
        let unranked = |column| Ranked { column, best: None, bars: Vec::new() };
        let mut ranking: Vec<Ranked> = (0..self.held.columns.len()).map(unranked).collect();
        self.settle_each(request, |segment, mut profiles| {
            let condition = &segment.conditions[0];
            let profile = profiles.pop().unwrap_or_else(|| {
                self.held.table.profile(
                    condition,
                    &all,
                    &all,
                    &self.held.table.columns[condition.column].cuts(),
                )
            });
            let (column, bars) = (condition.column, self.bars(condition, &profile));
            ranking[column] = Ranked { column, best: Some(segment), bars };
        })?;
        let (population, nothing) = (&self.held.seen.population, Totals::default());
        let passes = |r: &Ranked| r.best.as_ref().is_some_and(|s| s.log_p.p_value() <= SIGNIFICANT);
        ranking.sort_by(|a, b| {
            let [first, second] =
                [a, b].map(|r| r.best.as_ref().map_or(&nothing, |best| &best.all));
            passes(b).cmp(&passes(a)).then_with(|| question.compare(second, first, population))
        });
        Ok(ranking)
    }

    /// Calls `visit` with the best condition on each column, where it holds in all the rows. A pass
    /// counts as many categories as fit in memory.
    pub(super) fn settle_each(
        &self,
        request: Request,
        mut visit: impl FnMut(Segment, Vec<Profile>),
    ) -> Result<()> {
        let (test, all) = (self.test(request), self.held.table.all());
        let sums = Addends::new(&self.held.table, &self.held.table.tallies);
        let settings = self.settings(request, &test, &sums);
        let cost = |column: usize| match &self.held.columns[column].mapper {
            BinMapper::Category(groups) => groups.count() * BYTES_PER_CELL + 4 * groups.bytes(),
            _ => 0,
        };
        let mut best = self.best_of_each(settings.goal, None).into_iter().peekable();
        while best.peek().is_some() {
            let (mut found, mut spent) = (Vec::new(), 0);
            let room = (self.loader.memory / 2).max(LEAST_ROOM);
            while let Some((condition, _)) = best.next_if(|_| spent < room) {
                spent += cost(condition.column);
                found.push(self.finish(vec![condition], &all, settings).0);
            }
            let settled = self.refit(request, &test, found, false)?;
            settled.into_iter().for_each(|(segment, profiles)| visit(segment, profiles));
        }
        Ok(())
    }

    /// The searched columns in which one condition parts nearly all rows above the average from nearly
    /// all below.
    pub fn deciding_columns(&self) -> Vec<usize> {
        let rate = Rate::of(self.held.table.tallies.iter().copied().sum());
        let best = self.best_of_each(Goal::gain(rate), Some(Shape::Cyclic)).into_iter();
        let select = |condition: &Subset| self.held.table.select(condition);
        best.filter(|best| self.is_decided_by(&select(&best.0))).map(|best| best.0.column).collect()
    }

    /// Whether some rows are those above the average, but for a twentieth of the rarer kind.
    pub(super) fn is_decided_by(&self, rows: &Bitmap) -> bool {
        let tallies = &self.held.table.tallies;
        let rate = Rate::of(tallies.iter().copied().sum());
        let (mut sides, mut misplaced) = ([0; 2], 0);
        for (row, &tally) in tallies.iter().enumerate().filter(|row| rate.gain(*row.1) != 0) {
            let is_above = rate.gain(tally) > 0;
            sides[usize::from(is_above)] += tally.weight;
            misplaced += if is_above == rows.has(row) { 0 } else { tally.weight };
        }
        misplaced <= sides[0].min(sides[1]) / 20
    }

    /// The best condition in the held rows, for each column that has one. A `shape` overrules their own.
    fn best_of_each(&self, aim: Goal, shape: Option<Shape>) -> Vec<(Subset, Tally)> {
        let table = &self.held.table;
        let (population, mut best) = (table.tallies.iter().copied().sum(), Vec::new());
        let columns = Vec::from_iter(0..table.columns.len());
        let all = Described { sums: population, cost: 0.0 };
        Addends::new(table, &table.tallies).histograms(
            &columns,
            [&table.all(); 2],
            Grain::Fine,
            |mut histogram| {
                histogram.shape = shape.unwrap_or(histogram.shape);
                let fit = aim.best(&histogram, THOROUGH_CORE);
                best.extend(
                    fit.filter(|fit| aim.improves(Described { sums: fit.tally, ..all }, all))
                        .map(|f| (f.condition, f.tally)),
                );
            },
        );
        best.sort_by_key(|best| best.0.column);
        best
    }

    fn bars(&self, condition: &Subset, profile: &Profile) -> Vec<RankedBar> {
        let cells = profile.groups.iter().chain(&profile.steps);
        let whole = cells.map(|cell| cell.tally.weight as f64).sum::<f64>();
        let ([_, root], rows) =
            (self.held.scale.roots_of_factors(), self.held.seen.population.rows);
        let bar = |part, tally: Tally, is_inside| {
            let (share, steps) =
                (tally.weight as f64 / whole, tally.total as f64 / tally.weight as f64);
            RankedBar {
                part,
                rows: share * rows as f64,
                share,
                average: steps / root / root.abs(),
                is_inside,
            }
        };
        let depth = profile.steps.iter().map(|cell| cell.tally.weight).sum::<i64>() / BARS as i64;
        let steps = || profile.steps.iter().filter(|cell| cell.tally.weight > 0);
        let depth = if steps().count() <= BARS { 0 } else { depth };
        let is_inside = |key: Key| condition.has_value(key);
        let mut stretches: Vec<(Bounds, Tally)> = Vec::new();
        for cell in steps() {
            match stretches.last_mut() {
                Some((bounds, tally))
                    if tally.weight + cell.tally.weight / 2 < depth
                        && is_inside(bounds.low) == is_inside(cell.bounds.low) =>
                {
                    bounds.cover(cell.bounds);
                    *tally += cell.tally;
                }
                _ => stretches.push((cell.bounds, cell.tally)),
            }
        }

        let mut groups: Vec<(u32, Tally)> =
            (0..).zip(profile.groups.iter().map(|c| c.tally)).collect();
        groups.retain(|group| group.1.weight > 0);
        groups.sort_by_key(|group| -group.1.weight);
        let small = groups.split_off(if groups.len() > BARS { BARS - 2 } else { groups.len() });
        let named =
            groups.iter().map(|&(g, tally)| (BarContent::Group(g), tally, condition.has_group(g)));
        let pools = [true, false].into_iter().filter_map(|side| {
            let pooled = || small.iter().filter(move |group| condition.has_group(group.0) == side);
            let part = match pooled().count() {
                0 | 1 => BarContent::Group(pooled().next()?.0),
                count => BarContent::Pool(count),
            };
            Some((part, pooled().map(|group| group.1).sum(), side))
        });
        let mut groups: Vec<(BarContent, Tally, bool)> = named.chain(pools).collect();
        groups.sort_by(|a, b| b.1.cmp_confidence(a.1));
        let stretches = stretches
            .into_iter()
            .map(|(b, tally)| (BarContent::Stretch(b), tally, is_inside(b.low)));
        stretches
            .chain(groups)
            .map(|(part, tally, is_inside)| bar(part, tally, is_inside))
            .collect()
    }
}
