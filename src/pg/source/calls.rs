//! A pass as calls of the scan aggregate, for remote servers, and the adding up of their reports.

use std::collections::BTreeMap;

use super::request;
use super::request::Reads;
use crate::mining::batch::{Eligible, Form};
use crate::mining::runtime::{Result, codec};
use crate::mining::scan::{Plan, Reach, Report, Scan, Task, Tasks};
use crate::pg::decode::PACK;
use crate::pg::sys::settings::with_settings;
use crate::pg::sys::{Param, Statement};

/// The most targets or packs, plus inputs, in one call. A function takes 100 arguments, and three
/// are the state, the plan and the conditions.
const MAX_COLUMNS: usize = 97;
/// With more targets than this, they go in packs.
const MAX_LOOSE_TARGETS: usize = 32;

/// The least work that a call can do.
pub const CENSUS: Task = Task::Sample((1, 0, Eligible::All));

struct AggregateCall {
    plan: Plan,
    bytes: Vec<u8>,
    columns: String,
}

/// The calls of the scan aggregate in one query.
pub struct Calls {
    schema: String,
    aggregate: &'static str,
    calls: Vec<AggregateCall>,
    /// Whether the last one only takes a census of the watched tests.
    watches: bool,
}

impl Calls {
    /// As many calls as it takes to pass all inputs, of which there is at least one. Unless
    /// `parallel`, each server reads its rows in one process.
    pub fn new(reads: &Reads, parallel: bool, schema: &str, task: Tasks) -> Calls {
        let pack = |targets: &[&str]| format!("{schema}.optrules_outcomes({})", targets.join(", "));
        let mut shared: Vec<String> = match reads.targets.len() {
            ..=MAX_LOOSE_TARGETS => reads.targets.iter().map(|&target| target.into()).collect(),
            _ => reads.targets.chunks(PACK).map(pack).collect(),
        };
        let count = reads.inputs.len().max(1);
        let per_call = count.div_ceil(count.div_ceil(MAX_COLUMNS - shared.len()));
        let conditions = &reads.conditions;
        shared.insert(
            0,
            if conditions.is_empty() { "true".into() } else { conditions.join(" AND ") },
        );

        let call = |start: usize| {
            let stretch = start..reads.inputs.len().min(start + per_call);
            let inputs = &reads.inputs[stretch.clone()];
            let columns = shared.iter().chain(inputs.iter().map(|input| &input.sql));
            let columns = columns.map(String::as_str).collect::<Vec<_>>().join(", ");
            let (forms, targets) =
                (inputs.iter().map(|input| input.form).collect(), reads.targets.len());
            let plan = Plan { forms, targets, census: start == 0, task: task(stretch) };
            let (mut bytes, names) = (codec::encode(&plan), request::names(inputs));
            // After the names it says that long words may have stand-ins. Release 0.2.0 ignores that.
            if !names.is_empty() || plan.forms.contains(&Form::Category) {
                bytes.extend([codec::encode(&names), codec::encode(&true)].concat());
            }
            AggregateCall { bytes, plan, columns }
        };
        let aggregate = if parallel { "optrules_scan" } else { "optrules_serial_scan" };
        let mut calls = Vec::from_iter((0..count).step_by(per_call).map(call));
        let watches = !reads.watched.is_empty();
        if watches {
            let tests = Reads { targets: reads.watched.clone(), ..Reads::default() };
            calls.extend(Calls::new(&tests, parallel, schema, &|_| CENSUS).calls);
        }
        Calls { schema: schema.into(), aggregate, calls, watches }
    }

    /// The plan of each call.
    pub fn plans(&self) -> impl Iterator<Item = &[u8]> {
        self.calls.iter().map(|call| call.bytes.as_slice())
    }

    /// Each call as SQL. `plan` writes the plan of the call at an index.
    pub fn sql(&self, plan: impl Fn(usize) -> String) -> Vec<String> {
        let sql = |(index, call): (usize, &AggregateCall)| {
            format!("{}.{}({}, {})", self.schema, self.aggregate, plan(index), call.columns)
        };
        self.calls.iter().enumerate().map(sql).collect()
    }

