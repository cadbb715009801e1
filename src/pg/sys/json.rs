//! A long `jsonb` array, put together from its items.
//!
//! The server's parser holds kilobytes for each object until the whole text is read. So it reads
//! one item at a time, and they are joined in the format on disk, which `utils/jsonb.h` describes.

use std::ffi::c_char;

use pgrx::pg_sys::{self, Datum};
use pgrx::varlena;

use super::Type;
use super::boundary::guard;
use super::contexts::Scratch;
use crate::mining::runtime::host;

/// In a container's header, beside the number of items.
const IS_ARRAY: u32 = 0x4000_0000;
/// In an item's entry, beside its length.
const IS_CONTAINER: u32 = 0x5000_0000;
/// The entry holds the item's end instead, as every so many do for the sake of random access.
const HAS_END: u32 = 0x8000_0000;
const ENDS_EVERY: usize = 32;
/// The bytes that an item seldom passes.
const USUAL_ITEM: usize = 240;
/// The server copies a result on its way, so one of this many bytes is compressed first.
const COMPRESSED_FROM: usize = 8 << 20;

unsafe extern "C-unwind" {
    fn toast_compress_datum(value: Datum, method: c_char) -> Datum;
}

/// The array of `count` objects or arrays, given as JSON. Together they are far below 256 MB.
pub fn array(count: usize, items: impl Iterator<Item = String>) -> Datum {
    let (scratch, mut words) = (Scratch::new(), vec![IS_ARRAY | count as u32]);
    let head = pg_sys::VARHDRSZ + size_of::<u32>() * (1 + count);
    // SAFETY: makes an empty buffer in the current context.
    let buffer = unsafe { pg_sys::makeStringInfo() };
    // Growing by steps would leave each smaller buffer behind on the heap.
    // SAFETY: the buffer is live.
    unsafe { pg_sys::enlargeStringInfo(buffer, (count * USUAL_ITEM) as i32) };
    // SAFETY: the buffer is live. It grows in its own context, and reads just these bytes.
    let append = |bytes: &[u8]| unsafe {
        pg_sys::appendBinaryStringInfo(buffer, bytes.as_ptr().cast(), bytes.len() as i32)
    };
    append(&vec![0; head]);

    // Each item starts on a multiple of four bytes, and the padding before it counts as its own.
    let mut end = 0usize;
    for (index, item) in items.enumerate() {
        host::tick();
        let before = end;
        scratch.run(|| {
            let stored = Type::JSONB.read(&item).bytes();
            append(&[0; 3][..before.next_multiple_of(4) - before]);
            append(stored);
            end = before.next_multiple_of(4) + stored.len();
        });
        let place =
            if index % ENDS_EVERY == 0 { HAS_END | end as u32 } else { (end - before) as u32 };
        words.push(IS_CONTAINER | place);
    }
    scratch.delete();
    // SAFETY: the buffer holds `head + end` bytes, and is aligned for any value.
    let bytes = unsafe {
        varlena::set_varsize_4b((*buffer).data.cast(), (head + end) as i32);
        std::slice::from_raw_parts_mut((*buffer).data.cast::<u8>(), head)
    };
    bytes[pg_sys::VARHDRSZ..].copy_from_slice(bytemuck::cast_slice(&words));
    let plain = bytes.as_mut_ptr().into();
    if end < COMPRESSED_FROM {
        return plain;
    }
    // SAFETY: the value is whole and not toasted, and the closure owns nothing.
    let compressed = unsafe { guard(|| toast_compress_datum(plain, b'p' as c_char)) };
    if compressed.is_null() { plain } else { compressed }
}
