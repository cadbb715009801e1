//! An expression of a row's columns, compiled once and evaluated by the server's own routines.

use std::ffi::{c_char, c_void};
use std::ptr::{null, null_mut};

use pgrx::pg_sys::{self, HeapTupleData, Node, Oid, ParseState, TupleTableSlot};
use pgrx::{PgTupleDesc, varlena};

use super::boundary::guard;
use super::contexts::{Scratch, briefly, in_context};
use super::lists::items;
use super::statement::parse_select;
use super::{Call, Column, Value, text};
use crate::mining::runtime::Result;

// Declared here because pgrx's versions would keep only a part of an error, and cost time in each row.
unsafe extern "C-unwind" {
    fn transformExpr(state: *mut ParseState, raw: *mut Node, kind: u32) -> *mut Node;
    fn assign_expr_collations(state: *mut ParseState, expression: *mut Node);
    fn expression_planner(expression: *mut Node) -> *mut Node;
    fn copyObjectImpl(node: *const c_void) -> *mut c_void;
    fn ExecStoreHeapTuple(
        tuple: *mut HeapTupleData,
        slot: *mut TupleTableSlot,
        should_free: bool,
    ) -> *mut TupleTableSlot;
}

/// A value of any composite type, or an anonymous record.
#[derive(Clone, Copy)]
pub struct Record<'a>(&'a pg_sys::HeapTupleHeaderData);

impl<'a> Value<'a> {
    /// Any composite type.
    #[inline]
    pub fn record(self) -> Record<'a> {
        let mut pointer = self.0.cast_mut_ptr::<pg_sys::varlena>();
        // SAFETY: the datum points to a varlena, which in its plain form is a tuple with its header.
        unsafe {
            if !varlena::varatt_is_4b_u(pointer) {
                pointer = pg_sys::pg_detoast_datum(pointer);
            }
            Record(&*pointer.cast())
        }
    }
}

impl Record<'_> {
    /// Its type, and the number that tells anonymous ones apart.
    #[inline]
    fn row_type(self) -> (Oid, i32) {
        // SAFETY: a tuple that is a datum has this form of the header.
        let header = unsafe { self.0.t_choice.t_datum };
        (header.datum_typeid, header.datum_typmod)
    }

    /// A copy of its descriptor, in the current context.
    fn descriptor(self) -> pg_sys::TupleDesc {
        let (of_type, modifier) = self.row_type();
        // SAFETY: a catalog lookup. An unknown type is an error.
        unsafe { pg_sys::lookup_rowtype_tupdesc_copy(of_type, modifier) }
    }

    /// Its columns, each with the SQL that names it in a [`RowFormula`].
    pub fn columns(self) -> Vec<Column> {
        // SAFETY: the descriptor is a copy that goes with the current context.
        let descriptor = unsafe { PgTupleDesc::from_pg_unchecked(self.descriptor()) };
        let columns = descriptor.iter().filter(|column| !column.attisdropped).map(|column| {
            // SAFETY: a name ends in a zero.
            let name = unsafe { text::from_cstring(column.attname.data.as_ptr()) };
            let named = Column::new(name, column.attnum, column.atttypid, column.attcollation);
            Column { sql: format!("${}", column.attnum), ..named }
        });
        columns.collect()
    }
}

/// An expression for the records of one type. It lasts as long as the call site that made it.
pub struct RowFormula {
    memory: Scratch,
    state: *mut pg_sys::ExprState,
    context: *mut pg_sys::ExprContext,
    row_type: (Oid, i32),
    /// The server's entry for the type, and the version of its columns that was compiled for.
    definition: (*const pg_sys::TypeCacheEntry, u64),
}

/// The parser's hook for `$n`, which is the column of that number.
unsafe extern "C-unwind" fn column_of(
    state: *mut ParseState,
    reference: *mut pg_sys::ParamRef,
) -> *mut Node {
    // SAFETY: `compile` points the state to its list of columns. An error may jump over this frame,
    // which owns nothing. For NULL, the parser reports that there is no such parameter.
    unsafe {
        let columns = &*(*state).p_ref_hook_state.cast::<Vec<*mut pg_sys::Var>>();
        let column = columns.get(((*reference).number as usize).wrapping_sub(1));
        copyObjectImpl(column.map_or(null(), |&column| column.cast_const().cast())).cast()
    }
}

