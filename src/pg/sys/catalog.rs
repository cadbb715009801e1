//! What the catalogs say about a table.

use std::ffi::CStr;
use std::ptr::null_mut;

use pgrx::PgTupleDesc;
use pgrx::pg_sys::{self, Oid};

use super::boundary::guard;
use super::types::Type;
use super::{datum, list, text};

const SHARE_LOCK: pg_sys::LOCKMODE = pg_sys::AccessShareLock as pg_sys::LOCKMODE;

/// Where a relation's own rows are.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Storage {
    /// In this many heap pages.
    Heap(u64),
    /// It is partitioned, or another session's temporary table.
    Nowhere,
    /// On another server.
    Foreign,
    /// Behind a view, or in a table that is not a heap.
    Opaque,
    /// It is an index, a sequence or a type.
    NotATable,
}

/// A column of a table.
#[derive(Clone)]
pub struct Column {
    pub name: String,
    /// The name, quoted.
    pub sql: String,
    pub number: i16,
    /// The type, with any domain removed.
    pub base: Type,
    pub is_domain: bool,
}

/// A relation, locked against changes to its definition until the transaction ends.
pub struct Table {
    pub oid: Oid,
    pub name: String,
    /// The name with its schema, quoted.
    pub sql: String,
    pub storage: Storage,
}

/// The server of a foreign table.
pub struct ForeignServer {
    pub name: String,
    pub is_postgres_fdw: bool,
    /// The option `extensions`: those whose functions may be sent to the server.
    pub extensions: String,
}

/// Runs `read` on a relation, which stays locked. `None` if it does not exist.
fn with_relation<R>(oid: Oid, read: impl FnOnce(&mut pg_sys::RelationData) -> R) -> Option<R> {
    // SAFETY: the relation is open while `read` runs. After an error, the abort closes it.
    unsafe {
        let relation = pg_sys::try_relation_open(oid, SHARE_LOCK).as_mut()?;
        let result = read(relation);
        pg_sys::relation_close(relation, pg_sys::NoLock as pg_sys::LOCKMODE);
        Some(result)
    }
}

impl Table {
    /// Locks a relation. `None` if it does not exist.
    pub fn open(oid: Oid) -> Option<Table> {
        // SAFETY: an open relation has its catalog row, and a heap has a main fork.
        with_relation(oid, |relation| unsafe {
            let class = *relation.rd_rel;
            let name = text::from_cstring(class.relname.data.as_ptr());
            let sql =
                format!("{}.{}", text::schema_name(class.relnamespace), text::quote_name(&name));
            let storage = match class.relkind as u8 {
                _ if pg_sys::isOtherTempNamespace(class.relnamespace) => Storage::Nowhere,
                b'r' | b'm' if relation.rd_tableam == pg_sys::GetHeapamTableAmRoutine() => {
                    let main = pg_sys::ForkNumber::MAIN_FORKNUM;
                    Storage::Heap(pg_sys::RelationGetNumberOfBlocksInFork(relation, main).into())
                }
                b'r' | b'm' | b'v' => Storage::Opaque,
                b'p' => Storage::Nowhere,
                b'f' => Storage::Foreign,
                _ => Storage::NotATable,
            };
            Table { oid, name, sql, storage }
        })
    }

    /// The columns, in order.
    pub fn columns(&self) -> Vec<Column> {
        let columns = with_relation(self.oid, |relation| {
            // SAFETY: the descriptor lives while the relation is open, and is only borrowed.
            let descriptor = unsafe { PgTupleDesc::from_pg_unchecked(relation.rd_att) };
            let columns = descriptor.iter().filter(|column| !column.attisdropped).map(|column| {
                // SAFETY: a name ends in a zero.
                let name = unsafe { text::from_cstring(column.attname.data.as_ptr()) };
                let (sql, base) = (text::quote_name(&name), Type::base(column.atttypid));
                Column {
                    name,
                    sql,
                    number: column.attnum,
                    base,
                    is_domain: base.oid() != column.atttypid,
                }
            });
            columns.collect()
        });
        columns.unwrap_or_default()
    }

