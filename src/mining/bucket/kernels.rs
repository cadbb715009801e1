//! The vector instructions, chosen at run time. This is the only `unsafe` code in the core.

use crate::mining::value::Key;

/// Keys in one node of the search tree: one cache line.
pub const FANOUT: usize = 8;

/// A node of the search tree. Its keys ascend, and no searched key is above the last one.
#[derive(Clone, Copy)]
#[repr(C, align(64))]
pub struct TreeNode(pub [Key; FANOUT]);

/// Keys in the root of the search tree: two AVX-512 registers.
pub const ROOT_FANOUT: usize = 16;

/// The root, under the same rules as a [`TreeNode`].
pub type TreeRoot = [Key; ROOT_FANOUT];

/// An instruction set that this processor has. Only detection makes one.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Isa(InstructionSet);

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum InstructionSet {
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
            let avx2 = has!("avx2") && has!("popcnt") && has!("bmi2");
            let avx512 = avx2 && has!("avx512f") && has!("avx512bw");
            [avx2.then_some(InstructionSet::Avx2), avx512.then_some(InstructionSet::Avx512)]
        };
        #[cfg(not(target_arch = "x86_64"))]
        let vectors: [Option<InstructionSet>; 0] = [];
        std::iter::once(InstructionSet::Portable).chain(vectors.into_iter().flatten()).map(Isa)
    }

    /// The fastest that this processor has.
    pub fn best() -> Isa {
        Isa::available().last().unwrap_or(Isa(InstructionSet::Portable))
    }

    /// A name for reports.
    pub fn name(self) -> String {
        format!("{:?}", self.0)
    }

    /// Adds each row's flags to the counters of its bucket, which `places` gives. A row has one
    /// bit and a bucket one counter for each of `lanes` lanes, a multiple of eight. Places past the
    /// end of the counters are passed over. No counter may overflow.
    pub fn add_flags(self, counters: &mut [u8], flags: &[u8], lanes: usize, places: &[u32]) {
        match self.0 {
            // Told apart so that the commonest case is compiled without an inner loop.
            _ if lanes == 8 => add_flags(counters, flags, 8, places, add_eight),
            // SAFETY: a level exists only once its features were detected, and both include AVX2.
            #[cfg(target_arch = "x86_64")]
            InstructionSet::Avx2 | InstructionSet::Avx512 if lanes.is_multiple_of(32) => unsafe {
                x86::add_avx2(counters, flags, lanes, places)
            },
            _ => add_flags(counters, flags, lanes, places, add_eight),
        }
    }

    /// Runs loops that the compiler can vectorize, with this instruction set. Only what is inlined
    /// into `work` gains.
    #[inline]
    pub fn vectorized<R>(self, work: impl FnOnce() -> R) -> R {
        match self.0 {
            InstructionSet::Portable => work(),
            // SAFETY: a level exists only once its features were detected, and both include these.
            #[cfg(target_arch = "x86_64")]
            InstructionSet::Avx2 | InstructionSet::Avx512 => unsafe { x86::with_avx2(work) },
        }
    }

    /// Finds the child of the root for each key.
    #[inline]
    pub fn enter(self, root: &TreeRoot, keys: &[Key], places: &mut [u32]) {
        match self.0 {
            InstructionSet::Portable => enter(root, keys, places),
            // SAFETY: this level exists only once its features were detected.
            #[cfg(target_arch = "x86_64")]
            InstructionSet::Avx2 => unsafe { x86::enter_avx2(root, keys, places) },
            // SAFETY: as above.
            #[cfg(target_arch = "x86_64")]
            InstructionSet::Avx512 => unsafe { x86::enter_avx512(root, keys, places) },
        }
    }

    /// Moves each key one level down the tree: from a node of `level` to one of its children.
    #[inline]
    pub fn descend(self, level: &[TreeNode], keys: &[Key], places: &mut [u32]) {
        match self.0 {
            InstructionSet::Portable => {
                descend(level, keys, places, |node, key| rank(&node.0, key))
            }
            // SAFETY: this level exists only once its features were detected.
            #[cfg(target_arch = "x86_64")]
            InstructionSet::Avx2 => unsafe { x86::descend_avx2(level, keys, places) },
            // SAFETY: as above.
            #[cfg(target_arch = "x86_64")]
            InstructionSet::Avx512 => unsafe { x86::descend_avx512(level, keys, places) },
        }
    }
}