/// The plan of one expression without subqueries, which reads a scan's tuple of this `descriptor`.
fn plan(sql: &str, descriptor: pg_sys::TupleDesc) -> Result<*mut Node> {
    let sql: *const c_char = text::to_server(&format!("SELECT {sql}"));
    let parsed = parse_select(sql)?;
    // SAFETY: the descriptor is only borrowed, and each node describes one of its columns.
    let mut columns = unsafe {
        Vec::from_iter(PgTupleDesc::from_pg_unchecked(descriptor).iter().map(|column| {
            let (of_type, collation) = (column.atttypid, column.attcollation);
            pg_sys::makeVar(1, column.attnum, of_type, column.atttypmod, collation, 0)
        }))
    };
    // SAFETY: the statement is a SELECT of one item. The list outlives the parser's state, and the
    // closure owns nothing.
    unsafe {
        let select = (*parsed).stmt.cast::<pg_sys::SelectStmt>();
        let item = items::<pg_sys::ResTarget>((*select).targetList).next();
        let (raw, state) =
            (item.map_or(null_mut(), |item| (*item).val), pg_sys::make_parsestate(null_mut()));
        (*state).p_paramref_hook = Some(column_of);
        (*state).p_ref_hook_state = (&raw mut columns).cast();
        Ok(guard(|| {
            let expression = transformExpr(state, raw, pg_sys::ParseExprKind::EXPR_KIND_WHERE);
            assign_expr_collations(state, expression);
            expression_planner(expression)
        }))
    }
}

impl RowFormula {
    /// Compiles `sql`, an expression of the [columns](Record::columns) of records like this one.
    pub fn compile(call: Call, like: Record, sql: &str) -> Result<RowFormula> {
        let (memory, row_type) = (Scratch::new(), like.row_type());
        let descriptor = in_context(memory.0, || like.descriptor());
        // SAFETY: a catalog lookup, whose entry stays in its place for the whole session.
        let definition = unsafe {
            let entry = pg_sys::lookup_type_cache(row_type.0, pg_sys::TYPECACHE_TUPDESC as i32);
            (entry.cast_const(), (*entry).tupDesc_identifier)
        };
        let (state, context) = briefly(|| {
            // SAFETY: the plan reads only the scan tuple, whose slot has the same descriptor. All
            // that is kept is made in `memory`.
            plan(sql, descriptor).map(|planned| unsafe {
                in_context(memory.0, || {
                    let (context, heap) =
                        (pg_sys::CreateStandaloneExprContext(), &raw const pg_sys::TTSOpsHeapTuple);
                    (*context).ecxt_scantuple = pg_sys::MakeSingleTupleTableSlot(descriptor, heap);
                    let kept = guard(|| copyObjectImpl(planned.cast_const().cast()));
                    (pg_sys::ExecInitExpr(kept.cast(), null_mut()), context)
                })
            })
        })?;
        // SAFETY: both contexts are live. Until here, an error would free ours with its first parent.
        unsafe { pg_sys::MemoryContextSetParent(memory.0, (*(*call.info).flinfo).fn_mcxt) };
        Ok(RowFormula { memory, state, context, row_type, definition })
    }

    /// Whether it was compiled for the type of a record, and that has not been altered since.
    #[inline]
    pub fn fits(&self, record: Record) -> bool {
        let (entry, version) = self.definition;
        // SAFETY: the entry lasts for the session.
        self.row_type == record.row_type() && unsafe { (*entry).tupDesc_identifier } == version
    }

    /// Its value for a record that it [fits](RowFormula::fits), made in the current context.
    #[inline]
    pub fn evaluate<'a>(&mut self, record: Record<'a>) -> Option<Value<'a>> {
        assert!(self.row_type == record.row_type());
        let (header, mut is_null) = (std::ptr::from_ref(record.0).cast_mut(), true);
        let (state, context) = (self.state, self.context);
        // SAFETY: the tuple has the slot's descriptor and is only read. The slot does not own it, and
        // gets another before it is used again. The closure owns nothing.
        let result = unsafe {
            let t_len = varlena::varsize_4b(header.cast()) as u32;
            let mut tuple = HeapTupleData { t_len, t_data: header, ..HeapTupleData::default() };
            guard(|| {
                ExecStoreHeapTuple(&mut tuple, (*context).ecxt_scantuple, false);
                (*state).evalfunc.unwrap_unchecked()(state, context, &mut is_null)
            })
        };
        (!is_null).then(|| Value::new(result))
    }

    /// Frees it before its call site ends.
    pub fn delete(self) {
        self.memory.delete();
    }
}
