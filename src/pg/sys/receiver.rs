//! Hands the rows of a query to a closure as they are made, so that no result piles up.

use pgrx::pg_sys::{self, DestReceiver, NullableDatum, TupleTableSlot};

use super::boundary::entry;
use super::contexts::Scratch;
use super::datum::Row;
use crate::mining::runtime::Result;

#[repr(C)]
pub(super) struct Receiver<'a> {
    /// First, so that the server's pointer to it is a pointer to the whole.
    methods: DestReceiver,
    visit: &'a mut dyn FnMut(Row) -> Result<bool>,
    columns: Vec<NullableDatum>,
    pub scratch: Scratch,
}

impl<'a> Receiver<'a> {
    pub fn new(visit: &'a mut dyn FnMut(Row) -> Result<bool>) -> Receiver<'a> {
        extern "C-unwind" fn start(_: *mut DestReceiver, _: i32, _: pg_sys::TupleDesc) {}
        extern "C-unwind" fn stop(_: *mut DestReceiver) {}
        let methods = DestReceiver {
            receiveSlot: Some(Receiver::receive),
            rStartup: Some(start),
            rShutdown: Some(stop),
            rDestroy: Some(stop),
            mydest: pg_sys::CommandDest::DestTuplestore,
        };
        Receiver { methods, visit, columns: Vec::new(), scratch: Scratch::new() }
    }

    unsafe extern "C-unwind" fn receive(
        slot: *mut TupleTableSlot,
        this: *mut DestReceiver,
    ) -> bool {
        entry(|| {
            // SAFETY: `this` is the receiver that the query was given. Once all columns of the slot are
            // valid, its two arrays have an entry for each.
            let this = unsafe {
                let this = &mut *this.cast::<Receiver>();
                let count = (*(*slot).tts_tupleDescriptor).natts;
                if i32::from((*slot).tts_nvalid) < count {
                    pg_sys::slot_getsomeattrs_int(slot, count);
                }
                this.columns.clear();
                this.columns.extend((0..count as usize).map(|index| NullableDatum {
                    value: *(*slot).tts_values.add(index),
                    isnull: *(*slot).tts_isnull.add(index),
                }));
                this
            };
            this.scratch.run(|| (this.visit)(Row(&this.columns)))
        })
    }
}