    /// This table, then all its partitions and children at any depth.
    pub fn family(&self) -> Vec<Table> {
        unsafe extern "C-unwind" {
            fn find_all_inheritors(
                parent: Oid,
                lock: pg_sys::LOCKMODE,
                _: *mut *mut pg_sys::List,
            ) -> *mut pg_sys::List;
        }
        // SAFETY: the result is a new list of OIDs, and the closure owns nothing.
        unsafe {
            let members = list(guard(|| find_all_inheritors(self.oid, SHARE_LOCK, null_mut())));
            members.iter().filter_map(|cell| Table::open(cell.oid_value)).collect()
        }
    }

    /// Whether the caller may read the column of this name, in a query that names this table.
    pub fn may_read(&self, column: &str) -> bool {
        let (select, ok) = (pg_sys::ACL_SELECT as pg_sys::AclMode, pg_sys::AclResult::ACLCHECK_OK);
        // SAFETY: catalog lookups on a locked table.
        unsafe {
            let (user, schema) = (pg_sys::GetUserId(), pg_sys::get_rel_namespace(self.oid));
            let usage = pg_sys::ACL_USAGE as pg_sys::AclMode;
            #[cfg(feature = "pg15")]
            let on_schema = pg_sys::pg_namespace_aclcheck(schema, user, usage);
            #[cfg(not(feature = "pg15"))]
            let on_schema =
                pg_sys::object_aclcheck(pg_sys::NamespaceRelationId, schema, user, usage);
            if on_schema != ok {
                return false;
            }
            pg_sys::pg_class_aclcheck(self.oid, user, select) == ok || {
                let number = pg_sys::get_attnum(self.oid, text::to_server(column));
                pg_sys::pg_attribute_aclcheck(self.oid, number, user, select) == ok
            }
        }
    }

    /// Whether row-level security applies to the caller.
    pub fn has_row_security(&self) -> bool {
        // SAFETY: a catalog lookup on a locked table.
        let verdict = unsafe { pg_sys::check_enable_rls(self.oid, Oid::INVALID, true) };
        verdict == pg_sys::CheckEnableRlsResult::RLS_ENABLED as i32
    }

    /// The server of a foreign table.
    pub fn foreign_server(&self) -> ForeignServer {
        // SAFETY: catalog lookups, which are errors where they find nothing. Options are a list of
        // definitions with string values.
        unsafe {
            let server = &*pg_sys::GetForeignServer((*pg_sys::GetForeignTable(self.oid)).serverid);
            let handler =
                pg_sys::get_func_name((*pg_sys::GetForeignDataWrapper(server.fdwid)).fdwhandler);
            let mut options =
                list(server.options).iter().map(|c| c.ptr_value.cast::<pg_sys::DefElem>());
            let extensions =
                options.find(|&option| CStr::from_ptr((*option).defname) == c"extensions");
            ForeignServer {
                name: text::from_cstring(server.servername),
                is_postgres_fdw: !handler.is_null()
                    && CStr::from_ptr(handler) == c"postgres_fdw_handler",
                extensions: extensions
                    .map_or(String::new(), |o| text::from_cstring(pg_sys::defGetString(o))),
            }
        }
    }
}

/// Whether an extension is installed in this database.
pub fn has_extension(name: &CStr) -> bool {
    // SAFETY: a catalog lookup.
    unsafe { pg_sys::get_extension_oid(name.as_ptr(), true) != Oid::INVALID }
}

/// Whether several functions have this qualified name.
pub fn is_overloaded(name: &str) -> bool {
    // SAFETY: `to_regproc` takes one text, and gives NULL unless exactly one function has the name.
    unsafe {
        pgrx::direct_function_call_as_datum(pg_sys::to_regproc, &[Some(datum::from_text(name))])
    }
    .is_none()
}

/// Whether the current transaction has written anything on this server.
pub fn has_written() -> bool {
    // SAFETY: reads the state of the transaction.
    unsafe { pg_sys::GetTopTransactionIdIfAny() != pg_sys::InvalidTransactionId }
}
