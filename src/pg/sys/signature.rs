//! Arguments by name and type. The catalog vouches for both, so a slip is an error and not a bad read.

use std::ptr::null_mut;

use pgrx::pg_sys::{self, Oid};

use super::{Call, Type, Value, text};
use crate::mining::runtime::{Cause, Error, Result, host};

/// A Rust type for arguments of one SQL type.
pub trait Argument: Sized {
    const TYPE: Type;
    fn read(value: Value) -> Self;
}

macro_rules! arguments {
    ($($rust:ty: $sql:ident, $read:expr;)*) => {$(
        impl Argument for $rust {
            const TYPE: Type = Type::$sql;
            fn read(value: Value) -> Self {
                $read(value)
            }
        }
    )*};
}

arguments! {
    bool: BOOL, Value::bool;
    i32: INT4, Value::int4;
    i64: INT8, Value::int8;
    f64: FLOAT8, Value::float8;
    Oid: REGCLASS, Value::oid;
    String: TEXT, Value::text;
}

/// The error for an argument that must not be NULL.
#[cold]
pub fn is_null(name: &str) -> Error {
    Cause::NullArgument.error(format!("{name} must not be NULL"))
}

/// Fails for an argument or a result column that the catalog lacks, or has with another type.
pub(super) fn undeclared(name: &str) -> ! {
    let message = format!("the optrules library does not match its SQL script, at {name}");
    host::raise(Cause::Internal.error(message))
}

impl<'a> Call<'a> {
    /// The position and the type of an argument.
    fn declared(self, name: &str) -> Option<(usize, Type)> {
        let all = self.cache::<Vec<(String, Type)>>();
        // SAFETY: the function being called has its row, which is read before it is released. The
        // server gives a type for each argument, inputs first, and a name for each if any has one.
        all.is_empty().then(|| unsafe {
            let cache = pg_sys::SysCacheIdentifier::PROCOID as i32;
            let row = pg_sys::SearchSysCache1(cache, (*(*self.info).flinfo).fn_oid.into());
            let (mut types, mut names, mut modes) = (null_mut(), null_mut(), null_mut());
            pg_sys::get_func_arg_info(row, &mut types, &mut names, &mut modes);
            let each = |at| (text::from_cstring(*names.add(at)), Type::base(*types.add(at)));
            all.extend((0..self.args.len()).filter(|_| !names.is_null()).map(each));
            pg_sys::ReleaseSysCache(row);
        });
        all.iter().position(|argument| argument.0 == name).map(|at| (at, all[at].1))
    }

    /// Whether the function has an argument.
    pub fn has(self, name: &str) -> bool {
        self.declared(name).is_some()
    }

    /// An argument, unless it is NULL. Without a type, it has one that is not built in.
    pub fn value(self, name: &str, of_type: Option<Type>) -> Option<Value<'a>> {
        let fits = |found: Type| of_type.map_or(!found.is_built_in(), |wanted| wanted == found);
        let declared = self.declared(name).filter(|declared| fits(declared.1));
        self.arg(declared.unwrap_or_else(|| undeclared(name)).0)
    }

    /// The same as a Rust value.
    pub fn get<T: Argument>(self, name: &str) -> Option<T> {
        self.value(name, Some(T::TYPE)).map(T::read)
    }

    /// An argument that must not be NULL.
    pub fn required<T: Argument>(self, name: &str) -> Result<T> {
        self.get(name).ok_or_else(|| is_null(name))
    }

    /// A `text[]` with no NULL in it.
    pub fn names(self, name: &str) -> Result<Option<Vec<String>>> {
        let text = |item: Option<Value>| {
            item.map(Value::text).ok_or_else(|| is_null(&format!("an element of {name}")))
        };
        let items = self.value(name, Some(Type::TEXT_ARRAY)).map(|array| array.array().1);
        items.map(|items| items.into_iter().map(text).collect()).transpose()
    }
}
