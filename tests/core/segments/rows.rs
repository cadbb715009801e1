//! A source in memory, and answers that come from looking at each of its rows.

use optrules::mining::batch::{Batch, Form, Index};
use optrules::mining::bucket::Random;
use optrules::mining::condition::{BinMapper, MISSING, Shape, Subset, UNNAMED};
use optrules::mining::objective::Question;
use optrules::mining::runtime::Result;
use optrules::mining::scan::{Access, Pass, Plan, Reach, Report, Scan, Source, Tasks};
use optrules::mining::segment::{Loader, Offered, Request, Segment, Study};
use optrules::mining::stats::{Encoding, NumberColumn, OutcomeLayout};
use optrules::mining::value::{Key, Kind, Outcome};
use rand::RngExt;

use super::sums::{Judge, Sums};
use crate::model::pick;

const SENTINEL: Key = 2;
pub const AMPLE: usize = 64 << 20;

/// Columns of integers, which a category spells as words. Outcomes and weights come last.
#[derive(Clone)]
pub struct Rows {
    forms: Vec<Form>,
    columns: Vec<Vec<Option<Key>>>,
    outcomes: Vec<Key>,
    weights: Option<Vec<Key>>,
    pub is_measure: bool,
    has_sentinel: bool,
    pub workers: usize,
    pub shape: Shape,
}

pub const NUMBER: Form = Form::Value(Kind::Bigint);

fn word(value: Key) -> Vec<u8> {
    format!("v{value}").into()
}

impl Source for Rows {
    fn form(&self, column: usize) -> Form {
        self.forms.get(column).copied().unwrap_or(NUMBER)
    }

    fn access(&self) -> Access {
        Access::Whole
    }

    fn scan(&self, pass: Pass, task: Tasks) -> Result<Report> {
        let (task, forms) = (task(0..pass.columns.len()), self.forms(pass.columns));
        let plan = Plan { task, forms, targets: pass.targets.len(), census: true };
        let workers = if pass.reach == Reach::All { self.workers } else { 1 };
        let mut scans: Vec<Scan> = (0..workers).map(|_| Scan::new(plan.clone()).unwrap()).collect();
        self.stream(pass, &mut |batch| {
            scans.rotate_left(1);
            scans[0].add(batch)
        })?;
        let sent = scans.into_iter().map(|scan| postcard::to_stdvec(&scan.finish()).unwrap());
        let mut reports = sent.map(|bytes| postcard::from_bytes::<Report>(&bytes).unwrap());
        let mut sum = reports.next().unwrap();
        reports.try_for_each(|report| sum.merge(report)).map(|()| sum)
    }

    fn stream(&self, pass: Pass, visit: &mut dyn FnMut(&Batch) -> Result<()>) -> Result<()> {
        for start in (0..self.outcomes.len()).step_by(500) {
            let (rows, mut batch) = (start..self.outcomes.len().min(start + 500), Batch::default());
            batch.reshape(rows.len(), pass.targets.len(), pass.columns.len());
            for outcomes in &mut batch.targets {
                *outcomes =
                    rows.clone().map(|r| Outcome::from_bool(self.outcomes[r] == 1)).collect();
            }
            for (column, &at) in batch.columns.iter_mut().zip(pass.columns) {
                let mut index = Index::default();
                for row in rows.clone() {
                    let value = match at.checked_sub(self.columns.len()) {
                        None => self.columns[at][row],
                        Some(0) => Some(self.outcomes[row]),
                        Some(_) => self.weights.as_ref().map(|weights| weights[row]),
                    };
                    column.present[row - start] = value.is_some();
                    column.keys[row - start] = match (value, self.form(at)) {
                        (Some(v), Form::Category) => index.code(&mut column.words, &word(v)) as Key,
                        _ => value.unwrap_or(-7),
                    };
                }
            }
            visit(&batch)?;
        }
        Ok(())
    }
}

impl Rows {
    pub fn plain(forms: &[Form], columns: Vec<Vec<Option<Key>>>, outcomes: Vec<Key>) -> Rows {
        let forms = forms.to_vec();
        Rows {
            forms,
            columns,
            outcomes,
            weights: None,
            is_measure: false,
            has_sentinel: false,
            workers: 1,
            shape: Shape::Between,
        }
    }

    /// Columns of fewer than `values` values, with NULLs. The outcome depends on the first two.
    pub fn random(random: &mut Random, rows: usize, columns: usize, values: Key) -> Rows {
        let forms: Vec<Form> =
            (0..columns).map(|_| pick(random, &[NUMBER, NUMBER, Form::Category])).collect();
        let mut column = |form: &Form| {
            let (nulls, values) =
                (pick(random, &[0.0, 0.15]), if *form == NUMBER { values } else { values.min(9) });
            (0..rows)
                .map(|_| (!random.random_bool(nulls)).then(|| random.random_range(0..values)))
                .collect()
        };
        let columns: Vec<Vec<Option<Key>>> = forms.iter().map(&mut column).collect();
        let is_measure = random.random_bool(0.4);
        let outcome = |row: usize| {
            let low = columns
                .iter()
                .take(2)
                .filter(|c| c[row].is_some_and(|v| v < values / 3 && v % 9 < 5));
            let hit = random.random_bool(0.2 + 0.25 * low.count() as f64);
            Key::from(hit) * if is_measure { random.random_range(-3..9) } else { 1 }
        };
        let outcomes = (0..rows).map(outcome).collect();
        let weights =
            random.random_bool(0.3).then(|| (0..rows).map(|_| random.random_range(0..4)).collect());
        let has_sentinel = random.random_bool(0.3);
        Rows { weights, is_measure, has_sentinel, ..Rows::plain(&forms, columns, outcomes) }
    }

