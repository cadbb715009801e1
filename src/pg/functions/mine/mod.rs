//! `mine_rules`: the best rules of every attribute against every target (section 5.1).

mod count;
mod roles;
mod sample;

use self::count::{Found, Mined};
use self::roles::Roles;
use super::rule::{Figures, Subject};
use super::why_empty;
use crate::mining::error::Result;
use crate::mining::optimize::{Question, Shape};
use crate::pg::arguments::{Bucketing, threshold};
use crate::pg::condition::{Condition, given};
use crate::pg::progress::Progress;
use crate::pg::source::{Columns, Source};
use crate::pg::sys;
use crate::pg::sys::call::{Call, export};
use crate::pg::sys::output::Output;

export! {
    optrules_mine_rules = |call: Call| call.return_rows(|output| answer(call, output));
}

const KINDS: [&str; 2] = ["support", "confidence"];
/// A scan's report is one value, and a value holds at most 1 GB.
const MAX_BYTES_PER_SCAN: usize = 256 << 20;

/// What the sampling and the counting of one call share.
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
