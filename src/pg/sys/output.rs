//! The result of a set-returning function, which spills to disk past `work_mem`.

use pgrx::pg_sys::{self, Datum};

use super::call::{Call, Returned};
use super::types::Type;
use super::{Scratch, datum};
use crate::mining::error::{Cause, Result};
use crate::mining::host;

/// One column of a result row.
pub enum Field<'a> {
    Text(&'a str),
    /// A `numeric`, as decimal text.
    Decimal(String),
    /// A `jsonb`, as text.
    Json(String),
    /// A value that is made already.
    Datum(Datum),
    /// An `integer` or a `bigint`.
    Integer(i64),
    Float(f64),
    Bool(bool),
    Null,
}

impl Field<'_> {
    fn datum(&self) -> Datum {
        match self {
            Field::Text(text) => datum::from_text(text),
            Field::Decimal(decimal) => Type::NUMERIC.read(decimal).datum(),
            Field::Json(json) => Type::JSONB.read(json).datum(),
            Field::Datum(datum) => *datum,
            Field::Integer(value) => (*value).into(),
            Field::Float(value) => value.to_bits().into(),
            Field::Bool(value) => (*value).into(),
            Field::Null => Datum::null(),
        }
    }
}

/// Collects result rows.
pub struct Output {
    result: *mut pg_sys::ReturnSetInfo,
    scratch: Scratch,
}

impl Call<'_> {
    /// Returns the rows that `fill` adds.
    pub fn return_rows(self, fill: impl FnOnce(&mut Output) -> Result<()>) -> Returned {
        // SAFETY: the description is live. Where no set is wanted, this is an error.
        let result = unsafe {
            pg_sys::InitMaterializedSRF(self.info, 0);
            (*self.info).resultinfo.cast()
        };
        let mut output = Output { result, scratch: Scratch::new() };
        fill(&mut output)?;
        output.scratch.delete();
        Ok(None)
    }
}

impl Output {
    /// Adds a row, whose fields are in the order and of the types that the SQL script declares.
    pub fn add(&mut self, fields: &[Field]) {
        host::tick();
        // SAFETY: `return_rows` had the server set these up.
        let (store, columns, count) = unsafe {
            ((*self.result).setResult, (*self.result).setDesc, (*(*self.result).setDesc).natts)
        };
        if count as usize != fields.len() {
            host::raise(
                Cause::Internal.error("the optrules library does not match its SQL script"),
            );
        }
        self.scratch.run(|| {
            let mut values: Vec<Datum> = fields.iter().map(Field::datum).collect();
            let mut nulls: Vec<bool> = fields.iter().map(|f| matches!(f, Field::Null)).collect();
            // SAFETY: there is a value and a flag for each column. The store copies them.
            unsafe {
                pg_sys::tuplestore_putvalues(
                    store,
                    columns,
                    values.as_mut_ptr(),
                    nulls.as_mut_ptr(),
                )
            }
        });
    }
}