/// `add` adds `BYTES` bytes of flags to one vector of `WIDTH` counters.
#[inline(always)]
fn add_flags<const WIDTH: usize, const BYTES: usize>(
    counters: &mut [u8],
    flags: &[u8],
    lanes: usize,
    places: &[u32],
    add: impl Fn([u8; WIDTH], [u8; BYTES]) -> [u8; WIDTH],
) {
    let (counters, vectors) = (counters.as_chunks_mut().0, lanes / WIDTH);
    for (&place, flags) in places.iter().zip(flags.as_chunks().0.chunks_exact(vectors)) {
        let start = place as usize * vectors;
        let Some(counters) = counters.get_mut(start..start + vectors) else { continue };
        for (counters, &flags) in counters.iter_mut().zip(flags) {
            *counters = add(*counters, flags);
        }
    }
}

#[inline(always)]
fn add_eight(counters: [u8; 8], [flags]: [u8; 1]) -> [u8; 8] {
    /// The bits of each byte, a byte apart.
    static SPREAD: [u64; 256] = {
        let (mut spread, mut at) = ([0; 256], 0);
        while at < 256 * 8 {
            spread[at / 8] |= ((at / 8) as u64 >> (at % 8) & 1) << (at % 8 * 8);
            at += 1;
        }
        spread
    };
    (u64::from_le_bytes(counters) + SPREAD[usize::from(flags)]).to_le_bytes()
}

/// No step depends on the one before, so the processor overlaps their loads.
#[inline(always)]
fn descend(
    level: &[TreeNode],
    keys: &[Key],
    places: &mut [u32],
    rank: impl Fn(&TreeNode, Key) -> u32,
) {
    for (place, &key) in places.iter_mut().zip(keys) {
        *place = *place * FANOUT as u32 + rank(&level[*place as usize], key);
    }
}

#[inline(always)]
fn enter(root: &TreeRoot, keys: &[Key], places: &mut [u32]) {
    places.iter_mut().zip(keys).for_each(|(place, &key)| *place = rank(root, key));
}

/// How many of `keys`, a power of two of them, are below `key`. It has no branch.
#[inline(always)]
fn rank<const N: usize>(keys: &[Key; N], key: Key) -> u32 {
    let steps = (0..N.ilog2()).rev().map(|bit| 1 << bit);
    steps.fold(0, |below, step| below + step * usize::from(keys[below + step - 1] < key)) as u32
}

/// Asks for memory that is about to be used. Any address will do.
#[inline(always)]
pub fn prefetch<T>(item: *const T) {
    // SAFETY: every x86-64 processor has this instruction, and it has no visible effect.
    #[cfg(target_arch = "x86_64")]
    unsafe {
        use std::arch::x86_64::{_MM_HINT_T0, _mm_prefetch};
        _mm_prefetch::<_MM_HINT_T0>(item.cast());
    }
    #[cfg(not(target_arch = "x86_64"))]
    let _ = item;
}

#[cfg(target_arch = "x86_64")]
mod x86 {
    use std::arch::x86_64::*;

    use super::{Key, TreeNode, TreeRoot, add_flags, descend, enter};

    #[target_feature(enable = "avx2,popcnt,bmi2")]
    pub fn with_avx2<R>(work: impl FnOnce() -> R) -> R {
        work()
    }

    #[target_feature(enable = "avx2")]
    pub fn add_avx2(counters: &mut [u8], flags: &[u8], lanes: usize, places: &[u32]) {
        let each_lane =
            |byte: fn(usize) -> u8| bytemuck::cast(std::array::from_fn::<_, 32, _>(byte));
        let (bytes, bits) = (each_lane(|lane| lane as u8 / 8), each_lane(|lane| 1 << (lane % 8)));
        let add = |counters: [u8; 32], flags| {
            let flags = _mm256_shuffle_epi8(_mm256_set1_epi32(i32::from_le_bytes(flags)), bytes);
            // A true comparison is minus one.
            let set = _mm256_cmpeq_epi8(_mm256_and_si256(flags, bits), bits);
            bytemuck::cast(_mm256_sub_epi8(bytemuck::cast(counters), set))
        };
        // With a known length, the loop over a row's vectors is unrolled.
        match lanes {
            32 => add_flags(counters, flags, 32, places, add),
            64 => add_flags(counters, flags, 64, places, add),
            96 => add_flags(counters, flags, 96, places, add),
            128 => add_flags(counters, flags, 128, places, add),
            _ => add_flags(counters, flags, lanes, places, add),
        }
    }

