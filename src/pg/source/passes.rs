//! Carries out a pass along a source's route, and adds up what comes back.

use super::calls::{Calls, Reported};
use super::job::{Ending, Job, JobMessage, Order};
use super::request::Reads;
use super::route::Remote;
use super::{Relation, job, request};
use crate::mining::batch::{Batch, Eligible, Form, Packed};
use crate::mining::runtime::{Result, codec};
use crate::mining::scan::{Access, Pass, Pieces, Plan, Reach, Report, Scan, Source, Tasks};
use crate::mining::value::{Census, Kind};
use crate::pg::sys::Reading;

impl Source for Relation {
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
            let (mut sum, mut seen) = (None, Vec::new());
            let mut add = |(report, more): Reported| {
                note(&mut seen, more);
                Report::add_to(&mut sum, report)
            };
            match &self.route.remote {
                Remote::Shards(shards) => {
                    let reported = shards.run(&calls(), pass.reach, &self.filter);
                    // Text may hold something other than a number. Citus passes on only the text of
                    // that error, and reading the rows here gives it whole.
                    if reported.is_err() && forms.contains(&Form::Value(Kind::Text)) {
                        self.stream(Pass { reach: Reach::All, ..pass }, &mut |_| Ok(()))?;
                    }
                    add(reported?)?
                }
                Remote::Parts(parts) if !parts.is_empty() => {
                    let (calls, mut are_sent) = (calls(), self.has_domains);
                    for part in parts {
                        are_sent = are_sent && calls.are_sent(&format!("{part}{}", self.filter))?;
                    }
                    add(calls.run(parts, pass.reach, &self.filter, are_sent)?)?
                }
                _ => {}
            }
            match &self.route.here {
                None => {}
                Some(from) if reads.fit_in_a_query() => {
                    let mut pieces = Pieces::default();
                    let met = self.read_here(
                        from,
                        reads,
                        pass.reach,
                        Job::Scan(plan()),
                        &mut |message| match message {
                            JobMessage::Ending(Ending::Scanned(piece)) => pieces.add(piece),
                            _ => Err(codec::unexpected()),
                        },
                    )?;
                    pieces.finish().map_or(Ok(()), |report| add((report, met)))?
                }
                // The aggregate takes any number of columns, some at a time.
                Some(from) => add(calls().run(
                    std::slice::from_ref(from),
                    pass.reach,
                    &self.filter,
                    false,
                )?)?,
            }
            self.note_seen(&seen, pass.reach)?;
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
            (_, _, Reach::Share { .. }) => return Err(codec::unexpected()),
            (_, _, reach) => (self.from(), reach),
        };
        let seen = self.with_reads(pass.columns, pass.targets, |reads| {
            let job = Job::Pack { forms: reads.forms(), targets: censuses.len(), only };
            self.read_here(from, reads, reach, job, &mut |message| match message {
                JobMessage::Chunk(chunk) => visit(chunk),
                JobMessage::Ending(Ending::Packed(more)) => {
                    censuses.iter_mut().zip(&more).for_each(|(census, more)| census.merge(more));
                    Ok(())
                }
                _ => Err(codec::unexpected()),
            })
        })?;
        self.note_seen(&seen, reach)?;
        Ok(censuses)
    }
}

/// Adds what one more process or server saw of the watched tests.
fn note(seen: &mut Vec<i64>, more: Vec<i64>) {
    seen.resize(more.len(), 0);
    seen.iter_mut().zip(more).for_each(|(seen, more)| *seen += more);
}

impl Relation {
    /// Has this server's processes do a job on the rows of `from`. Returns how many rows met
    /// each watched test.
    fn read_here(
        &self,
        from: &str,
        reads: &Reads,
        reach: Reach,
        job: Job,
        receive: &mut dyn FnMut(JobMessage) -> Result<()>,
    ) -> Result<Vec<i64>> {
        let mut seen = Vec::new();
        let mut receive = |message: JobMessage| {
            match message {
                JobMessage::Ending(Ending::Seen(more)) => note(&mut seen, more),
                JobMessage::Ending(Ending::Tallied(more)) => {
                    let mut tallied = self.tallied.borrow_mut();
                    tallied.iter_mut().zip(more).for_each(|(tallied, more)| tallied.held.add(more));
                }
                _ => return receive(message),
            }
            Ok(())
        };
        let (outputs, columns) = reads.outputs();
        let sql = format!("SELECT {} FROM {from}{}", outputs.join(", "), self.filter);
        let (statement, sampler) = (self.statement(&sql), self.schema.sampler());
        let mut family =
            self.family.as_ref().map(|all| Vec::from_iter(all.iter().map(|member| member.oid)));
        family.iter_mut().for_each(|oids| oids.sort_unstable_by_key(|oid| oid.to_u32()));
        let reading =
            Reading { statement, columns: &columns, reach, sampler, family: family.as_deref() };
        let (watched, conditions) = (reads.watched.len(), reads.conditions.len());
        let (tallied, names) = (reads.tallied.len(), request::names(&reads.inputs));
        let order = codec::encode(&Order { tallied, watched, conditions, names, job });
        let own = reading.run(&order, &mut |bytes| receive(JobMessage::read(bytes)?))?;
        let endings = own.map(job::endings).transpose()?.unwrap_or_default();
        endings.into_iter().try_for_each(|ending| receive(JobMessage::Ending(ending)))?;
        Ok(seen)
    }
}
