//! Datums to Rust values and back.

use std::borrow::Cow;
use std::ffi::CStr;
use std::marker::PhantomData;

use pgrx::pg_sys::{self, Datum, NullableDatum, Oid};
use pgrx::varlena;

use super::text;
use crate::mining::batch::{LONGEST, long};
use crate::mining::runtime::host;

/// The arguments of a call, or the columns of a row.
#[derive(Clone, Copy)]
pub struct Row<'a>(pub(super) &'a [NullableDatum]);

impl<'a> Row<'a> {
    /// How many there are.
    #[inline]
    pub fn len(self) -> usize {
        self.0.len()
    }

    /// One of them, unless it is NULL or there are fewer.
    #[inline]
    pub fn get(self, index: usize) -> Option<Value<'a>> {
        self.0.get(index).filter(|cell| !cell.isnull).map(|cell| Value::new(cell.value))
    }

    /// All from `start` on.
    #[inline]
    pub fn skip(self, start: usize) -> Row<'a> {
        Row(&self.0[start..])
    }

    /// Each in turn.
    #[inline]
    pub fn iter(self) -> impl Iterator<Item = Option<Value<'a>>> {
        self.0.iter().map(|cell| (!cell.isnull).then(|| Value::new(cell.value)))
    }
}

/// A datum that is not NULL. Each method is for the SQL type that it names.
#[derive(Clone, Copy)]
pub struct Value<'a>(pub(super) Datum, PhantomData<&'a ()>);

impl<'a> Value<'a> {
    #[inline]
    pub(super) fn new(datum: Datum) -> Value<'a> {
        Value(datum, PhantomData)
    }

    /// The bits of any type that is passed by value. Narrow types leave the high ones undefined.
    #[inline]
    pub fn bits(self) -> u64 {
        self.0.value() as u64
    }

    /// `boolean`.
    #[inline]
    pub fn bool(self) -> bool {
        self.bits() as u8 != 0
    }

    /// `integer`.
    #[inline]
    pub fn int4(self) -> i32 {
        self.bits() as i32
    }

    /// `bigint`.
    #[inline]
    pub fn int8(self) -> i64 {
        self.bits() as i64
    }

    /// `double precision`.
    #[inline]
    pub fn float8(self) -> f64 {
        f64::from_bits(self.bits())
    }

    /// `regclass`.
    pub fn oid(self) -> Oid {
        Oid::from(self.bits() as u32)
    }

    /// The contents of any type of variable length, detoasted if need be.
    #[inline]
    pub fn bytes(self) -> &'a [u8] {
        // SAFETY: the datum points to a varlena. Bytes need no alignment.
        let fetch = || unsafe { varlena::varlena_to_byte_slice(detoast(self.0.cast_mut_ptr())) };
        self.in_place().unwrap_or_else(fetch)
    }

    /// The size of the contents of any type of variable length, which are not fetched for this.
    pub fn size(self) -> usize {
        unsafe extern "C-unwind" {
            fn toast_raw_datum_size(value: Datum) -> usize;
        }
        // SAFETY: the datum points to a varlena, of which this reads only headers. It cannot fail.
        unsafe { toast_raw_datum_size(self.0) - pg_sys::VARHDRSZ }
    }

    /// The contents of any type of variable length, or their [stand-in](long) if they are long.
    /// Trailing spaces do not make a value long that `is_padded`. The server keeps no copy.
    #[inline(always)]
    pub fn brief(self, is_padded: bool) -> Cow<'a, [u8]> {
        match self.in_place() {
            Some(bytes) if bytes.len() <= LONGEST => bytes.into(),
            _ => self.shortened(is_padded).into(),
        }
    }

    /// The contents of any type of variable length, unless they are toasted.
    #[inline(always)]
    pub fn in_place(self) -> Option<&'a [u8]> {
        let pointer = self.0.cast_mut_ptr::<pg_sys::varlena>();
        // SAFETY: the datum points to a varlena, whose header has its size with the header's own.
        unsafe {
            let (header, size) =
                if varlena::varatt_is_1b(pointer) && !varlena::varatt_is_1b_e(pointer) {
                    (1, varlena::varsize_1b(pointer))
                } else if varlena::varatt_is_4b_u(pointer) {
                    (pg_sys::VARHDRSZ, varlena::varsize_4b(pointer))
                } else {
                    return None;
                };
            Some(std::slice::from_raw_parts(pointer.cast::<u8>().add(header), size - header))
        }
    }

    #[cold]
    #[inline(never)]
    fn shortened(self, is_padded: bool) -> Vec<u8> {
        host::tick();
        let size = self.size();
        if size <= LONGEST {
            return self.with_head(size, <[u8]>::to_vec);
        }
        let of_head = |head: &[u8]| long::is_telling(head).then(|| long::stand_in(head, size));
        self.with_head(LONGEST, of_head).unwrap_or_else(|| {
            self.with_head(size, |all| {
                let padding = all.iter().rev().take_while(|&&byte| is_padded && byte == b' ');
                let kept = &all[..size - padding.count()];
                if kept.len() <= LONGEST { kept.to_vec() } else { long::stand_in(all, size) }
            })
        })
    }

    /// Shows `read` the first `len` bytes of the contents, which have as many.
    fn with_head<R>(self, len: usize, read: impl FnOnce(&[u8]) -> R) -> R {
        if let Some(bytes) = self.in_place() {
            return read(&bytes[..len]);
        }
        // SAFETY: the datum points to a varlena. A slice of it is a new allocation, in place.
        unsafe {
            let head = pg_sys::pg_detoast_datum_slice(self.0.cast_mut_ptr(), 0, len as i32);
            let result = read(varlena::varlena_to_byte_slice(head));
            pg_sys::pfree(head.cast());
            result
        }
    }

    /// Bytes that are equal only for equal values of a type of variable length. A value that is
    /// compressed, or stored out of line, is not fetched for this.
    #[inline]
    pub fn identity(self) -> &'a [u8] {
        let mut pointer = self.0.cast_mut_ptr::<pg_sys::varlena>();
        // SAFETY: the datum points to a varlena, whose header gives its size.
        unsafe {
            // Pointers into memory say nothing lasting about what they point to.
            let on_disk = pg_sys::vartag_external::VARTAG_ONDISK as u8;
            if varlena::varatt_is_1b_e(pointer) && varlena::vartag_external(pointer) != on_disk {
                pointer = detoast(pointer);
            }
            std::slice::from_raw_parts(pointer.cast(), varlena::varsize_any(pointer))
        }
    }

    /// `text`.
    pub fn text(self) -> String {
        text::from_server(self.bytes())
    }

    /// `cstring`, still in the server's encoding.
    pub fn cstring(self) -> &'a [u8] {
        // SAFETY: the datum points to a string that ends in a zero.
        unsafe { CStr::from_ptr(self.0.cast_mut_ptr()) }.to_bytes()
    }

    /// The rest of the message that a receive function gets as `internal`.
    pub fn take_message(self) -> &'a [u8] {
        let message = self.0.cast_mut_ptr::<pg_sys::StringInfoData>();
        // SAFETY: the datum points to the message buffer, which has `len - cursor` bytes left.
        unsafe {
            let left = (*message).len - (*message).cursor;
            std::slice::from_raw_parts(pg_sys::pq_getmsgbytes(message, left).cast(), left as usize)
        }
    }

    /// The `len` bytes of a type of fixed length that is passed by reference.
    #[inline]
    pub(super) fn fixed_bytes(self, len: usize) -> &'a [u8] {
        // SAFETY: the datum points to a value of that length.
        unsafe { std::slice::from_raw_parts(self.0.cast_mut_ptr(), len) }
    }

    /// A field of a composite value.
    pub fn field(self, name: &CStr) -> Option<Value<'a>> {
        let mut is_null = true;
        // SAFETY: the datum is a composite value. An unknown name is an error.
        let datum = unsafe {
            let tuple = pg_sys::pg_detoast_datum(self.0.cast_mut_ptr());
            pg_sys::GetAttributeByName(tuple.cast(), name.as_ptr(), &mut is_null)
        };
        (!is_null).then(|| Value::new(datum))
    }

    /// The datum itself.
    pub fn datum(self) -> Datum {
        self.0
    }
}

