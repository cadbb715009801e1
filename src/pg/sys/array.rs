//! Arrays to their elements and back.

use std::ptr::null_mut;

use pgrx::pg_sys::{self, Datum};

use super::{Type, Value};
use crate::mining::runtime::host;

impl<'a> Value<'a> {
    /// An array: the type of its elements, with any domain removed, and the elements.
    pub fn array(self) -> (Type, Vec<Option<Value<'a>>>) {
        let (mut values, mut nulls, mut count) = (null_mut(), null_mut(), 0);
        // SAFETY: the datum is an array, and the server fills in `count` values and flags.
        unsafe {
            let array = pg_sys::pg_detoast_datum(self.0.cast_mut_ptr()).cast::<pg_sys::ArrayType>();
            let element = Type::base((*array).elemtype);
            let (len, by_value, align) = element.layout();
            let (oid, out) = ((*array).elemtype, (&mut values, &mut nulls, &mut count));
            pg_sys::deconstruct_array(array, oid, len.into(), by_value, align, out.0, out.1, out.2);
            let item = |index| (!*nulls.add(index)).then(|| Value::new(*values.add(index)));
            let mut items = host::with_capacity(count as usize);
            items.extend((0..count as usize).map(item));
            (element, items)
        }
    }
}

/// An array of one dimension.
pub fn of(element: Type, mut items: Vec<Datum>) -> Datum {
    let (len, by_value, align) = element.layout();
    let (start, count) = (items.as_mut_ptr(), items.len() as i32);
    // SAFETY: the items are `count` datums of the element type.
    unsafe { pg_sys::construct_array(start, count, element.oid(), len.into(), by_value, align) }
        .into()
}
