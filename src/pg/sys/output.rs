//! The result of a set-returning function, which spills to disk past `work_mem`. Columns are set by
//! name, and must have the type that the catalog gives them.

use pgrx::PgTupleDesc;
use pgrx::pg_sys::{self, Datum};

use super::contexts::{Scratch, in_context};
use super::signature::undeclared;
use super::{Call, Returned, Type, datum};
use crate::mining::runtime::{Result, host};

/// What a result column can hold.
pub trait Settable {
    /// Its type and its datum, unless it is NULL.
    fn typed(self) -> Option<(Type, Datum)>;
}

/// A `numeric` or a `jsonb`, as text.
pub struct Parse(pub Type, pub String);

macro_rules! settable {
    ($value:ident; $($rust:ty: $sql:expr, $datum:expr;)*) => {$(
        impl Settable for $rust {
            fn typed(self) -> Option<(Type, Datum)> {
                let $value = self;
                Some(($sql, $datum))
            }
        }
    )*};
}

settable! {
    value;
    bool: Type::BOOL, value.into();
    i32: Type::INT4, value.into();
    i64: Type::INT8, value.into();
    f64: Type::FLOAT8, value.to_bits().into();
    &str: Type::TEXT, datum::from_text(value);
    &String: Type::TEXT, datum::from_text(value);
    Parse: value.0, value.0.read(&value.1).datum();
    (Type, Datum): value.0, value.1;
}

impl<T: Settable> Settable for Option<T> {
    fn typed(self) -> Option<(Type, Datum)> {
        self?.typed()
    }
}

/// Collects result rows.
pub struct Output {
    result: *mut pg_sys::ReturnSetInfo,
    columns: Vec<(String, Type)>,
    values: Vec<Datum>,
    nulls: Vec<bool>,
    scratch: Scratch,
}

impl Call<'_> {
    /// Returns the rows that `fill` adds.
    pub fn return_rows(self, fill: impl FnOnce(Self, &mut Output) -> Result<()>) -> Returned {
        // SAFETY: the description is live. Where no set is wanted, this is an error. Otherwise it sets
        // up the store and its descriptor, which is only borrowed.
        let (result, descriptor) = unsafe {
            pg_sys::InitMaterializedSRF(self.info, 0);
            let result = (*self.info).resultinfo.cast::<pg_sys::ReturnSetInfo>();
            (result, PgTupleDesc::from_pg_unchecked((*result).setDesc))
        };
        let columns =
            Vec::from_iter(descriptor.iter().map(|c| (c.name().into(), Type::base(c.atttypid))));
        let (values, nulls) = (vec![Datum::null(); columns.len()], vec![true; columns.len()]);
        let mut output = Output { result, columns, values, nulls, scratch: Scratch::new() };
        fill(self, &mut output)?;
        output.scratch.delete();
        Ok(None)
    }
}

impl Output {
    /// Sets a column of the next row. Those that are not set are NULL.
    pub fn set(&mut self, name: &str, value: impl Settable) -> &mut Output {
        if let Some((of_type, datum)) = in_context(self.scratch.0, || value.typed()) {
            let at = self.columns.iter().position(|column| column.1 == of_type && column.0 == name);
            let at = at.unwrap_or_else(|| undeclared(name));
            (self.values[at], self.nulls[at]) = (datum, false);
        }
        self
    }

    /// Adds the row.
    pub fn add(&mut self) {
        host::tick();
        let (values, nulls) = (self.values.as_mut_ptr(), self.nulls.as_mut_ptr());
        // SAFETY: there is a flag for each column, and a value of its type. The store copies them.
        self.scratch.run(|| unsafe {
            pg_sys::tuplestore_putvalues(
                (*self.result).setResult,
                (*self.result).setDesc,
                values,
                nulls,
            )
        });
        self.nulls.fill(true);
    }
}
