//! The vector instructions, chosen at run time. This is the only `unsafe` code in the core.

use crate::mining::value::Key;

/// Keys in one node of the search tree: one cache line.
pub const FANOUT: usize = 8;

/// A node of the search tree. Its keys ascend, and no searched key is above the last one.
#[derive(Clone, Copy)]
#[repr(C, align(64))]
pub struct Node(pub [Key; FANOUT]);

/// An instruction set that this processor has. Only detection makes one.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Isa(Level);

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Level {
    Portable,
    #[cfg(target_arch = "x86_64")]
    Avx2,
    #[cfg(target_arch = "x86_64")]
    Avx512,
}

impl Isa {
    /// All that this processor has, slowest first.
    pub fn available() -> impl Iterator<Item = Isa> {
        #[cfg(target_arch = "x86_64")]
        let vectors = {
            use std::arch::is_x86_feature_detected as has;
            let avx2 = has!("avx2") && has!("popcnt");
            let avx512 = avx2 && has!("avx512f") && has!("avx512bw");
            [avx2.then_some(Level::Avx2), avx512.then_some(Level::Avx512)]
        };
        #[cfg(not(target_arch = "x86_64"))]
        let vectors: [Option<Level>; 0] = [];
        std::iter::once(Level::Portable).chain(vectors.into_iter().flatten()).map(Isa)
    }

    /// The fastest that this processor has.
    pub fn best() -> Isa {
        Isa::available().last().unwrap_or(Isa(Level::Portable))
    }

    /// A name for reports.
    pub fn name(self) -> String {
        format!("{:?}", self.0)
    }

    /// Runs `work` compiled for this instruction set. Mark it `#[inline(always)]`.
    #[inline]
    pub fn run<R>(self, work: impl FnOnce() -> R) -> R {
        match self.0 {
            Level::Portable => work(),
            // SAFETY: this level exists only once its features were detected.
            #[cfg(target_arch = "x86_64")]
            Level::Avx2 => unsafe { x86::with_avx2(work) },
            // SAFETY: as above.
            #[cfg(target_arch = "x86_64")]
            Level::Avx512 => unsafe { x86::with_avx512(work) },
        }
    }

    /// Moves each key one level down the tree: from a node of `level` to one of its children.
    #[inline]
    pub fn descend(self, level: &[Node], keys: &[Key], places: &mut [u32]) {
        match self.0 {
            Level::Portable => descend(level, keys, places, rank),
            // SAFETY: this level exists only once its features were detected.
            #[cfg(target_arch = "x86_64")]
            Level::Avx2 => unsafe { x86::descend_avx2(level, keys, places) },
            // SAFETY: as above.
            #[cfg(target_arch = "x86_64")]
            Level::Avx512 => unsafe { x86::descend_avx512(level, keys, places) },
        }
    }
}

/// No step depends on the one before, so the processor overlaps their loads.
#[inline(always)]
fn descend(level: &[Node], keys: &[Key], places: &mut [u32], rank: impl Fn(&Node, Key) -> u32) {
    for (place, &key) in places.iter_mut().zip(keys) {
        *place = *place * FANOUT as u32 + rank(&level[*place as usize], key);
    }
}

/// How many keys of the node are below `key`, without a branch.
#[inline(always)]
fn rank(Node(keys): &Node, key: Key) -> u32 {
    let mut below = 4 * usize::from(keys[3] < key);
    below += 2 * usize::from(keys[below + 1] < key);
    (below + usize::from(keys[below] < key)) as u32
}

#[cfg(target_arch = "x86_64")]
mod x86 {
    use std::arch::x86_64::*;

    use super::{Key, Node, descend};

    #[target_feature(enable = "avx2,popcnt")]
    pub fn with_avx2<R>(work: impl FnOnce() -> R) -> R {
        work()
    }

    #[target_feature(enable = "avx512f,avx512bw,popcnt")]
    pub fn with_avx512<R>(work: impl FnOnce() -> R) -> R {
        work()
    }

    #[target_feature(enable = "avx2,popcnt")]
    pub fn descend_avx2(level: &[Node], keys: &[Key], places: &mut [u32]) {
        descend(level, keys, places, |node, key| {
            let [first, second]: [__m256i; 2] = bytemuck::cast(node.0);
            let key = _mm256_set1_epi64x(key);
            let below =
                _mm256_packs_epi32(_mm256_cmpgt_epi64(key, first), _mm256_cmpgt_epi64(key, second));
            _mm256_movemask_ps(_mm256_castsi256_ps(below)).count_ones()
        });
    }

    #[target_feature(enable = "avx512f,avx512bw,popcnt")]
    pub fn descend_avx512(level: &[Node], keys: &[Key], places: &mut [u32]) {
        descend(level, keys, places, |node, key| {
            // SAFETY: a node is 64 readable bytes, aligned to 64.
            let node = unsafe { _mm512_load_epi64(node.0.as_ptr()) };
            u32::from(_mm512_cmpgt_epi64_mask(_mm512_set1_epi64(key), node)).count_ones()
        });
    }
}
