//! Rust values that live as long as a memory context: aggregate states, and caches of a call site.

use std::any::TypeId;
use std::ffi::c_void;
use std::ops::{Deref, DerefMut};
use std::ptr::null_mut;

use pgrx::pg_sys::{self, Datum, MemoryContext, MemoryContextCallback};

use super::{Call, Value};
use crate::mining::runtime::{Cause, Result};

/// A value that is dropped when its memory context is reset, after an error too.
#[repr(C)]
pub struct ContextOwned<T> {
    /// First, so that it can be read before the type is known.
    tag: TypeId,
    value: T,
    context: MemoryContext,
    charged: usize,
    on_reset: MemoryContextCallback,
}

impl<T: 'static> ContextOwned<T> {
    pub(super) fn new<'a>(context: MemoryContext, value: T) -> &'a mut ContextOwned<T> {
        const { assert!(align_of::<ContextOwned<T>>() <= pg_sys::MAXIMUM_ALIGNOF as usize) };
        // SAFETY: the allocation is large and aligned enough, and lasts until the callback has run.
        unsafe {
            let held = pg_sys::MemoryContextAlloc(context, size_of::<ContextOwned<T>>())
                .cast::<ContextOwned<T>>();
            let on_reset = MemoryContextCallback {
                func: Some(Self::release),
                arg: held.cast(),
                next: null_mut(),
            };
            held.write(ContextOwned {
                tag: TypeId::of::<T>(),
                value,
                context,
                charged: 0,
                on_reset,
            });
            pg_sys::MemoryContextRegisterResetCallback(context, &raw mut (*held).on_reset);
            &mut *held
        }
    }

    unsafe extern "C-unwind" fn release(held: *mut c_void) {
        let held = held.cast::<ContextOwned<T>>();
        // SAFETY: the server calls this once, with the pointer registered in `new`.
        unsafe {
            (*held).charge(0);
            held.drop_in_place();
        }
    }

    /// Books `bytes` of Rust's heap to the context, in place of what was booked before. Hash
    /// aggregation goes by this figure when it decides to spill groups. It can only turn away new
    /// ones, so a state that knows how large it can get books that much from its first row.
    pub fn charge(&mut self, bytes: usize) {
        // SAFETY: the context is live while it holds this value. `release` takes the charge back
        // before the allocator looks at the figure again.
        let allocated = unsafe { &mut (*self.context).mem_allocated };
        *allocated = *allocated - self.charged + bytes;
        self.charged = bytes;
    }

    /// This value as `internal`.
    #[inline]
    pub fn datum(&mut self) -> Datum {
        std::ptr::from_mut(self).into()
    }

    /// # Safety
    /// `pointer` must be NULL or come from [`ContextOwned::new`], for any type.
    #[inline]
    unsafe fn find<'a>(pointer: *mut c_void) -> Option<&'a mut ContextOwned<T>> {
        // SAFETY: every `ContextOwned` starts with its tag, and the tag proves the type.
        unsafe {
            (*pointer.cast::<TypeId>().as_ref()? == TypeId::of::<T>()).then(|| &mut *pointer.cast())
        }
    }
}

impl<T> Deref for ContextOwned<T> {
    type Target = T;
    #[inline]
    fn deref(&self) -> &T {
        &self.value
    }
}

impl<T> DerefMut for ContextOwned<T> {
    #[inline]
    fn deref_mut(&mut self) -> &mut T {
        &mut self.value
    }
}

impl<'a> Value<'a> {
    /// The state behind an `internal` argument, if it is a `T`. Take it once in a call.
    #[inline]
    pub fn state<T: 'static>(self) -> Option<&'a mut ContextOwned<T>> {
        // SAFETY: SQL cannot make an `internal`, so this one came from `ContextOwned::datum`.
        unsafe { ContextOwned::find(self.0.cast_mut_ptr()) }
    }
}

impl<'a> Call<'a> {
    /// The aggregate's state, which `start` makes at the first row of a group.
    #[inline(always)]
    pub fn state<T: 'static>(
        self,
        start: impl FnOnce(Call<'a>) -> Result<T>,
    ) -> Result<&'a mut ContextOwned<T>> {
        match self.arg(0).and_then(Value::state) {
            Some(state) => Ok(state),
            None => self.start_state(start),
        }
    }

    #[cold]
    #[inline(never)]
    fn start_state<T: 'static>(
        self,
        start: impl FnOnce(Call<'a>) -> Result<T>,
    ) -> Result<&'a mut ContextOwned<T>> {
        let mut context = null_mut();
        // SAFETY: the description is live, and the server writes the context if it has one.
        if unsafe { pg_sys::AggCheckCallContext(self.info, &mut context) } == 0 {
            return Err(Cause::Internal.error("an aggregate's function was called on its own"));
        }
        Ok(ContextOwned::new(context, start(self)?))
    }

    /// Holds a value as `internal` until the current memory context is reset.
    pub fn hold_briefly<T: 'static>(self, value: T) -> Datum {
        // SAFETY: reads a global.
        ContextOwned::new(unsafe { pg_sys::CurrentMemoryContext }, value).datum()
    }

    /// A value shared by all calls from this place in the query. Take it once in a call.
    #[inline]
    pub fn cache<T: Default + 'static>(self) -> &'a mut T {
        // SAFETY: `fn_extra` starts as NULL and is set only here. `fn_mcxt` lasts as long as it.
        unsafe {
            let site = &mut *(*self.info).flinfo;
            ContextOwned::find(site.fn_extra).unwrap_or_else(|| {
                let held = ContextOwned::new(site.fn_mcxt, T::default());
                site.fn_extra = held.datum().cast_mut_ptr();
                held
            })
        }
    }
}
