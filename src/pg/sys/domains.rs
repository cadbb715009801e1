//! Hides domains from postgres_fdw, which sends nothing that reads a column of a type of this server.

use pgrx::pg_sys::{self, Query, RangeTblEntry, Var};

use super::Type;
use super::lists::items;

/// Gives each column of a domain over a built-in type that type instead. Only a remote server can
/// evaluate the result: here, reading such a column would be an error.
///
/// # Safety
/// `query` must come from the analyzer, and have no window functions or subqueries in expressions.
pub(super) unsafe fn strip(query: *mut Query) {
    let within_aggregates = pg_sys::PVC_RECURSE_AGGREGATES as i32;
    // SAFETY: the caller's promise. The lists point to the query's own nodes.
    unsafe {
        for clause in [(*query).targetList.cast(), (*query).jointree.cast()] {
            for column in items::<Var>(pg_sys::pull_var_clause(clause, within_aggregates)) {
                let base = Type::base((*column).vartype);
                if base.is_built_in() {
                    (*column).vartype = base.oid();
                }
            }
        }
        for range in items::<RangeTblEntry>((*query).rtable) {
            if (*range).rtekind == pg_sys::RTEKind::RTE_SUBQUERY {
                strip((*range).subquery);
            }
        }
    }
}
