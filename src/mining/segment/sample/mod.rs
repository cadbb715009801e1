//! Holds the rows of a source in memory, or a sample of them.
//!
//! A row's fate depends on its contents alone, so any number of workers or shards draw the same
//! sample, and equal rows are held once, with their count. A small pilot comes first. It tells which
//! outcomes and categories are rare and which rows are common, and those get better odds.

mod coding;
mod draw;
mod groups;
mod hold;
mod notes;
mod odds;
mod row;
mod rows;

pub use draw::{Draw, Drawer, Drawn};
pub use groups::Groups;
pub use hold::{Held, Hold, Spellings};

/// The hash of two numbers.
#[inline]
fn mix(a: u64, b: u64) -> u64 {
    let product = u128::from(a ^ b ^ 0x243F_6A88_85A3_08D3) * 0x9E37_79B9_7F4A_7C15;
    (product >> 64) as u64 ^ product as u64
}

/// The hash of a word.
fn hash_word(word: &[u8]) -> u64 {
    let (eights, rest) = word.as_chunks();
    let last = rest.iter().fold(0, |sum, &byte| sum << 8 | u64::from(byte));
    let eights = eights.iter().map(|&eight| u64::from_le_bytes(eight));
    eights.chain([last]).fold(mix(word.len() as u64, 1), mix)
}
