//! The cuts of every attribute, and what the same sample tells of the targets.

use super::roles::{PairTarget, Roles, positions};
use super::settings::Miner;
use crate::mining::accumulate::ColumnSampler;
use crate::mining::batch::Eligible;
use crate::mining::batch::Form;
use crate::mining::bucket::{Bucketing, SAMPLES_PER_BUCKET, cuts};
use crate::mining::runtime::Result;
use crate::mining::runtime::{codec, host};
use crate::mining::scan::{Draw, MAX_TARGETS, Pass, Reach};
use crate::mining::value::{Census, Key};

/// An attribute's cuts, and about how many rows have a value of it.
pub struct AttributeCuts {
    pub cuts: Vec<Key>,
    pub rows: u64,
}

impl Miner<'_> {
    /// Cuts every attribute, and lets the sampled rows rule out targets.
    pub(super) fn sample(&self, roles: &mut Roles) -> Result<Vec<AttributeCuts>> {
        let (mut sampled, censuses) = self.cut(roles, &roles.targets, Eligible::All)?;
        // Otherwise most buckets would go to rows that are in no target's population.
        if let Some(targets) = roles.if_all_mostly_missing(&censuses) {
            (sampled, _) = self.cut(roles, &targets, Eligible::WithTarget)?;
        }
        roles.revise(&censuses, self.split)?;
        Ok(sampled)
    }

    /// The cuts of one sample, and what the targets held in it. Where the attributes' samples do
    /// not fit in memory together, the same rows are drawn again for the next ones.
    fn cut(
        &self,
        roles: &Roles,
        targets: &[PairTarget],
        from: Eligible,
    ) -> Result<(Vec<AttributeCuts>, Vec<Census>)> {
        let Bucketing { buckets, seed } = self.bucketing;
        let (size, targets) = (buckets * SAMPLES_PER_BUCKET, positions(targets));
        let per_scan = (self.bytes / (size * size_of::<Key>())).max(1);
        let (mut sampled, mut censuses, all) = (Vec::new(), Vec::new(), roles.attributes.len());
        for columns in Vec::from_iter(0..all).chunks(per_scan) {
            let done = sampled.len();
            (self.progress)(format!("sampling, {done} of {all} attributes done"));
            let targets = if done == 0 || from != Eligible::All { &targets[..] } else { &[] };
            let drawn =
                Draw { columns, targets, size, seed: Some(seed), from }.sample(self.source)?;
            if done == 0 {
                censuses = drawn.censuses;
            }
            sampled.extend(drawn.samples.into_iter().zip(columns).map(|(sample, &at)| {
                let Form::Value(kind) = self.source.form(at) else {
                    host::raise(codec::unexpected())
                };
                AttributeCuts { rows: sample.seen, cuts: cuts::equal_depth(sample, buckets, kind) }
            }));
        }
        Ok((sampled, censuses))
    }

    /// Lets every row rule out targets. That is the last hope when the sample leaves no attribute.
    pub(super) fn check_all_rows(&self, roles: &mut Roles) -> Result<()> {
        roles.forget_rejected();
        let targets = positions(&roles.targets[..roles.targets.len().min(MAX_TARGETS)]);
        let pass = Pass { columns: &[0], targets: &targets, reach: Reach::All };
        let report = self.source.run::<ColumnSampler>(pass, (1, 0, Eligible::All))?;
        roles.revise(&report.censuses, self.split).map(drop)
    }
}
