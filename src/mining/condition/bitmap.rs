//! Sets of rows.

use crate::mining::bucket::Isa;
use crate::mining::runtime::host;

/// See [`Bitmap::digest`].
pub type Digest = [u64; 4];

/// A bit for each row.
#[derive(Clone)]
pub struct Bitmap(Vec<u64>);

impl Bitmap {
    /// The rows whose items pass a test.
    #[inline]
    pub fn of<T: Copy>(items: &[T], test: impl Fn(T) -> bool) -> Bitmap {
        #[inline(always)]
        fn word<T: Copy>(chunk: &[T], test: impl Fn(T) -> bool) -> u64 {
            let mut bytes = [0u8; 64];
            for (byte, &item) in bytes.iter_mut().zip(chunk) {
                *byte = test(item).into();
            }
            // The product gathers the low bits of eight bytes in its top byte.
            let mut word = 0;
            for (at, &eight) in bytes.as_chunks().0.iter().enumerate() {
                word |=
                    u64::from_le_bytes(eight).wrapping_mul(0x0102_0408_1020_4080) >> 56 << (8 * at);
            }
            word
        }
        let (mut words, (chunks, rest)) =
            (host::filled(0, items.len().div_ceil(64)), items.as_chunks::<64>());
        Isa::best().vectorized(
            #[inline(always)]
            || {
                for (to, chunk) in words.iter_mut().zip(chunks) {
                    *to = word(chunk, &test);
                }
            },
        );
        words[chunks.len()..].fill(word(rest, &test));
        Bitmap(words)
    }

    /// How many rows it holds.
    pub fn count(&self) -> usize {
        Isa::best().vectorized(
            #[inline(always)]
            || self.0.iter().map(|word| word.count_ones() as usize).sum(),
        )
    }

    /// The memory held.
    pub fn bytes(&self) -> usize {
        size_of_val(&self.0[..])
    }

    /// A hash that no other set of rows will share.
    pub fn digest(&self) -> Digest {
        let mut lanes: Digest = [
            0x243F_6A88_85A3_08D3,
            0x1319_8A2E_0370_7344,
            0xA409_3822_299F_31D0,
            0x082E_FA98_EC4E_6C89,
        ];
        let mut take = |words: &[u64]| {
            for (lane, word) in lanes.iter_mut().zip(words) {
                let product = u128::from(*lane ^ word) * 0x9E37_79B9_7F4A_7C15;
                *lane =
                    ((product >> 64) as u64 ^ product as u64).wrapping_add(0x4528_21E6_38D0_1377);
            }
        };
        let (fours, rest) = self.0.as_chunks::<4>();
        fours.iter().for_each(|four| take(four));
        take(rest);
        lanes
    }

    /// Those of its rows that are in all of `others`.
    pub fn within<'a>(&self, others: impl IntoIterator<Item = &'a Bitmap>) -> Bitmap {
        let mut words = host::copy(&self.0);
        for other in others {
            words.iter_mut().zip(&other.0).for_each(|(word, more)| *word &= more);
        }
        Bitmap(words)
    }

    /// Adds the rows of `other`.
    pub fn add(&mut self, other: &Bitmap) {
        self.0.iter_mut().zip(&other.0).for_each(|(word, more)| *word |= more);
    }

    /// Takes out the rows of `other`.
    pub fn remove(&mut self, other: &Bitmap) {
        self.0.iter_mut().zip(&other.0).for_each(|(word, gone)| *word &= !gone);
    }

    /// Whether it holds a row.
    #[inline]
    pub fn has(&self, row: usize) -> bool {
        self.0[row / 64] >> (row % 64) & 1 == 1
    }

    /// The sum of the items of its rows.
    #[inline]
    pub fn sum<T: Copy + Default + std::ops::AddAssign>(&self, items: &[T]) -> T {
        let mut sum = T::default();
        Isa::best().vectorized(
            #[inline(always)]
            || self.for_each(|row| sum += items[row]),
        );
        sum
    }

    /// The same for pairs of floats.
    pub fn sum_pairs(&self, items: &[[f64; 2]]) -> [f64; 2] {
        let mut sum = [0.0; 2];
        self.for_each(|row| sum = [sum[0] + items[row][0], sum[1] + items[row][1]]);
        sum
    }

    /// Calls `visit` with each row in turn.
    #[inline(always)]
    pub fn for_each(&self, mut visit: impl FnMut(usize)) {
        for (index, &(mut word)) in self.0.iter().enumerate() {
            while word != 0 {
                visit(index * 64 + word.trailing_zeros() as usize);
                word &= word - 1;
            }
        }
    }
}
