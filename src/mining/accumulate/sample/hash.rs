//! The hash of a row's contents.

/// The hash of two numbers.
#[inline]
pub(crate) fn mix(a: u64, b: u64) -> u64 {
    let product = u128::from(a ^ b ^ 0x243F_6A88_85A3_08D3) * 0x9E37_79B9_7F4A_7C15;
    (product >> 64) as u64 ^ product as u64
}

/// The hash of a word.
pub(crate) fn hash_word(word: &[u8]) -> u64 {
    let (eights, rest) = word.as_chunks();
    let last = rest.iter().fold(0, |sum, &byte| sum << 8 | u64::from(byte));
    let eights = eights.iter().map(|&eight| u64::from_le_bytes(eight));
    eights.chain([last]).fold(mix(word.len() as u64, 1), mix)
}
