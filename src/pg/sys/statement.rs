//! Takes one `SELECT` through the server's parser, planner and executor, as the caller and under
//! the caller's snapshot. Unlike SPI, this lets a scan change the plan before it runs.

use std::ffi::c_char;
use std::ptr::null_mut;

use pgrx::pg_sys::{self, List, NodeTag, Oid, ParamListInfo, PlannedStmt, QueryDesc, RawStmt};

use super::boundary::{guard, guard_sql};
use super::contexts::{Scratch, in_context};
use super::datum::Row;
use super::lists::{items, list};
use super::receiver::Receiver;
use super::settings::{read_only, with_settings};
use super::{Column, Tuplestore, Type, datum, domains, text};
use crate::mining::runtime::{Cause, Error, Result};

/// The FROM item that stands for the user's query.
pub const QUERY: &str = "(SELECT) AS query";

/// The nodes that scan a table.
pub(super) const SCANS: [NodeTag; 6] = [
    NodeTag::T_SeqScan,
    NodeTag::T_SampleScan,
    NodeTag::T_IndexScan,
    NodeTag::T_IndexOnlyScan,
    NodeTag::T_BitmapHeapScan,
    NodeTag::T_ForeignScan,
];

// Declared here because pgrx's versions would keep only a part of an error.
unsafe extern "C-unwind" {
    fn pg_parse_query(sql: *const c_char) -> *mut List;
    fn parse_analyze_fixedparams(
        parsed: *mut RawStmt,
        sql: *const c_char,
        types: *const Oid,
        count: i32,
        environment: *mut pg_sys::QueryEnvironment,
    ) -> *mut pg_sys::Query;
    fn pg_rewrite_query(query: *mut pg_sys::Query) -> *mut List;
    fn pg_plan_query(
        query: *mut pg_sys::Query,
        sql: *const c_char,
        options: i32,
        params: ParamListInfo,
    ) -> *mut PlannedStmt;
    fn ExecutorStart(query: *mut QueryDesc, flags: i32);
    fn ExecutorRun(
        query: *mut QueryDesc,
        direction: pg_sys::ScanDirection::Type,
        limit: u64,
        #[cfg(not(feature = "pg18"))] once: bool,
    );
    fn ExecutorFinish(query: *mut QueryDesc);
    fn ExecutorEnd(query: *mut QueryDesc);
}

/// A bound parameter.
pub enum Param<'a> {
    Bytes(&'a [u8]),
    Text(&'a str),
}

/// A `SELECT` that the extension wrote.
#[derive(Clone, Copy)]
pub struct Statement<'a> {
    pub sql: &'a str,
    /// The values of `$1` and so on.
    pub params: &'a [Param<'a>],
    /// The user's query, which has passed [`describe`]. It is parsed apart, and joined as a tree.
    pub query: Option<&'a str>,
    /// Rows that it may name.
    pub kept: Option<&'a Tuplestore>,
    /// Whether it is for postgres_fdw to send. See [`domains::strip`].
    for_remote: bool,
}

/// What the plan of a statement shows.
pub struct Outline {
    /// Every relation that it reads. They are now locked.
    pub relations: Vec<Oid>,
    /// Those whose rows it returns, if it does nothing but put scans end to end.
    pub scanned: Option<Vec<Oid>>,
    /// Whether a foreign server does all the work.
    pub is_remote: bool,
}

/// A statement that the parser has made sense of.
pub(super) struct Analyzed {
    pub query: *mut pg_sys::Query,
    sql: *const c_char,
    params: ParamListInfo,
    environment: *mut pg_sys::QueryEnvironment,
}

/// A statement that is ready to run.
pub(super) struct Planned {
    pub plan: *mut PlannedStmt,
    sql: *const c_char,
    params: ParamListInfo,
    environment: *mut pg_sys::QueryEnvironment,
}

