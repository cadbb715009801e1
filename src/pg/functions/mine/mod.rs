//! `mine_rules`: the best rules of every attribute against every target (section 5.1).

mod roles;

use std::ops::Range;

use self::roles::Roles;
use super::rule::{Figures, Subject};
use super::why_empty;
use crate::mining::bucket::{SAMPLES_PER_BUCKET, cuts, matrix};
use crate::mining::error::Result;
use crate::mining::host;
use crate::mining::optimize::{self, Goal, Question, Shape, bound};
use crate::mining::scan::{Eligible, Findings, MAX_TARGETS, Task, wire};
use crate::mining::significance::LogP;
use crate::mining::tally::{Bounds, Bucket, Tally, ratio, total};
use crate::mining::value::Key;
use crate::mining::value::outcome::Census;
use crate::pg::arguments::{Bucketing, threshold};
use crate::pg::condition::target::Target;
use crate::pg::condition::{Condition, given};
use crate::pg::progress::Progress;
use crate::pg::source::{Attribute, Columns, Draw, Request, Source};
use crate::pg::sys;
use crate::pg::sys::call::{Call, export};
use crate::pg::sys::output::Output;

export! {
    optrules_mine_rules = |call: Call| call.return_rows(|output| answer(call, output));
}

const KINDS: [&str; 2] = ["support", "confidence"];
/// A scan's report is one value, and a value holds at most 1 GB.
const MAX_BYTES_PER_SCAN: usize = 256 << 20;

/// A rule, by positions in [`Roles`] and in [`KINDS`].
struct Found {
    attribute: usize,
    target: usize,
    kind: usize,
    bounds: Bounds,
    rounded: bool,
    figures: Figures,
}

/// What the counting scans found.
struct Mined {
    rules: Vec<Found>,
    /// What each target held.
    censuses: Vec<Census>,
    /// For each target, the best support and the best confidence of the pairs that have no rule.
    attainable: Vec<[f64; 2]>,
}

/// An attribute's cuts, and about how many rows have a value of it.
struct Sampled {
    cuts: Vec<Key>,
    rows: u64,
}

struct Miner<'a> {
    source: Source,
    conditions: &'a [Condition],
    /// One for each of [`KINDS`].
    questions: [Question; 2],
    /// The memory for the samples or the counters of one scan.
    budget: usize,
    progress: Progress,
}

fn answer(call: Call, output: &mut Output) -> Result<()> {
    let [source, min_support, min_confidence, attributes, targets, conditions, buckets, seed] =
        std::array::from_fn(|index| call.arg(index));
    let min_support = threshold(min_support, "min_support")?;
    let min_confidence = threshold(min_confidence, "min_confidence")?;
    let bucketing = Bucketing::read(buckets, seed)?;
    let mut columns = Columns::of(source)?;
    let mut roles = Roles::new(&mut columns, attributes, targets)?;
    let conditions = given::given(conditions, &mut columns)?;
    if roles.explain_if_no_pairs(false) {
        return Ok(());
    }
    let shape = Shape::Between;
    let miner = Miner {
        source: Source::open(columns, call.schema())?,
        conditions: &conditions,
        questions: [
            Question::Support { min_confidence, shape },
            Question::Confidence { min_support, shape },
        ],
        budget: sys::maintenance_work_mem().min(MAX_BYTES_PER_SCAN),
        progress: Progress::start(),
    };

    let sampled = miner.sample(&mut roles, bucketing)?;
    if roles.active_attributes().is_empty() {
        miner.check_all_rows(&mut roles)?;
    }
    // The sample can miss the one value that shows a column not to be yes/no.
    let Mined { mut rules, censuses, attainable } = loop {
        roles.forget_rejected();
        if roles.explain_if_no_pairs(true) {
            return Ok(());
        }
        let mined = miner.count(&roles, &sampled)?;
        if !roles.revise(&mined.censuses, &miner.source)? {
            break mined;
        }
    };
    rules.retain(|rule| roles.is_target(rule.target));
    if rules.is_empty() && !roles.explain_if_no_pairs(true) {
        let standing = || (0..attainable.len()).filter(|&target| roles.is_target(target));
        let best =
            [0, 1].map(|figure| standing().map(|t| attainable[t][figure]).fold(0.0, f64::max));
        why_empty::explain_mining([min_support, min_confidence], best);
    }

    miner.progress.step(format!("mine_rules: writing {} rules", rules.len()));
    let order = |rule: &Found| (rule.attribute, rule.target, rule.kind);
    rules.sort_unstable_by(|a, b| {
        a.figures.log_p.0.total_cmp(&b.figures.log_p.0).then(order(a).cmp(&order(b)))
    });
    let pairs = roles.pairs();
    let shown: Vec<String> =
        roles.targets.iter().zip(&censuses).map(|(t, census)| t.shown(census)).collect();
    for rule in rules {
        let attribute = &roles.attributes[rule.attribute];
        let (axis, target) = (attribute.axis(rule.rounded), &shown[rule.target]);
        let subject = Subject {
            attribute: &attribute.column.name,
            axis,
            target,
            conditions: &conditions,
            shape,
        };
        let figures = Figures { log_p: rule.figures.log_p.among(pairs), ..rule.figures };
        subject.write(output, Some(KINDS[rule.kind]), rule.bounds, figures);
    }
    Ok(())
}

