//! One call of a SQL function: its arguments and its result.

use pgrx::pg_sys::{self, Datum, FunctionCallInfo, NodeTag, NullableDatum};

use super::datum::Row;
use super::{Schema, Type, Value, boundary, lists, memory};
use crate::mining::runtime::Result;

/// What a function returns: a datum, or NULL.
pub type Returned = Result<Option<Datum>>;

/// Defines C symbols for functions from a [`Call`] to [`Returned`].
macro_rules! export {
    ($($symbol:ident = $body:expr;)*) => {$(
        #[allow(unsafe_code)]
        const _: () = {
            use pgrx::pg_sys::{Datum, FunctionCallInfo, Pg_finfo_record};

            #[unsafe(export_name = concat!("pg_finfo_", stringify!($symbol)))]
            extern "C" fn convention() -> &'static Pg_finfo_record {
                &Pg_finfo_record { api_version: 1 }
            }

            #[unsafe(export_name = stringify!($symbol))]
            unsafe extern "C-unwind" fn function(info: FunctionCallInfo) -> Datum {
                // SAFETY: only the server calls this symbol, with the call's description.
                unsafe { $crate::pg::sys::call::Call::new(info) }.run($body)
            }
        };
    )*};
}
pub(crate) use export;

/// A call in progress.
#[derive(Clone, Copy)]
pub struct Call<'a> {
    pub(super) info: FunctionCallInfo,
    /// The arguments.
    pub args: Row<'a>,
}

impl<'a> Call<'a> {
    /// # Safety
    /// `info` must describe a call that lasts for `'a`.
    #[inline(always)]
    pub unsafe fn new(info: FunctionCallInfo) -> Call<'a> {
        // SAFETY: the arguments follow the description, and `nargs` counts them.
        let args: &[NullableDatum] = unsafe { (*info).args.as_slice((*info).nargs as usize) };
        Call { info, args: Row(args) }
    }

    /// Runs a function's body and hands its result to the server.
    #[inline(always)]
    pub fn run(self, body: impl FnOnce(Call<'a>) -> Returned) -> Datum {
        boundary::entry(|| {
            memory::check();
            body(self)
        })
        .unwrap_or_else(|| {
            // SAFETY: the description is live, and this is how a function returns NULL.
            unsafe { (*self.info).isnull = true };
            Datum::null()
        })
    }

    /// An argument, unless it is NULL or the function has fewer.
    #[inline]
    pub fn arg(self, index: usize) -> Option<Value<'a>> {
        self.args.get(index)
    }

    /// The type that the caller passed for an argument, with any domain removed.
    pub fn arg_type(self, index: usize) -> Type {
        // SAFETY: the description is live. With no expression, the answer is an invalid type.
        Type::base(unsafe { pg_sys::get_fn_expr_argtype((*self.info).flinfo, index as i32) })
    }

    /// Whether the aggregate's argument at `index`, counting the state, is sure to be the same in
    /// every row of a group: a constant, a parameter, or a subquery that runs once.
    pub fn is_constant_in_group(self, index: usize) -> bool {
        // SAFETY: an Aggref's arguments are a list of target entries, each with an expression.
        unsafe {
            let Some(aggregate) = pg_sys::AggGetAggref(self.info).as_ref() else { return false };
            lists::list(aggregate.args).get(index - 1).is_some_and(|cell| {
                let entry = cell.ptr_value.cast::<pg_sys::TargetEntry>();
                matches!((*(*entry).expr).type_, NodeTag::T_Const | NodeTag::T_Param)
            })
        }
    }

    /// The schema that holds this function, and so the whole extension.
    pub fn schema(self) -> Schema {
        // SAFETY: the function being called exists.
        Schema::new(unsafe { pg_sys::get_func_namespace((*(*self.info).flinfo).fn_oid) })
    }
}
