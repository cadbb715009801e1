//! What the catalogs say about a table.

use std::collections::HashSet;
use std::ffi::CStr;
use std::ptr::null_mut;

use pgrx::PgTupleDesc;
use pgrx::pg_sys::{self, Oid};

use super::boundary::guard;
use super::lists::list;
use super::{Type, text};

pub(super) const SHARE_LOCK: pg_sys::LOCKMODE = pg_sys::AccessShareLock as pg_sys::LOCKMODE;

/// Where a relation's own rows are.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Storage {
    /// In this many heap pages.
    Heap(u64),
    /// It is partitioned, or another session's temporary table.
    Nowhere,
    /// On another server.
    Foreign,
    /// Behind a view.
    View,
    /// In a table that is not a heap.
    Opaque,
    /// It is an index, a sequence or a type.
    NotATable,
}

/// A column of a table.
#[derive(Clone)]
pub struct Column {
    pub name: String,
    /// The name, quoted. For a part of a column, an expression that no `search_path` changes.
    pub sql: String,
    /// The same as people would write it.
    pub shown: String,
    pub number: i16,
    /// The type, with any domain removed.
    pub base: Type,
    pub is_domain: bool,
    pub collation: Oid,
}

impl Column {
    pub(super) fn new(name: String, number: i16, of_type: Oid, collation: Oid) -> Column {
        let (sql, base) = (text::quote_name(&name), Type::base(of_type));
        Column {
            name,
            shown: sql.clone(),
            sql,
            number,
            base,
            is_domain: base.oid() != of_type,
            collation,
        }
    }
}

/// A relation, locked against changes to its definition until the transaction ends.
#[derive(Clone)]
pub struct Table {
    pub oid: Oid,
    pub name: String,
    /// The name with its schema, quoted.
    pub sql: String,
    pub storage: Storage,
    /// The number of the file that holds its rows, if there is one.
    pub(super) file: Oid,
}

/// The server of a foreign table.
pub struct ForeignServer {
    pub name: String,
    pub is_postgres_fdw: bool,
    /// The option `extensions`: those whose functions may be sent to the server.
    pub extensions: String,
}

/// Runs `read` on a relation, which stays locked. `None` if it does not exist.
pub(super) fn with_relation<R>(
    oid: Oid,
    read: impl FnOnce(&mut pg_sys::RelationData) -> R,
) -> Option<R> {
    // SAFETY: the relation is open while `read` runs. After an error, the abort closes it.
    unsafe {
        let relation = pg_sys::try_relation_open(oid, SHARE_LOCK).as_mut()?;
        let result = read(relation);
        pg_sys::relation_close(relation, pg_sys::NoLock as pg_sys::LOCKMODE);
        Some(result)
    }
}

/// Whether a relation keeps its rows in the server's own heap.
pub(super) fn is_heap(relation: &pg_sys::RelationData) -> bool {
    // SAFETY: gives the address of a static.
    relation.rd_tableam == unsafe { pg_sys::GetHeapamTableAmRoutine() }
}

/// A relation, then all its partitions and children at any depth, which are locked with `lock`.
fn descendants(oid: Oid, lock: bool) -> Vec<Oid> {
    unsafe extern "C-unwind" {
        fn find_all_inheritors(
            parent: Oid,
            lock: pg_sys::LOCKMODE,
            _: *mut *mut pg_sys::List,
        ) -> *mut pg_sys::List;
    }
    let lock = if lock { SHARE_LOCK } else { pg_sys::NoLock as pg_sys::LOCKMODE };
    // SAFETY: the result is a new list of OIDs, and the closure owns nothing.
    unsafe {
        list(guard(|| find_all_inheritors(oid, lock, null_mut())))
            .iter()
            .map(|cell| cell.oid_value)
            .collect()
    }
}

