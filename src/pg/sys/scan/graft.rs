//! Puts the extension's two nodes into the planner's plan for `SELECT columns FROM source`.
//!
//! Privileges, row security, pruning and the choice of workers stay as the planner left them.

use std::ptr::null_mut;

use pgrx::pg_sys::{self, List, NodeTag, Oid, Plan, PlannedStmt, TargetEntry};

use super::heap::columns_read;
use super::{leaf, node, root};
use crate::pg::sys::catalog::is_heap;
use crate::pg::sys::contexts::allocate;
use crate::pg::sys::lists::{items, list};
use crate::pg::sys::statement::SCANS;
use crate::pg::sys::{catalog, settings};

/// Above the number of any node that the planner made.
const ROOT_ID: i32 = 1 << 30;

/// For each output of the plan, the output of the root's future child that holds it. `None` if the
/// rows of workers would have to go to the leader one by one.
///
/// # Safety
/// `statement` must come from the planner.
pub unsafe fn gathered_outputs(statement: *mut PlannedStmt) -> Option<Vec<usize>> {
    // SAFETY: the caller's promise. A column in a Gather's outputs names one of its child's.
    unsafe {
        let top = (*statement).planTree;
        if (*top).type_ != NodeTag::T_Gather {
            return None;
        }
        let below = || items::<TargetEntry>((*(*top).lefttree).targetlist);
        let outputs =
            items::<TargetEntry>((*top).targetlist).map(|entry| match (*(*entry).expr).type_ {
                NodeTag::T_Var => {
                    Some((*(*entry).expr.cast::<pg_sys::Var>()).varattno as usize - 1)
                }
                NodeTag::T_Const => {
                    below().position(|own| pg_sys::equal((*own).expr.cast(), (*entry).expr.cast()))
                }
                _ => None,
            });
        outputs.collect()
    }
}

/// Adds the root, under the top Gather if `gathered`, and the leaves. Tables that are not in
/// `family` are no longer read.
///
/// # Safety
/// `statement` must come from the planner, and with `gathered` have [`gathered_outputs`].
pub unsafe fn graft(statement: *mut PlannedStmt, gathered: bool, family: Option<&[Oid]>) {
    // SAFETY: the caller's promise. The new nodes are complete, and their outputs agree.
    unsafe {
        let statement = &mut *statement;
        let mailbox = list(statement.paramExecTypes).len() as i32;
        statement.paramExecTypes = pg_sys::lappend_oid(statement.paramExecTypes, Oid::INVALID);
        let tables = statement.rtable;
        let place = if gathered {
            (*statement.planTree).targetlist = message_column(pg_sys::OUTER_VAR);
            &mut (*statement.planTree).lefttree
        } else {
            &mut statement.planTree
        };
        Scans { tables, mailbox, family }.replace(place, settings::direct_scan());
        let plan = Plan {
            targetlist: message_column(pg_sys::INDEX_VAR),
            lefttree: *place,
            plan_node_id: ROOT_ID,
            parallel_aware: gathered,
            parallel_safe: gathered,
            ..Default::default()
        };
        let root = node::plan(&root::PLAN.0, pg_sys::Scan { plan, scanrelid: 0 }, mailbox);
        let nothing = pg_sys::makeNullConst(pg_sys::BYTEAOID, -1, Oid::INVALID);
        (*root).custom_scan_tlist = outputs([nothing.cast()]);
        *place = root.cast();
    }
}

/// The outputs of a node that passes on the one `bytea` of `from`.
fn message_column(from: i32) -> *mut List {
    // SAFETY: makes a new node.
    outputs([unsafe { pg_sys::makeVar(from, 1, pg_sys::BYTEAOID, -1, Oid::INVALID, 0) }.cast()])
}

fn outputs(expressions: impl IntoIterator<Item = *mut pg_sys::Expr>) -> *mut List {
    // SAFETY: makes new nodes in a new list.
    (1..).zip(expressions).fold(null_mut(), |list, (number, expression)| unsafe {
        pg_sys::lappend(list, pg_sys::makeTargetEntry(expression, number, null_mut(), false).cast())
    })
}

struct Scans<'a> {
    tables: *mut List,
    mailbox: i32,
    family: Option<&'a [Oid]>,
}

impl Scans<'_> {
    /// Replaces the scans whose rows come out of the plan at `place`, which must be the planner's.
    /// With `direct`, every node on the way to the root passes rows on unseen.
    unsafe fn replace(&self, place: &mut *mut Plan, direct: bool) {
        // SAFETY: the caller's promise. Each node is read as what its tag says.
        unsafe {
            let plan = &mut **place;
            match plan.type_ {
                NodeTag::T_Append => {
                    let children = (*place.cast::<pg_sys::Append>()).appendplans;
                    for index in 0..list(children).len() {
                        self.replace(&mut *(*children).elements.add(index).cast(), direct);
                    }
                }
                NodeTag::T_Result | NodeTag::T_Gather if !plan.lefttree.is_null() => {
                    self.replace(&mut plan.lefttree, false)
                }
                tag if SCANS.contains(&tag) => self.replace_scan(place, direct),
                _ => {}
            }
        }
    }

    /// The same, for a plan that is a scan.
    unsafe fn replace_scan(&self, place: &mut *mut Plan, direct: bool) {
        // SAFETY: the caller's promise. A scan has the position of its table, unless it is a join.
        unsafe {
            let scan = *place.cast::<pg_sys::Scan>();
            let Some(position) = (scan.scanrelid as usize).checked_sub(1) else { return };
            let table =
                (*list(self.tables)[position].ptr_value.cast::<pg_sys::RangeTblEntry>()).relid;
            if self.family.is_some_and(|family| {
                family.binary_search_by_key(&table.to_u32(), |oid| oid.to_u32()).is_err()
            }) {
                *place = no_rows(scan.plan);
            } else if direct && scan.plan.type_ == NodeTag::T_SeqScan && suits_blocks(scan, table) {
                *place = node::plan(&leaf::PLAN.0, scan, self.mailbox).cast();
            }
        }
    }
}

/// Whether a sequential scan from the planner means the same when it is done to blocks.
unsafe fn suits_blocks(scan: pg_sys::Scan, table: Oid) -> bool {
    let parts = [scan.plan.targetlist.cast(), scan.plan.qual.cast()];
    // SAFETY: the caller's promise.
    catalog::with_relation(table, |relation| is_heap(relation)) == Some(true)
        && unsafe {
            !parts.iter().any(|&part| {
                pg_sys::contain_volatile_functions(part) || pg_sys::contain_subplans(part)
            }) && columns_read(&parts, scan.scanrelid).iter().all(|&number| number > 0)
        }
}

/// A plan with the outputs of one from the planner, and no rows.
unsafe fn no_rows(like: Plan) -> *mut Plan {
    // SAFETY: the caller's promise. It makes new nodes.
    unsafe {
        let nulls = items::<TargetEntry>(like.targetlist).map(|entry| {
            let value = (*entry).expr.cast();
            pg_sys::makeNullConst(pg_sys::exprType(value), -1, pg_sys::exprCollation(value)).cast()
        });
        let Plan { plan_node_id, initPlan, parallel_safe, .. } = like;
        let (type_, targetlist) = (NodeTag::T_Result, outputs(nulls));
        let plan =
            Plan { type_, targetlist, plan_node_id, initPlan, parallel_safe, ..Default::default() };
        let never = pg_sys::lappend(null_mut(), pg_sys::makeBoolConst(false, false).cast());
        allocate(pg_sys::Result { plan, resconstantqual: never.cast() }).cast()
    }
}