    pub fn sums(&self, meets: impl Fn(usize) -> bool) -> Sums {
        let mut sums = Sums::default();
        for row in (0..self.outcomes.len()).filter(|&row| meets(row)) {
            let weight = i128::from(self.weights.as_ref().map_or(1, |weights| weights[row]));
            let outcome = i128::from(self.outcomes[row]);
            sums.rows += 1;
            sums.hits += if self.is_measure { 0 } else { outcome };
            sums.weight += weight;
            sums.total += weight * outcome;
        }
        sums
    }

    pub fn judge(&self, question: Question) -> Judge {
        Judge::new(question, self.sums(|_| true))
    }

    /// The list, after checking its counts and thresholds row by row.
    pub fn segments(&self, request: Request, memory: usize) -> Vec<Segment> {
        let field = |after: usize| NumberColumn {
            column: self.columns.len() + after,
            encoding: Encoding::Whole(0),
        };
        let layout = OutcomeLayout {
            measure: self.is_measure.then(|| field(0)),
            weight: self.weights.as_ref().map(|_| field(1)),
            ..OutcomeLayout::default()
        };
        let sentinels = if self.has_sentinel { vec![SENTINEL] } else { Vec::new() };
        let named = |column| Offered {
            shape: self.shape,
            column,
            is_named: true,
            sentinels: sentinels.clone(),
            ..Offered::default()
        };
        let candidates: Vec<Offered> = (0..self.columns.len()).map(named).collect();
        let (question, spellings) = (request.question, &|_, _: &[&[u8]]| unreachable!());
        let hold = Loader {
            source: self,
            layout,
            direction: question.direction,
            candidates: &candidates,
            spellings,
            design: None,
            seed: 0,
            memory,
        };
        let study = Study::new(hold, &drop).unwrap();
        assert_eq!(study.held.is_whole, memory == AMPLE);
        let list = study.segments(request).unwrap();

        let meets = |condition: &Subset, row: usize| {
            let mapper = &study.held.columns[condition.column].mapper;
            match (self.columns[condition.column][row], mapper) {
                (None, _) => condition.has_group(MISSING),
                (Some(value), BinMapper::Category(_)) => {
                    let named =
                        (0..mapper.groups() as u32).find(|&g| mapper.word(g) == Some(&word(value)));
                    condition.has_group(named.unwrap_or(UNNAMED))
                }
                (Some(SENTINEL), _) if self.has_sentinel => condition.has_group(1),
                (Some(value), _) => condition.has_value(value),
            }
        };
        let (judge, mut covered) = (self.judge(question), vec![false; self.outcomes.len()]);
        for segment in &list {
            let inside: Vec<bool> = (0..covered.len())
                .map(|row| segment.conditions.iter().all(|c| meets(c, row)))
                .collect();
            let (all, new) =
                (self.sums(|row| inside[row]), self.sums(|row| inside[row] && !covered[row]));
            assert_eq!((Sums::from(&segment.all), Sums::from(&segment.new)), (all, new));
            assert!(judge.admits(all) && judge.admits(new) && judge.beats_population(new));
            assert!(segment.log_p.p_value() <= request.max_p_value);
            covered.iter_mut().zip(inside).for_each(|(covered, inside)| *covered |= inside);
        }
        list
    }

    /// The rows of every condition on a column of values under 16, as a mask of values and NULL.
    pub fn every_condition(&self, column: usize, shape: Shape) -> Vec<u32> {
        const NULL: u32 = 1 << 16;
        let values = self.columns[column].iter().flatten().max().map_or(0, |&most| most as u32 + 1);
        let upto = |end: u32| (1u32 << end) - 1;
        let mut masks: Vec<u32> = (0..=upto(values)).collect();
        if self.forms[column] == NUMBER {
            let spans =
                (0..=values).flat_map(|start| (start..=values).map(move |end| (start, end)));
            let spans = spans
                .filter(|&(start, end)| shape != Shape::OneSided || start == 0 || end == values);
            masks = spans.map(|(start, end)| upto(end) - upto(start)).collect();
            if shape == Shape::Cyclic {
                masks = masks.iter().flat_map(|&mask| [mask, upto(values) - mask]).collect();
            }
            if self.has_sentinel {
                masks = masks.iter().flat_map(|&mask| [mask, mask ^ 1 << SENTINEL]).collect();
            }
        }
        masks.iter().flat_map(|&mask| [mask, mask | NULL]).collect()
    }

    pub fn in_mask(&self, column: usize, mask: u32, row: usize) -> bool {
        mask >> self.columns[column][row].unwrap_or(16) & 1 == 1
    }
}