fn may_use(schema: Oid) -> bool {
    let usage = pg_sys::ACL_USAGE as pg_sys::AclMode;
    // SAFETY: a catalog lookup.
    unsafe {
        #[cfg(feature = "pg15")]
        let verdict = pg_sys::pg_namespace_aclcheck(schema, pg_sys::GetUserId(), usage);
        #[cfg(not(feature = "pg15"))]
        let verdict = pg_sys::object_aclcheck(
            pg_sys::NamespaceRelationId,
            schema,
            pg_sys::GetUserId(),
            usage,
        );
        verdict == pg_sys::AclResult::ACLCHECK_OK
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
                b'r' | b'm' if is_heap(relation) => {
                    let main = pg_sys::ForkNumber::MAIN_FORKNUM;
                    Storage::Heap(pg_sys::RelationGetNumberOfBlocksInFork(relation, main).into())
                }
                b'r' | b'm' => Storage::Opaque,
                b'v' => Storage::View,
                b'p' => Storage::Nowhere,
                b'f' => Storage::Foreign,
                _ => Storage::NotATable,
            };
            Table { oid, name, sql, storage, file: class.relfilenode }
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
                Column::new(name, column.attnum, column.atttypid, column.attcollation)
            });
            columns.collect()
        });
        columns.unwrap_or_default()
    }

    /// This table, then all its partitions and children at any depth.
    pub fn family(&self) -> Vec<Table> {
        descendants(self.oid, true).into_iter().filter_map(Table::open).collect()
    }

    /// The same, without the partitions and children that are not `wanted`. Those are neither locked
    /// nor opened. Also tells whether any of them could hold rows.
    pub fn family_among(&self, wanted: &[Oid]) -> (Vec<Table>, bool) {
        let wanted = HashSet::<&Oid>::from_iter(wanted.iter().chain([&self.oid]));
        let (kept, others): (Vec<Oid>, Vec<Oid>) =
            descendants(self.oid, false).into_iter().partition(|oid| wanted.contains(oid));
        // SAFETY: a catalog lookup, for which a relation need not exist.
        let has_rows = |&oid: &Oid| unsafe { pg_sys::get_rel_relkind(oid) } as u8 != b'p';
        (kept.into_iter().filter_map(Table::open).collect(), others.iter().any(has_rows))
    }

    /// Whether the caller may read the column of this name, in a query that names this table.
    pub fn may_read(&self, column: &str) -> bool {
        let (select, ok) = (pg_sys::ACL_SELECT as pg_sys::AclMode, pg_sys::AclResult::ACLCHECK_OK);
        // SAFETY: catalog lookups on a locked table.
        unsafe {
            let user = pg_sys::GetUserId();
            if !may_use(pg_sys::get_rel_namespace(self.oid)) {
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

/// The schema that holds this extension.
#[derive(Clone)]
pub struct Schema {
    oid: Oid,
    /// The name, quoted.
    pub sql: String,
}

impl Schema {
    pub(super) fn new(oid: Oid) -> Schema {
        Schema { oid, sql: text::schema_name(oid) }
    }

    /// Whether the caller may name what is in it.
    pub fn may_use(&self) -> bool {
        may_use(self.oid)
    }

    /// Its functions of this name, each with the types of its arguments.
    pub fn functions(&self, name: &str) -> Vec<(Oid, Vec<Oid>)> {
        let (cache, none) =
            (pg_sys::SysCacheIdentifier::PROCNAMEARGSNSP as i32, pg_sys::Datum::null());
        // SAFETY: the cache lists the rows of pg_proc with this name. They are read before the list
        // is released.
        unsafe {
            let found =
                pg_sys::SearchSysCacheList(cache, 1, text::to_server(name).into(), none, none);
            let rows = (*found).members.as_slice((*found).n_members as usize).iter();
            let rows = rows.map(|&row| {
                &*pg_sys::heap_tuple_get_struct::<pg_sys::FormData_pg_proc>(&raw mut (*row).tuple)
            });
            let own = rows.filter(|row| row.pronamespace == self.oid);
            let functions = own
                .map(|row| {
                    (row.oid, row.proargtypes.values.as_slice(row.pronargs as usize).to_vec())
                })
                .collect();
            pg_sys::ReleaseCatCacheList(found);
            functions
        }
    }

    /// The extension's method for TABLESAMPLE.
    pub fn sampler(&self) -> Oid {
        let functions = self.functions("optrules_rows").into_iter();
        functions
            .filter(|(_, types)| types == &[pg_sys::INTERNALOID])
            .fold(Oid::INVALID, |_, (oid, _)| oid)
    }
}

/// Whether the current transaction has written anything on this server.
pub fn has_written() -> bool {
    // SAFETY: reads the state of the transaction.
    unsafe { pg_sys::GetTopTransactionIdIfAny() != pg_sys::InvalidTransactionId }
}