impl Miner<'_> {
    /// Cuts every attribute, and lets the sampled rows rule out targets.
    fn sample(&self, roles: &mut Roles, bucketing: Bucketing) -> Result<Vec<Sampled>> {
        let (mut sampled, censuses) =
            self.cut(&roles.attributes, &roles.targets, Eligible::All, bucketing)?;
        // Otherwise most buckets would go to rows that are in no target's population.
        if let Some(targets) = roles.if_all_mostly_missing(&censuses) {
            (sampled, _) =
                self.cut(&roles.attributes, &targets, Eligible::WithTarget, bucketing)?;
        }
        roles.revise(&censuses, &self.source)?;
        Ok(sampled)
    }

    /// The cuts of one sample, and what the targets held in it. Where the attributes' samples do
    /// not fit in memory together, the same rows are drawn again for the next ones.
    fn cut(
        &self,
        attributes: &[Attribute],
        targets: &[Target],
        from: Eligible,
        Bucketing { buckets, seed }: Bucketing,
    ) -> Result<(Vec<Sampled>, Vec<Census>)> {
        let draw = Draw { size: buckets * SAMPLES_PER_BUCKET, seed, from };
        let per_scan = (self.budget / (draw.size * size_of::<Key>())).max(1);
        let (mut sampled, mut censuses, all) = (Vec::new(), Vec::new(), attributes.len());
        for attributes in attributes.chunks(per_scan) {
            let done = sampled.len();
            self.progress.step(format!("mine_rules: sampling, {done} of {all} attributes done"));
            let targets = if done == 0 || from != Eligible::All { targets } else { &[] };
            let drawn = self
                .source
                .sample(Request { attributes, targets, conditions: self.conditions }, draw)?;
            if done == 0 {
                censuses = drawn.censuses;
            }
            sampled.extend(drawn.samples.into_iter().zip(attributes).map(|(sample, attribute)| {
                Sampled {
                    rows: sample.seen,
                    cuts: cuts::equal_depth(sample, buckets, attribute.kind),
                }
            }));
        }
        Ok((sampled, censuses))
    }

    /// Lets every row rule out targets. That is the last hope when the sample leaves no attribute.
    fn check_all_rows(&self, roles: &mut Roles) -> Result<()> {
        roles.forget_rejected();
        let (attributes, targets) =
            (&roles.attributes[..1], &roles.targets[..roles.targets.len().min(MAX_TARGETS)]);
        let request = Request { attributes, targets, conditions: self.conditions };
        let report = self.source.scan(request, |_| Task::Sample {
            size: 1,
            seed: 0,
            from: Eligible::All,
        })?;
        roles.revise(&report.censuses, &self.source).map(drop)
    }

    /// Counts and searches all pairs, in as few scans as the memory allows.
    fn count(&self, roles: &Roles, sampled: &[Sampled]) -> Result<Mined> {
        let scans = self.plan_scans(&roles.active_attributes(), sampled, roles.targets.len());
        let (mut rules, mut censuses) = (Vec::new(), vec![Census::default(); roles.targets.len()]);
        let mut attainable = vec![[0.0f64; 2]; roles.targets.len()];
        for (number, (members, targets)) in scans.iter().enumerate() {
            let scan = format!("scan {} of {}", number + 1, scans.len());
            self.progress.step(format!("mine_rules: counting, {scan}"));
            let attributes: Vec<Attribute> =
                members.iter().map(|&a| roles.attributes[a].clone()).collect();
            let request = Request {
                attributes: &attributes,
                targets: &roles.targets[targets.clone()],
                conditions: self.conditions,
            };
            let report = self.source.scan(request, |stretch| Task::Matrix {
                cuts: members[stretch].iter().map(|&a| sampled[a].cuts.clone()).collect(),
            })?;
            let Findings::Matrix(matrix) = report.findings else { return Err(wire::unexpected()) };

            self.progress.step(format!("mine_rules: searching the counts of {scan}"));
            let populations: Vec<Tally> = report.censuses.iter().map(Census::population).collect();
            let goals: Vec<[Goal; 2]> =
                populations.iter().map(|p| self.questions.map(|q| q.goal(p.rows))).collect();
            for ((&attribute, counts), rounded) in members.iter().zip(matrix).zip(report.rounded) {
                for (lane, target) in
                    targets.clone().enumerate().filter(|&(_, t)| roles.is_pair(attribute, t))
                {
                    host::tick();
                    let (buckets, population) = (counts.buckets(lane), populations[lane]);
                    let found = best_rules(goals[lane], &buckets, population);
                    if found.is_empty() && !buckets.is_empty() {
                        let [support, confidence] = &mut attainable[target];
                        *support = support.max(ratio(total(&buckets).rows, population.rows));
                        *confidence = buckets
                            .iter()
                            .map(|b| b.tally.confidence())
                            .fold(*confidence, f64::max);
                    }
                    for (kind, bounds, figures) in found {
                        host::push(
                            &mut rules,
                            Found { attribute, target, kind, bounds, rounded, figures },
                        );
                    }
                }
            }
            censuses[targets.clone()].clone_from_slice(&report.censuses);
        }
        Ok(Mined { rules, censuses, attainable })
    }

    /// The attributes and the stretch of targets of each scan.
    fn plan_scans(
        &self,
        attributes: &[usize],
        sampled: &[Sampled],
        targets: usize,
    ) -> Vec<(Vec<usize>, Range<usize>)> {
        let bytes = |a: usize, width| {
            matrix::attribute_bytes(sampled[a].cuts.len() + 1, width, sampled[a].rows)
        };
        let mut width = targets.min(MAX_TARGETS);
        while width > matrix::FEWEST_LANES
            && attributes.iter().any(|&a| bytes(a, width) > self.budget)
        {
            width = width.div_ceil(2);
        }
        let mut groups: Vec<Vec<usize>> = Vec::new();
        let mut room = 0;
        for &attribute in attributes {
            match groups.last_mut() {
                Some(group) if bytes(attribute, width) <= room => group.push(attribute),
                _ => {
                    groups.push(vec![attribute]);
                    room = self.budget;
                }
            }
            room = room.saturating_sub(bytes(attribute, width));
        }
        let stretches = (0..targets).step_by(width).map(|start| start..targets.min(start + width));
        stretches
            .flat_map(|targets| groups.iter().map(move |group| (group.clone(), targets.clone())))
            .collect()
    }
}

/// One best range of each kind, where there is one.
fn best_rules(
    goals: [Goal; 2],
    buckets: &[Bucket],
    population: Tally,
) -> Vec<(usize, Bounds, Figures)> {
    let (points, valued) = (optimize::points(buckets), total(buckets));
    let best = |(kind, goal): (usize, Goal)| {
        let Bucket { bounds, tally } = goal.first_range(&points, buckets)?;
        let log_p = LogP::of_range(tally, valued, Shape::Between);
        Some((
            kind,
            bounds,
            Figures { tally, population, log_p, optimal: bound::is_proved(goal, buckets, tally) },
        ))
    };
    goals.into_iter().enumerate().filter_map(best).collect()
}