/// # Safety
/// `pointer` must point to a varlena.
#[cold]
#[inline(never)]
unsafe fn detoast(pointer: *mut pg_sys::varlena) -> *mut pg_sys::varlena {
    // SAFETY: the caller's promise.
    unsafe { pg_sys::pg_detoast_datum_packed(pointer) }
}

/// A value of variable length, such as a `bytea`, with these contents.
pub fn from_bytes(bytes: &[u8]) -> Datum {
    new_bytes(bytes.len(), |contents| contents.copy_from_slice(bytes))
}

/// A value of variable length whose `len` bytes of contents `fill` writes.
#[inline]
pub fn new_bytes(len: usize, fill: impl FnOnce(&mut [u8])) -> Datum {
    let size = pg_sys::VARHDRSZ + len;
    // SAFETY: the allocation is zeroed, with room for header and contents. Past 1 GB it is an error.
    let (pointer, contents) = unsafe {
        let pointer = pg_sys::palloc0(size).cast::<u8>();
        varlena::set_varsize_4b(pointer.cast(), size as i32);
        (pointer, std::slice::from_raw_parts_mut(pointer.add(pg_sys::VARHDRSZ), len))
    };
    fill(contents);
    pointer.into()
}

/// A `text`.
pub fn from_text(text: &str) -> Datum {
    // SAFETY: `to_server` gives a string that ends in a zero.
    unsafe { pg_sys::cstring_to_text(text::to_server(text)) }.into()
}

/// A `cstring`.
pub fn from_cstring(text: &str) -> Datum {
    text::to_server(text).into()
}

/// A value of a type that is passed by value.
pub fn from_bits(bits: u64) -> Datum {
    bits.into()
}