    #[target_feature(enable = "avx2,popcnt")]
    pub fn descend_avx2(level: &[TreeNode], keys: &[Key], places: &mut [u32]) {
        descend(level, keys, places, |node, key| {
            let [first, second]: [__m256i; 2] = bytemuck::cast(node.0);
            let key = _mm256_set1_epi64x(key);
            let below =
                _mm256_packs_epi32(_mm256_cmpgt_epi64(key, first), _mm256_cmpgt_epi64(key, second));
            _mm256_movemask_ps(_mm256_castsi256_ps(below)).count_ones()
        });
    }

    /// Four keys at once. Three comparisons pick a quarter of the root, and three a key in it.
    #[target_feature(enable = "avx2")]
    pub fn enter_avx2(root: &TreeRoot, keys: &[Key], places: &mut [u32]) {
        let ends = [3, 7, 11].map(|at| _mm256_set1_epi64x(root[at]));
        let within: [__m256i; 3] = [0, 1, 2]
            .map(|at| bytemuck::cast([root[at], root[at + 4], root[at + 8], root[at + 12]]));
        let (fours, rest) = keys.as_chunks::<4>();
        for (keys, places) in fours.iter().zip(places.as_chunks_mut::<4>().0) {
            let keys = bytemuck::cast(*keys);
            // A true comparison is minus one. These count in both halves of each key's lane.
            let count = |sum, probe| _mm256_sub_epi32(sum, _mm256_cmpgt_epi64(keys, probe));
            let quarter = ends.into_iter().fold(_mm256_setzero_si256(), count);
            let halves =
                _mm256_or_si256(_mm256_slli_epi32::<1>(quarter), _mm256_set1_epi64x(1 << 32));
            let probes = within.map(|probes| _mm256_permutevar8x32_epi32(probes, halves));
            let below = probes.into_iter().fold(_mm256_slli_epi32::<2>(quarter), count);
            let packed =
                _mm256_permutevar8x32_epi32(below, _mm256_setr_epi32(0, 2, 4, 6, 0, 0, 0, 0));
            *places = bytemuck::cast(_mm256_castsi256_si128(packed));
        }
        enter(root, rest, &mut places[keys.len() - rest.len()..]);
    }

    /// A binary search for eight keys at once, with the root held in registers.
    #[target_feature(enable = "avx512f,avx512bw,popcnt")]
    pub fn enter_avx512(root: &TreeRoot, keys: &[Key], places: &mut [u32]) {
        let [first, second]: [__m512i; 2] = bytemuck::cast(*root);
        let (eights, rest) = keys.as_chunks::<8>();
        for (keys, places) in eights.iter().zip(places.as_chunks_mut::<8>().0) {
            let keys = bytemuck::cast(*keys);
            let mut below = _mm512_setzero_si512();
            for step in [8, 4, 2, 1] {
                let probes = _mm512_or_si512(below, _mm512_set1_epi64(step - 1));
                let passed =
                    _mm512_cmpgt_epi64_mask(keys, _mm512_permutex2var_epi64(first, probes, second));
                below = _mm512_mask_or_epi64(below, passed, below, _mm512_set1_epi64(step));
            }
            *places = bytemuck::cast(_mm512_cvtepi64_epi32(below));
        }
        enter(root, rest, &mut places[keys.len() - rest.len()..]);
    }

    #[target_feature(enable = "avx512f,avx512bw,popcnt")]
    pub fn descend_avx512(level: &[TreeNode], keys: &[Key], places: &mut [u32]) {
        descend(level, keys, places, |node, key| {
            let node = bytemuck::cast(node.0);
            u32::from(_mm512_cmpgt_epi64_mask(_mm512_set1_epi64(key), node)).count_ones()
        });
    }
}