impl<'a> Statement<'a> {
    /// A statement without a user's query.
    pub fn new(sql: &'a str, params: &'a [Param<'a>]) -> Statement<'a> {
        Statement { sql, params, query: None, kept: None, for_remote: false }
    }

    /// A statement whose first FROM item is [`QUERY`], if there is a user's `query`.
    pub fn over(sql: &'a str, query: Option<&'a str>) -> Statement<'a> {
        Statement { query, ..Statement::new(sql, &[]) }
    }

    /// A statement of plain expressions, which postgres_fdw can send even if they read domains.
    pub fn for_remote(sql: &'a str, params: &'a [Param<'a>]) -> Statement<'a> {
        Statement { for_remote: true, ..Statement::new(sql, params) }
    }

    /// Calls `visit` with each row.
    pub fn run(self, mut visit: impl FnMut(Row) -> Result<()>) -> Result<()> {
        self.run_while(|row| visit(row).map(|()| true))
    }

    /// The same, until `visit` returns false.
    pub fn run_while(self, mut visit: impl FnMut(Row) -> Result<bool>) -> Result<()> {
        self.scoped(|| self.analyze()?.plan(true)?.execute(|_| (), &mut visit, |_| Ok(())))
    }

    /// The same, with the rows in an order that repeats.
    pub fn run_in_order(self, mut visit: impl FnMut(Row) -> Result<bool>) -> Result<()> {
        let run = || self.analyze()?.plan(false)?.execute(|_| (), &mut visit, |_| Ok(()));
        self.scoped(|| with_settings(&[(c"synchronize_seqscans", c"off")], run))
    }

    /// Plans the statement without running it.
    pub fn outline(self) -> Result<Outline> {
        self.scoped(|| {
            let planned = self.analyze()?.plan(false)?;
            // SAFETY: a plan has a top node, and a list of OIDs.
            unsafe {
                let plan = &*planned.plan;
                let relations = list(plan.relationOids).iter().map(|cell| cell.oid_value).collect();
                Ok(Outline {
                    relations,
                    scanned: scanned(plan.planTree, plan.rtable),
                    is_remote: (*plan.planTree).type_ == NodeTag::T_ForeignScan,
                })
            }
        })
    }

    /// Runs the steps of this statement in a memory context of their own.
    pub(super) fn scoped<R>(self, work: impl FnOnce() -> R) -> R {
        // Compiling the expressions of a wide scan takes seconds, and cannot be cancelled.
        let settings = [(c"jit", c"off")];
        let (scratch, work) = (Scratch::new(), || with_settings(&settings, work));
        let result =
            in_context(scratch.0, || if self.query.is_some() { read_only(work) } else { work() });
        scratch.delete();
        result
    }

    pub(super) fn analyze(self) -> Result<Analyzed> {
        let (types, params) = bind(self.params);
        let environment = self.kept.map_or(null_mut(), |kept| kept.environment);
        let Some(query) = self.query else {
            let sql = text::to_server(self.sql);
            let query = analyze(parse_select(sql)?, sql, &types, environment);
            if self.for_remote {
                // SAFETY: the query is the analyzer's, and its expressions are plain.
                unsafe { domains::strip(query) }
            }
            return Ok(Analyzed { query, sql, params, environment });
        };
        // Messages and logs show one text after the other. So ours is parsed as far from the start.
        let ours = format!("\n{}", self.sql);
        let (theirs, sql) = (text::to_server(query), text::to_server(&format!("{query}{ours}")));
        // SAFETY: both texts end in a zero. Ours was parsed as a SELECT, whose first FROM item is
        // checked to be a subquery.
        let parsed = unsafe {
            let gap = " ".repeat(std::ffi::CStr::from_ptr(theirs).count_bytes());
            let parsed = parse_select(text::to_server(&(gap + &ours)))?;
            let from = (*(*parsed).stmt.cast::<pg_sys::SelectStmt>()).fromClause;
            let item = list(from)[0].ptr_value.cast::<pg_sys::RangeSubselect>();
            assert_eq!((*item).type_, NodeTag::T_RangeSubselect);
            (*item).subquery = (*parse_select(theirs)?).stmt;
            ((*parsed).stmt_location, (*parsed).stmt_len) = (0, 0);
            parsed
        };
        Ok(Analyzed { query: analyze(parsed, sql, &types, environment), sql, params, environment })
    }
}

/// [`Outline::scanned`] for a node of a plan.
///
/// # Safety
/// `plan` must be NULL or come from the planner, with `tables` as its range table.
unsafe fn scanned(plan: *mut pg_sys::Plan, tables: *mut List) -> Option<Vec<Oid>> {
    // SAFETY: the caller's promise. Each node is read as what its tag says.
    unsafe {
        let Some(node) = plan.as_ref() else { return Some(Vec::new()) };
        match node.type_ {
            NodeTag::T_Result => scanned(node.lefttree, tables),
            NodeTag::T_Append => {
                let children = items((*plan.cast::<pg_sys::Append>()).appendplans);
                let each = children.map(|child| scanned(child, tables));
                each.collect::<Option<Vec<_>>>().map(|each| each.concat())
            }
            tag if SCANS.contains(&tag) => {
                let position =
                    ((*plan.cast::<pg_sys::Scan>()).scanrelid as usize).checked_sub(1)?;
                Some(vec![
                    (*list(tables)[position].ptr_value.cast::<pg_sys::RangeTblEntry>()).relid,
                ])
            }
            _ => None,
        }
    }
}

/// The output columns of a user's query, which must be one `SELECT`.
pub fn describe(query: &str) -> Result<Vec<Column>> {
    Statement::over("", Some(query)).scoped(|| {
        let sql = text::to_server(query);
        // SAFETY: analysis gives a query, whose output is a list of entries with names.
        unsafe {
            let query = &*analyze(parse_select(sql)?, sql, &[], null_mut());
            if query.commandType != pg_sys::CmdType::CMD_SELECT || query.hasModifyingCTE {
                return Err(writes());
            }
            let entries = items::<pg_sys::TargetEntry>(query.targetList).map(|entry| *entry);
            let columns = entries.filter(|entry| !entry.resjunk).map(|entry| {
                let (name, value) = (text::from_cstring(entry.resname), entry.expr.cast());
                Column::new(
                    name,
                    entry.resno,
                    pg_sys::exprType(value),
                    pg_sys::exprCollation(value),
                )
            });
            Ok(columns.collect())
        }
    })
}

fn writes() -> Error {
    Cause::InvalidArgument
        .error("query must only read, but it writes or locks rows")
        .with_hint("Pass a SELECT without INTO, FOR UPDATE, or a WITH clause that changes data.")
}

pub(super) fn parse_select(sql: *const c_char) -> Result<*mut RawStmt> {
    // SAFETY: the text ends in a zero, and the parser gives a list of statements.
    let message = unsafe {
        match items::<RawStmt>(guard_sql(sql, || pg_parse_query(sql))).collect::<Vec<_>>()[..] {
            [only] if (*(*only).stmt).type_ == NodeTag::T_SelectStmt => return Ok(only),
            [_] => "query must be a SELECT, but it is another kind of statement".into(),
            ref all => format!("query must be one SELECT, but it has {} statements", all.len()),
        }
    };
    Err(Cause::InvalidArgument.error(message))
}

fn analyze(
    parsed: *mut RawStmt,
    sql: *const c_char,
    types: &[Oid],
    environment: *mut pg_sys::QueryEnvironment,
) -> *mut pg_sys::Query {
    let (first, count) = (types.as_ptr(), types.len() as i32);
    // SAFETY: `parsed` came from the parser, and the closure owns nothing.
    unsafe { guard_sql(sql, || parse_analyze_fixedparams(parsed, sql, first, count, environment)) }
}

fn bind(params: &[Param]) -> (Vec<Oid>, ParamListInfo) {
    // No parameters must be no list: Citus crashes on an empty one.
    if params.is_empty() {
        return (Vec::new(), null_mut());
    }
    // SAFETY: the list is allocated with one slot for each parameter.
    let list = unsafe { pg_sys::makeParamList(params.len() as i32) };
    let bind = |(index, param): (usize, &Param)| {
        let (ptype, value) = match param {
            Param::Bytes(bytes) => (Type::BYTEA.oid(), datum::from_bytes(bytes)),
            Param::Text(text) => (Type::TEXT.oid(), datum::from_text(text)),
        };
        let pflags = pg_sys::PARAM_FLAG_CONST as u16;
        let bound = pg_sys::ParamExternData { value, isnull: false, pflags, ptype };
        // SAFETY: the slot is within the list.
        unsafe { (*list).params.as_mut_ptr().add(index).write(bound) };
        ptype
    };
    (params.iter().enumerate().map(bind).collect(), list)
}

impl Analyzed {
    /// Applies views and row security, and plans. With `parallel`, the plan may use workers.
    pub fn plan(self, parallel: bool) -> Result<Planned> {
        let Analyzed { query, sql, params, environment } = self;
        let options = if parallel { pg_sys::CURSOR_OPT_PARALLEL_OK as i32 } else { 0 };
        // SAFETY: a SELECT is rewritten to one query, and the closures own nothing.
        unsafe {
            let rewritten = list(guard(|| pg_rewrite_query(query)))[0].ptr_value.cast();
            let plan = guard_sql(sql, || pg_plan_query(rewritten, sql, options, params));
            pg_sys::CommandIsReadOnly(plan)
                .then_some(Planned { plan, sql, params, environment })
                .ok_or_else(writes)
        }
    }
}

impl Planned {
    /// Runs the plan. `before` and `after` get its top node, while the nodes exist.
    pub fn execute<R>(
        self,
        before: impl FnOnce(*mut pg_sys::PlanState),
        visit: &mut dyn FnMut(Row) -> Result<bool>,
        after: impl FnOnce(*mut pg_sys::PlanState) -> R,
    ) -> R {
        let mut receiver = Receiver::new(visit);
        let (dest, forward) =
            ((&raw mut receiver).cast(), pg_sys::ScanDirection::ForwardScanDirection);
        // SAFETY: the executor's steps in their order. The receiver outlives them, and the closures
        // own nothing. After an error, the abort releases what the executor held.
        let result = unsafe {
            let (snapshot, no) = (pg_sys::GetActiveSnapshot(), null_mut());
            let query = pg_sys::CreateQueryDesc(
                self.plan,
                self.sql,
                snapshot,
                no,
                dest,
                self.params,
                self.environment,
                0,
            );
            guard(|| ExecutorStart(query, 0));
            before((*query).planstate);
            guard(|| {
                ExecutorRun(
                    query,
                    forward,
                    0,
                    #[cfg(not(feature = "pg18"))]
                    true,
                );
                ExecutorFinish(query);
            });
            let result = after((*query).planstate);
            guard(|| ExecutorEnd(query));
            pg_sys::FreeQueryDesc(query);
            result
        };
        receiver.scratch.delete();
        result
    }
}