    /// The TABLESAMPLE clause of a reach, if it has one. `vary` makes SQL of the seed.
    pub fn sample_clause(&self, reach: Reach, vary: impl Fn(String) -> String) -> String {
        let Reach::Share { page_rate, row_rate, seed } = reach else { return String::new() };
        let (schema, seed) = (&self.schema, vary(format!("'{seed}'::pg_catalog.int8")));
        format!(" TABLESAMPLE {schema}.optrules_rows('{page_rate:e}', '{row_rate:e}', {seed})")
    }

    fn bound(&self) -> (String, Vec<Param<'_>>) {
        (
            self.sql(|index| format!("${}", index + 1)).join(", "),
            self.plans().map(Param::Bytes).collect(),
        )
    }

    /// Whether postgres_fdw would send the calls to the server of `from`.
    pub fn are_sent(&self, from: &str) -> Result<bool> {
        let (calls, params) = self.bound();
        let sql = format!("SELECT {calls} FROM {from}");
        Ok(Statement::for_remote(&sql, &params).outline()?.is_remote)
    }

    /// Runs the calls on each of some FROM items. Under one UNION ALL, the servers with
    /// `async_capable` work side by side. With `are_sent`, all must be known to run there.
    pub fn run(
        &self,
        parts: &[String],
        reach: Reach,
        filter: &str,
        are_sent: bool,
    ) -> Result<Reported> {
        let ((calls, params), sample) = (self.bound(), self.sample_clause(reach, |seed| seed));
        let select = |(index, part)| format!("SELECT {index}, {calls} FROM {part}{sample}{filter}");
        let sql = parts.iter().enumerate().map(select).collect::<Vec<_>>().join(" UNION ALL ");
        let mut totals = self.totals(reach);
        let in_order = [(c"synchronize_seqscans", c"off")];
        with_settings(&in_order[..usize::from(reach != Reach::All)], || {
            let statement = if are_sent { Statement::for_remote } else { Statement::new };
            statement(&sql, &params).run(|row| {
                let part = row.get(0).ok_or_else(codec::unexpected)?.int4() as usize;
                totals.add(part, row.skip(1).iter().map(|report| report.map(|r| r.bytes())))
            })
        })?;
        totals.finish()
    }

    /// Sums for these calls, with no part added yet.
    pub fn totals(&self, reach: Reach) -> ReportMerger<'_> {
        let sums = self.calls.iter().map(|_| None).collect();
        ReportMerger {
            calls: &self.calls,
            watches: self.watches,
            sums,
            in_order: reach != Reach::All,
            next: 0,
            early: BTreeMap::new(),
        }
    }
}

/// A report, and how many rows met each watched test.
pub type Reported = (Report, Vec<i64>);

/// The sum of each call's reports over the parts of a source.
pub struct ReportMerger<'a> {
    calls: &'a [AggregateCall],
    watches: bool,
    sums: Vec<Option<Report>>,
    /// Remote parts answer in any order, and a merged sample depends on the order. So samples wait
    /// in `early` until they are `next`.
    in_order: bool,
    next: usize,
    early: BTreeMap<usize, Vec<Option<Report>>>,
}

impl ReportMerger<'_> {
    /// Adds the reports of one part, one for each call. A part with no rows has NULLs.
    pub fn add<'b>(
        &mut self,
        part: usize,
        reports: impl Iterator<Item = Option<&'b [u8]>>,
    ) -> Result<()> {
        let reports =
            reports.map(|bytes| bytes.map(codec::decode).transpose()).collect::<Result<_>>()?;
        self.early.insert(if self.in_order { part } else { self.next }, reports);
        while let Some(reports) = self.early.remove(&self.next) {
            self.next += 1;
            for (sum, report) in self.sums.iter_mut().zip(reports) {
                report.map_or(Ok(()), |report| Report::add_to(sum, report))?;
            }
        }
        Ok(())
    }

    /// One report on all inputs.
    pub fn finish(self) -> Result<Reported> {
        let mut reports = self.sums.into_iter().zip(self.calls).map(|(sum, call)| {
            sum.map_or_else(|| Scan::new(call.plan.clone()).map(Scan::finish), Ok)
        });
        let watched = self.watches.then(|| reports.next_back()).flatten().transpose()?;
        let seen = watched.iter().flat_map(|report| &report.censuses).map(|c| c.population().total);
        let first =
            reports.next().filter(|_| self.early.is_empty()).ok_or_else(codec::unexpected)??;
        Ok((reports.try_fold(first, |all, report| all.beside(report?))?, seen.collect()))
    }
}
