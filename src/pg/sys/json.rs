//! A long `jsonb` array, put together from its items.
//!
//! The server's parser holds kilobytes for each object until the whole text is read. So it reads
//! one item at a time, and they are joined in the format on disk, which `utils/jsonb.h` describes.

use pgrx::pg_sys::Datum;

use super::types::Type;
use super::{Scratch, datum};
use crate::mining::host;

/// In a container's header, beside the number of items.
const IS_ARRAY: u32 = 0x4000_0000;
/// In an item's entry, beside its length.
const IS_CONTAINER: u32 = 0x5000_0000;
/// The entry holds the item's end instead, as every so many do for the sake of random access.
const HAS_END: u32 = 0x8000_0000;
const ENDS_EVERY: usize = 32;

/// The array of some objects or arrays, given as JSON. Together they are far below 256 MB.
pub(super) fn array(items: &[String]) -> Datum {
    let (scratch, mut stored) = (Scratch::new(), Vec::new());
    for item in items {
        host::tick();
        stored.push(scratch.run(|| host::copy(Type::JSONB.read(item).bytes())));
    }
    scratch.delete();

    // Each item starts on a multiple of four bytes, and the padding before it counts as its own.
    let (mut words, mut starts, mut end) =
        (vec![IS_ARRAY | items.len() as u32], Vec::new(), 0usize);
    for (index, item) in stored.iter().enumerate() {
        starts.push(end.next_multiple_of(4));
        let before = std::mem::replace(&mut end, starts[index] + item.len());
        let place =
            if index % ENDS_EVERY == 0 { HAS_END | end as u32 } else { (end - before) as u32 };
        words.push(IS_CONTAINER | place);
    }
    let head: &[u8] = bytemuck::cast_slice(&words);
    datum::new_bytes(head.len() + end, |bytes| {
        bytes[..head.len()].copy_from_slice(head);
        for (item, start) in stored.iter().zip(starts) {
            bytes[head.len() + start..][..item.len()].copy_from_slice(item);
        }
    })
}
