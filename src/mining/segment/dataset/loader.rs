//! Runs the pilot and the sample, and turns the rows into a table.

use super::binned::BinnedDataset;
use super::cases::{Case, Cases};
use super::coding::PendingColumns;
use super::column::{Design, LeftOut, Loader, SearchedColumn};
use super::sides::Marker;
use super::{coding, sides};
use crate::mining::accumulate::sample::hash::hash_word;
use crate::mining::accumulate::sample::row;
use crate::mining::accumulate::{
    CappedSampler, Category, MAX_BUDGET, Rarity, RowBytes, RowDraw, RowSample, RowSampler,
    SampledRow, SamplingWeights, budget_for_sample,
};
use crate::mining::batch::Form;
use crate::mining::condition::Notation;
use crate::mining::objective::Scores;
use crate::mining::runtime::{Cause, Result, codec, host};
use crate::mining::scan::{Access, Pass, Reach, Report};
use crate::mining::stats::{Scale, Seen, Tally, WeightRole};
use crate::mining::value::{Census, Key};

/// A pilot reads as many rows as fill this many pages, from eight times as many.
const PILOT_PAGES: f64 = 256.0;
/// The most pages of a small table, and the memory that the rows of a page seldom pass.
const SMALL_PAGES: u64 = 2048;
const COST_OF_A_PAGE: u64 = 32 << 10;
/// The share of a sample that goes to the rare rows of all columns together, beside the usual one.
const RARE_SHARE: f64 = 0.5;

/// Doubles count this far without a gap.
const MAX_TRIALS: f64 = 9e15;

/// The rows in memory, and what was learnt of all.
pub struct Loaded {
    /// The rows.
    pub table: BinnedDataset,
    /// Whether they are the whole population.
    pub is_whole: bool,
    /// The columns of the table.
    pub columns: Vec<SearchedColumn>,
    /// The other candidates, ascending.
    pub left_out: Vec<(usize, LeftOut)>,

    /// The exact totals of the population, and its faults.
    pub seen: Seen,
    /// What a yes/no target held.
    pub census: Census,
    /// The steps in which weights and totals are counted.
    pub scale: Scale,
    /// The same for single rows.
    pub scores: Scores,
    /// The rows as an explanation needs them, if there is a design.
    pub cases: Cases,
}

