//! Values that are too long to be written in a predicate, and the short words that stand for them.
//!
//! A stand-in is a mark, a hash of the value's length and head, the substance of that head, and a
//! gist. Different values may share one, so no condition ever names it.

use std::hash::BuildHasher;

use rustc_hash::FxBuildHasher;

use crate::mining::value::text;

/// The most bytes of a value that a condition may name.
pub const LONGEST: usize = 8192;

/// No text and no `numeric` starts so.
const MARK: &[u8; 16] = b"\0\0\0\0\xFF\xFFoptrules\xFF\xFF";
/// Text of more bytes than this, less the white space around it, is no number.
const LONGEST_NUMBER: usize = 4000;
/// Enough of a value for a message to quote.
const QUOTED: usize = 700;

/// Whether the first [`LONGEST`] bytes of a value are enough to make its stand-in.
pub fn is_telling(head: &[u8]) -> bool {
    text::trim(head).len() > LONGEST_NUMBER
}

/// The stand-in for a value of `len` bytes, given all of them or a [telling](is_telling) head.
pub fn stand_in(bytes: &[u8], len: usize) -> Vec<u8> {
    let (head, trimmed) = (&bytes[..LONGEST.min(bytes.len())], text::trim(bytes));
    let hash = FxBuildHasher.hash_one((len, head)).to_le_bytes();
    let gist: [&[u8]; 2] =
        if is_telling(trimmed) { [&trimmed[..QUOTED], b"..."] } else { [b" ", trimmed] };
    [MARK, &hash[..], &substance(head).to_le_bytes(), gist[0], gist[1]].concat()
}

/// The bytes other than those with which a value can be padded and stay equal.
fn substance(head: &[u8]) -> u16 {
    head.iter().map(|byte| u16::from(!matches!(byte, b'0' | b' '))).sum()
}

#[inline]
fn parts(word: &[u8]) -> Option<(u16, &[u8])> {
    let (substance, gist) = word.strip_prefix(MARK)?.get(8..)?.split_first_chunk()?;
    Some((u16::from_le_bytes(*substance), gist))
}

/// Whether a word is a stand-in, or a long value that a shard of an earlier release sent whole.
#[inline]
pub fn is_long(word: &[u8]) -> bool {
    word.len() > LONGEST || word.starts_with(MARK)
}

/// Text that reads as the same number, yes or no as the value of a word, or else starts like it.
#[inline]
pub fn gist(word: &[u8]) -> &[u8] {
    parts(word).map_or(word, |(_, gist)| gist)
}

/// A length that every spelling of the value of a long word reaches. Apart from padding, spellings
/// differ by a small factor at most, as `1 day` and `24:00:00` do.
pub fn shortest_spelling(word: &[u8]) -> usize {
    let head = &word[..LONGEST.min(word.len())];
    usize::from(parts(word).map_or_else(|| substance(head), |(substance, _)| substance)) / 16
}
