//! The cuts of every attribute, and what the same sample tells of the targets.

use super::Miner;
use super::roles::Roles;
use crate::mining::bucket::{SAMPLES_PER_BUCKET, cuts};
use crate::mining::error::Result;
use crate::mining::scan::{Eligible, MAX_TARGETS, Task};
use crate::mining::value::Key;
use crate::mining::value::outcome::Census;
use crate::pg::arguments::Bucketing;
use crate::pg::condition::target::Target;
use crate::pg::source::{Attribute, Draw, Request};

/// An attribute's cuts, and about how many rows have a value of it.
pub struct Sampled {
    pub cuts: Vec<Key>,
    pub rows: u64,
}

impl Miner<'_> {
    /// Cuts every attribute, and lets the sampled rows rule out targets.
    pub fn sample(&self, roles: &mut Roles, bucketing: Bucketing) -> Result<Vec<Sampled>> {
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
    pub fn check_all_rows(&self, roles: &mut Roles) -> Result<()> {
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
}
