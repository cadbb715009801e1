//! Sets of rows.

use crate::mining::runtime::host;

/// A bit for each row.
#[derive(Clone)]
pub struct Bitmap(Vec<u64>);

impl Bitmap {
    /// The rows whose items pass a test.
    #[inline]
    pub fn of<T: Copy>(items: &[T], test: impl Fn(T) -> bool) -> Bitmap {
        let mut words = host::with_capacity(items.len().div_ceil(64));
        for chunk in items.chunks(64) {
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
            words.push(word);
        }
        Bitmap(words)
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
        self.for_each(|row| sum += items[row]);
        sum
    }

    /// Calls `visit` with each row in turn.
    #[inline]
    pub fn for_each(&self, mut visit: impl FnMut(usize)) {
        for (index, &(mut word)) in self.0.iter().enumerate() {
            while word != 0 {
                visit(index * 64 + word.trailing_zeros() as usize);
                word &= word - 1;
            }
        }
    }
}
