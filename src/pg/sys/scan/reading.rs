//! Starts a direct scan.

use std::ffi::CString;

use pgrx::pg_sys::{self, Oid};

use super::root::{Consumer, Factory};
use super::{graft, leaf, root};
use crate::mining::runtime::Result;
use crate::mining::scan::Reach;
use crate::pg::sys::lists::list;
use crate::pg::sys::settings::with_settings;
use crate::pg::sys::statement::Planned;
use crate::pg::sys::{Statement, settings, tablesample};

/// Makes the nodes known to this process. Call it once.
pub fn register(factory: Factory) {
    root::FACTORY.get_or_init(|| factory);
    for methods in [&root::PLAN.0, &leaf::PLAN.0] {
        // SAFETY: the methods are static.
        unsafe { pg_sys::RegisterCustomScanMethods(methods) }
    }
}

/// One reading of the rows of a statement.
#[derive(Clone, Copy)]
pub struct Reading<'a> {
    /// For a share of the rows, it must read one table and nothing else.
    pub statement: Statement<'a>,
    /// The outputs of the statement that make a block.
    pub columns: &'a [usize],
    pub reach: Reach,
    /// The method for TABLESAMPLE.
    pub sampler: Oid,
    /// The only tables to read, ascending. Others joined their parent after the first reading.
    pub family: Option<&'a [Oid]>,
}

impl Reading<'_> {
    /// Gives the rows to the consumers that each process makes of `job`, and calls `receive` with
    /// their messages. Returns the consumer of this process, if it took part.
    pub fn run(
        self,
        job: &[u8],
        receive: &mut dyn FnMut(&[u8]) -> Result<()>,
    ) -> Result<Option<Box<dyn Consumer>>> {
        // A synchronized scan would start wherever another session happens to be.
        let in_order = [(c"synchronize_seqscans", c"off")];
        let settings = &in_order[..usize::from(self.reach != Reach::All)];
        self.statement.scoped(|| {
            with_settings(settings, || {
                let (planned, outputs) = self.plan()?;
                let pick =
                    |&column: &usize| outputs.as_ref().map_or(column, |outputs| outputs[column]);
                let picks = Vec::from_iter(self.columns.iter().map(pick));
                // SAFETY: the plan is the planner's. Once grafted, it has a root at its top or under
                // its Gather.
                unsafe {
                    graft::graft(planned.plan, outputs.is_some(), self.family);
                    let root = |top: *mut pg_sys::PlanState| {
                        if outputs.is_some() { (*top).lefttree } else { top }
                    };
                    Ok(planned.execute(
                        |top| root::assign(root(top), job, &picks),
                        &mut |row| row.get(0).map_or(Ok(()), |m| receive(m.bytes())).map(|()| true),
                        |top| root::take_consumer(root(top)),
                    ))
                }
            })
        })
    }

    /// The plan, and its gathered outputs if consumers can run in its workers.
    fn plan(self) -> Result<(Planned, Option<Vec<usize>>)> {
        let analyzed = self.statement.analyze()?;
        if let Reach::Share { page_rate, row_rate, seed } = self.reach {
            // SAFETY: the statement's first range is a table. As SQL, the clause would need the
            // caller's right to use the extension's schema.
            unsafe {
                let table =
                    list((*analyzed.query).rtable)[0].ptr_value.cast::<pg_sys::RangeTblEntry>();
                (*table).tablesample = tablesample::clause(self.sampler, page_rate, row_rate, seed);
            }
        }
        if self.reach != Reach::All {
            return Ok((analyzed.plan(false)?, None));
        }
        // The planner is told that no row will leave its worker. It knows nothing of the work on each
        // column, so workers are made as much cheaper.
        let setup = settings::parallel_setup_cost() / (self.columns.len() as f64 / 4.0).max(1.0);
        let setup = CString::new(setup.to_string()).unwrap_or_default();
        let costs = [(c"parallel_tuple_cost", c"0"), (c"parallel_setup_cost", &setup)];
        let planned = with_settings(&costs, || analyzed.plan(true))?;
        // SAFETY: the plan is the planner's.
        match unsafe { (graft::gathered_outputs(planned.plan), (*planned.plan).parallelModeNeeded) }
        {
            (None, true) => Ok((self.statement.analyze()?.plan(true)?, None)),
            (outputs, _) => Ok((planned, outputs)),
        }
    }
}
