//! Carries out a pass along a source's route, and adds up what comes back.

use super::calls::Calls;
use super::job::{self, Ending, Job, Message, Order};
use super::request::Reads;
use super::route::Remote;
use super::{Source, citus};
use crate::mining::error::Result;
use crate::mining::scan::batch::{Batch, Form};
use crate::mining::scan::packing::Packed;
use crate::mining::scan::{Eligible, Pieces, Plan, Report, Scan, wire};
use crate::mining::source::{self, Access, Pass, Reach, Tasks};
use crate::mining::value::outcome::Census;
use crate::pg::columns::Origin;
use crate::pg::sys::scan::Reading;

impl source::Source for Source {
    fn form(&self, column: usize) -> Form {
        self.inputs[column].form
    }

    fn access(&self) -> Access {
        self.route.access
    }

    fn scan(&self, pass: Pass, task: Tasks) -> Result<Report> {
        self.with_reads(pass.columns, pass.targets, |reads| {
            let (forms, targets) = (reads.forms(), reads.targets.len());
            let plan =
                || Plan { task: task(0..forms.len()), forms: forms.clone(), targets, census: true };
            let calls = || Calls::new(reads, pass.reach == Reach::All, &self.schema.sql, task);
            let mut sum = match (&self.route.remote, &self.origin) {
                (Remote::Shards, Origin::Table(table)) => {
                    Some(citus::run(table, &calls(), pass.reach, &self.filter)?)
                }
                (Remote::Parts(parts), _) if !parts.is_empty() => {
                    Some(calls().run(parts, pass.reach, &self.filter)?)
                }
                _ => None,
            };
            match &self.route.here {
                None => {}
                Some(from) if reads.fit_in_a_query() => {
                    let mut pieces = Pieces::default();
                    self.read_here(from, reads, pass.reach, Job::Scan(plan()), &mut |message| {
                        match message {
                            Message::Ending(Ending::Scanned(piece)) => pieces.add(piece),
                            _ => Err(wire::unexpected()),
                        }
                    })?;
                    pieces.finish().map_or(Ok(()), |report| Report::add_to(&mut sum, report))?
                }
                // The aggregate takes any number of columns, some at a time.
                Some(from) => {
                    let report =
                        calls().run(std::slice::from_ref(from), pass.reach, &self.filter)?;
                    Report::add_to(&mut sum, report)?
                }
            }
            sum.map_or_else(|| Scan::new(plan()).map(Scan::finish), Ok)
        })
    }

    fn stream(&self, pass: Pass, visit: &mut dyn FnMut(&Batch) -> Result<()>) -> Result<()> {
        let [columns, targets] =
            [pass.columns, pass.targets].map(|all| Vec::from_iter(0..all.len()));
        let mut batch = Batch::default();
        let unpack = &mut |chunk: &[u8]| {
            Packed::new(chunk, targets.len()).unpack(&columns, &targets, &mut batch);
            visit(&batch)
        };
        self.pack(pass, None, unpack).map(drop)
    }

    fn pack(
        &self,
        pass: Pass,
        only: Option<Eligible>,
        visit: &mut dyn FnMut(&[u8]) -> Result<()>,
    ) -> Result<Vec<Census>> {
        let mut censuses = vec![Census::default(); pass.targets.len()];
        let (from, reach) = match (&self.route.here, &self.route.remote, pass.reach) {
            (Some(here), Remote::Parts(parts), reach) if parts.is_empty() => (here.as_str(), reach),
            // Remote rows are not sampled on their way here.
            (_, _, Reach::Share { .. }) => return Err(wire::unexpected()),
            (_, _, reach) => (self.origin.sql(), reach),
        };
        self.with_reads(pass.columns, pass.targets, |reads| {
            let job = Job::Pack { forms: reads.forms(), targets: censuses.len(), only };
            self.read_here(from, reads, reach, job, &mut |message| match message {
                Message::Chunk(chunk) => visit(chunk),
                Message::Ending(Ending::Packed(more)) => {
                    censuses.iter_mut().zip(&more).for_each(|(census, more)| census.merge(more));
                    Ok(())
                }
                _ => Err(wire::unexpected()),
            })
        })?;
        Ok(censuses)
    }
}

impl Source {
    /// Has this server's processes do a job on the rows of `from`.
    fn read_here(
        &self,
        from: &str,
        reads: &Reads,
        reach: Reach,
        job: Job,
        receive: &mut dyn FnMut(Message) -> Result<()>,
    ) -> Result<()> {
        let (outputs, columns) = reads.outputs();
        let sql = format!("SELECT {} FROM {from}{}", outputs.join(", "), self.filter);
        let (statement, sampler) = (self.statement(&sql), self.schema.sampler());
        let reading = Reading {
            statement,
            columns: &columns,
            reach,
            sampler,
            family: self.family.as_deref(),
        };
        let order = wire::encode(&Order { conditions: reads.conditions.len(), job });
        let own = reading.run(&order, &mut |bytes| receive(Message::read(bytes)?))?;
        let endings = own.map(job::endings).transpose()?.unwrap_or_default();
        endings.into_iter().try_for_each(|ending| receive(Message::Ending(ending)))
    }
}