impl Loader<'_> {
    /// Reads the source.
    pub fn read(self) -> Result<Loaded> {
        let mut kept: Vec<usize> = (0..self.candidates.len()).collect();
        let budget = self.memory.min(MAX_BUDGET);
        let (reach, share, pilot_budget) = match self.source.access() {
            // A small table is its own pilot.
            Access::Pages(pages) if pages <= SMALL_PAGES.min(budget as u64 / COST_OF_A_PAGE) => {
                (Reach::Ordered, 1.0, budget)
            }
            Access::Pages(pages) | Access::RemotePages(pages) if pages as f64 > PILOT_PAGES => {
                let share = PILOT_PAGES / pages as f64;
                let page_rate = (8.0 * share).min(1.0);
                (
                    Reach::Share { page_rate, row_rate: share / page_rate, seed: self.seed },
                    share,
                    budget / 4,
                )
            }
            _ => (Reach::Ordered, 1.0, budget / 8),
        };
        let (pilot, census) = self.draw(&kept, reach, pilot_budget, None, None)?;
        let mut left_out = Vec::new();
        if reach == Reach::Ordered && pilot.rows.is_whole() {
            // The search then sees the same rows as if a second pass had read them.
            let whole = RowSample { rows: pilot.rows.merged(), ..pilot };
            return self.table(whole, census, &kept, left_out);
        }
        let cost = pilot.rows.cost_of_a_row() as f64;
        let (odds, limit) = self.odds(pilot, share, budget, &mut kept, &mut left_out)?;
        let is_too_large = left_out.is_empty() && odds.distinct * cost > 1.25 * budget as f64;
        let draw = |budget, limit| self.draw(&kept, Reach::All, budget, Some(odds.clone()), limit);
        let (drawn, census) = if self.source.access() == Access::Spooled {
            // Its sample meets no other, so it may have all the memory.
            let all = (!is_too_large).then(|| draw(budget, None)).transpose()?;
            match all.filter(|all| all.0.rows.is_whole()) {
                Some(all) => all,
                None => draw(budget_for_sample(budget).min(MAX_BUDGET), Some(u16::MAX))?,
            }
        } else {
            draw(budget, is_too_large.then_some(limit))?
        };
        self.table(drawn, census, &kept, left_out)
    }

    /// The columns of the design, which come after the candidates.
    fn extras(self) -> impl Iterator<Item = usize> {
        self.design.into_iter().flat_map(|design| [design.side, design.unit]).flatten()
    }

    fn draw(
        self,
        kept: &[usize],
        reach: Reach,
        budget: usize,
        odds: Option<SamplingWeights>,
        limit: Option<u16>,
    ) -> Result<(RowSample, Census)> {
        let candidates = || kept.iter().map(|&at| &self.candidates[at]);
        let (columns, layout) =
            self.layout.after(&Vec::from_iter(candidates().map(|c| c.column).chain(self.extras())));

        let extras = self.extras().map(|_| (Notation::Names, false));
        let natures = Vec::from_iter(candidates().map(|c| (c.notation, c.is_loose)).chain(extras));
        let count = natures.len();
        let draw = RowDraw {
            layout,
            seed: self.seed,
            budget,
            is_too_large: limit.is_some(),
            columns: natures,
            odds,
        };
        let pass = Pass { columns: &columns, targets: layout.targets(), reach };
        let Report { findings, mut censuses, .. } = match (limit, self.source.access()) {
            // Shards of release 0.2.0 take no limit.
            (Some(limit), Access::Pages(_)) => {
                self.source.run::<CappedSampler>(pass, (draw, limit))?
            }
            _ => self.source.run::<RowSampler>(pass, draw)?,
        };
        let drawn = (findings.notes.len() == count).then_some(*findings);
        Ok((drawn.ok_or_else(codec::unexpected)?, censuses.pop().unwrap_or_default()))
    }

    /// Learns the odds from the pilot, and a limit for the draws.
    /// A category that already shows too many values is not read again.
    fn odds(
        self,
        pilot: RowSample,
        share: f64,
        budget: usize,
        kept: &mut Vec<usize>,
        left_out: &mut Vec<(usize, LeftOut)>,
    ) -> Result<(SamplingWeights, u16)> {
        let mut sampled = pilot.rows.sampled();
        sampled.sort_unstable_by_key(|row| row.hash);
        let mut rows: Vec<RowBytes> = sampled.iter().map(|sampled| sampled.row).collect();
        let numbers = row::column(&mut rows, RowBytes::numbers)?;
        let (mut rarities, rare_share) = (Vec::new(), RARE_SHARE / kept.len() as f64);
        let mut odds = host::filled(1.0, rows.len());
        let of_words = |category: &Category, share: f64, odds: &mut [f32]| {
            let rarity = Rarity::of_words(&category.words, odds.len(), share);
            rarity.add_words(category, odds);
            rarity
        };
        for (at, (candidate, notes)) in self.candidates.iter().zip(&pilot.notes).enumerate() {
            if self.source.form(candidate.column) != Form::Category {
                let keys = row::column(&mut rows, RowBytes::key)?;
                let rarity = Rarity::of_values(&keys, rare_share);
                rarity.add_keys(&keys, &mut odds);
                rarities.push(rarity);
                continue;
            }
            let category = Category::read(&mut rows)?;
            let counts = &category.words;
            let is_settled = !(candidate.is_loose || notes.holds_numbers);
            let reason = coding::too_many(candidate, counts.len(), rows.len() as i64, false);
            // A short pilot of distinct words is a hint at best, unless their length cut it short.
            let is_sure = counts.len() > coding::MAX_VALUES || !pilot.rows.is_whole();
            match reason.filter(|_| is_settled && is_sure) {
                Some(reason) => left_out.push((at, reason)),
                None => rarities.push(of_words(&category, rare_share, &mut odds)),
            }
        }
        if let Some(Design { side, unit }) = self.design {
            // The smaller side of a comparison needs as many rows as the larger.
            if side.is_some() {
                rarities.push(of_words(&Category::read(&mut rows)?, 8.0, &mut odds));
            }
            rarities.extend(unit.map(|_| Rarity::default()));
        }
        kept.retain(|&at| left_out.iter().all(|&(other, _)| other != at));
        let weights = SamplingWeights::new(&sampled, &numbers, share, rarities);
        odds.iter_mut()
            .zip(&numbers)
            .for_each(|(odds, &numbers)| *odds *= weights.of_outcome(numbers));
        let times = weights.distinct / odds.len().max(1) as f64;
        Ok((weights, pilot.rows.likely_limit(budget, &odds, times)))
    }

    fn table(
        self,
        drawn: RowSample,
        census: Census,
        kept: &[usize],
        mut left_out: Vec<(usize, LeftOut)>,
    ) -> Result<Loaded> {
        let (is_whole, mut sampled) = (drawn.rows.is_whole(), drawn.rows.sampled());
        if self.design.is_some() {
            // An explanation adds up floats, whose last digits depend on the order. This one also
            // keeps like rows together, which makes histograms faster.
            host::sort_by(&mut sampled, |a, b| a.row.0.cmp(b.row.0));
        }
        let mut rows = host::with_capacity(sampled.len());
        rows.extend(sampled.iter().map(|sampled| sampled.row));
        let scale = Scale::new(&drawn.seen, self.direction);
        let has_weight = is_whole && drawn.seen.population.weight.is_positive();
        let mut observed = sampled.iter().map(|row| row.count).sum();
        let (scores, mut table, mut cases) =
            self.outcomes(sampled, &mut rows, &scale, is_whole, has_weight)?;
        let mut population = drawn.seen.population.rows;
        if cases.are_trials {
            observed = table.evidence.iter().map(|evidence| evidence.rows).sum();
            population = drawn.seen.population.weight.nearest().min(1e18) as i64;
        }
        let sizes = self.design.map(|_| &table.evidence[..]);
        let mut coding =
            PendingColumns { loader: self, rows, observed, population, sizes, is_whole };
        let mut columns = Vec::new();
        for (&at, notes) in kept.iter().zip(drawn.notes) {
            match coding.next(at, &notes)? {
                Ok((searched, coded)) => {
                    columns.push(searched);
                    table.columns.push(coded);
                }
                Err(reason) => left_out.push((at, reason)),
            }
        }
        let PendingColumns { mut rows, .. } = coding;
        let Design { side, unit } = self.design.unwrap_or_default();
        if side.is_some() {
            let words = row::column(&mut rows, RowBytes::word)?;
            let after = Some(Marker::After.word().as_bytes());
            cases.rows.iter_mut().zip(words).for_each(|(case, word)| case.is_after = word == after);
            let telling = Vec::from_iter(
                sides::telling_columns(&table, &cases).iter().map(|&at| columns[at].candidate),
            );
            for at in (0..columns.len()).rev() {
                let candidate = columns[at].candidate;
                if !telling.contains(&self.candidates[candidate].follows.unwrap_or(candidate))
                    && !telling.contains(&candidate)
                {
                    continue;
                }
                table.columns.remove(at);
                left_out.push((columns.remove(at).candidate, LeftOut::TellsSides));
            }
        }
        if let Some(unit) = unit {
            let keys = match self.source.form(unit) {
                Form::Category => row::column(&mut rows, |row| {
                    Some(row.word()?.map(|word| hash_word(word) as Key))
                })?,
                Form::Value(_) => row::column(&mut rows, RowBytes::key)?,
            };
            cases.number_units(&keys);
        }
        left_out.sort_by_key(|&(at, _)| at);
        let seen = drawn.seen;
        Ok(Loaded { table, is_whole, columns, left_out, seen, census, scale, scores, cases })
    }

    /// A table without columns.
    fn outcomes(
        self,
        sampled: Vec<SampledRow>,
        rows: &mut [RowBytes],
        scale: &Scale,
        is_whole: bool,
        has_weight: bool,
    ) -> Result<(Scores, BinnedDataset, Cases)> {
        let numbers = row::column(rows, RowBytes::numbers)?;
        let weights = || numbers.iter().map(|&[_, weight]| weight);
        if weights().any(f64::is_infinite) || has_weight && weights().all(|weight| weight == 0.0) {
            return Err(Cause::Overflow
                .error("the weights are out of the range of double precision")
                .with_hint("Only their ratios matter, so scale them in a view."));
        }
        let pairs = || numbers.iter().zip(&sampled);
        let stands_for = |row: &SampledRow| row.count as f64 / row.chance;
        let are_trials = self.layout.role == WeightRole::Trials;
        let (scores, starts) = match are_trials
            || self.layout.measure.is_none() && !self.layout.has_totals()
        {
            true => (Scores::of_hits(scale), Vec::new()),
            false => {
                let observed = |weight: f64, row| if weight > 0.0 { stands_for(row) } else { 0.0 };
                Scores::of_measure(scale, pairs().map(|(n, row)| (n[0], observed(n[1], row))))
            }
        };
        let one = |&[value, weight]: &[f64; 2]| scores.tally(weight, value);
        // A sample's rows stand for fractions of rows, so they are counted in finer steps.
        let size = |tally: Tally| (tally.weight as f64).max((tally.total as f64).abs());
        let sum: f64 = pairs().map(|(numbers, row)| size(one(numbers)) * stands_for(row)).sum();
        let finer = (56.0 - sum.log2()).floor().min(10.0).exp2();

        let (mut tallies, mut evidence) =
            (host::with_capacity(rows.len()), host::with_capacity(rows.len()));
        let mut cases = host::with_capacity(if self.design.is_some() { rows.len() } else { 0 });
        if are_trials
            && pairs().map(|(numbers, row)| numbers[1] * stands_for(row)).sum::<f64>() > MAX_TRIALS
        {
            return Err(
                Cause::Overflow.error(format!("the trials add up to more than {MAX_TRIALS:e}"))
            );
        }
        for (numbers, row) in pairs() {
            let Tally { weight: rows, total: hits } = one(numbers);
            tallies.push(if is_whole {
                Tally { weight: rows * row.count, total: hits * row.count }
            } else {
                let factor = if finer >= 64.0 {
                    (stands_for(row) * finer).round()
                } else {
                    stands_for(row) * finer
                };
                let [rows, hits] = [rows, hits].map(|steps| (steps as f64 * factor) as i64);
                Tally { weight: rows, total: hits }
            });
            let &[value, weight] = numbers;
            let mut total = if weight == 0.0 && self.layout.has_totals() {
                value
            } else {
                (value * weight).clamp(f64::MIN, f64::MAX)
            };
            if are_trials {
                total = total.round();
                let count = |trials: f64| trials as i64 * row.count;
                let mut seen = scores.evidence(weight, 1.0, count(total));
                seen += scores.evidence(weight, 0.0, count(weight - total));
                evidence.push(seen);
            } else {
                evidence.push(scores.evidence(weight, value, row.count));
            }
            let (count, rows) = (row.count as f64, stands_for(row));
            cases.extend(self.design.map(|_| Case {
                weight,
                total,
                count,
                rows,
                unit: 0,
                is_after: false,
            }));
        }
        let mut strata = host::with_capacity(if starts.is_empty() { 0 } else { rows.len() });
        let stratum = |n: &[f64; 2]| starts.partition_point(|&s| s <= scores.merit(n[0])) as u8;
        strata.extend(numbers.iter().filter(|_| !starts.is_empty()).map(stratum));
        let strata = (!starts.is_empty()).then_some((starts.len() + 1, strata));
        Ok((
            scores,
            BinnedDataset::new(tallies, evidence, strata),
            Cases { rows: cases, units: 0, are_trials },
        ))
    }
}
