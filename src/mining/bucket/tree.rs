//! Finds the bucket of many keys at once (Algorithm 3.1, step 4).

use std::borrow::Cow;

use super::Isa;
use super::kernels::{FANOUT, ROOT_FANOUT, TreeNode, TreeRoot};
use super::strides::Strides;
use crate::mining::runtime::host;
use crate::mining::value::Key;

/// Keys that descend the tree together.
pub const STRIDE: usize = 256;

/// A static B+ tree over sorted cuts. Bucket `i` is `(cuts[i - 1], cuts[i]]`.
pub struct Tree {
    root: TreeRoot,
    /// Top down. The last level holds the cuts; all above hold the largest key of each child.
    levels: Vec<Vec<TreeNode>>,
    /// If the cuts come in runs, the tree holds only the end of each.
    strides: Option<Strides>,
    buckets: usize,
    isa: Isa,
}

impl Tree {
    /// A tree over `cuts`, which ascend.
    pub fn new(cuts: &[Key]) -> Tree {
        Tree::with_isa(cuts, Isa::best())
    }

    /// The same, searched with a chosen instruction set.
    pub fn with_isa(cuts: &[Key], isa: Isa) -> Tree {
        let (strides, ends) = Strides::new(cuts).unzip();
        let mut keys = ends.map_or(Cow::from(cuts), Cow::from);
        // One place more than there are cuts, so that the last key of every level is the maximum.
        let (mut places, mut levels) = (keys.len() + 1, Vec::new());
        while places > ROOT_FANOUT {
            let nodes = tier(places, &keys);
            (places, keys) = (nodes.len(), nodes.iter().map(|node| node.0[FANOUT - 1]).collect());
            levels.insert(0, nodes);
        }
        let root = std::array::from_fn(|index| keys.get(index).copied().unwrap_or(Key::MAX));
        Tree { root, levels, strides, buckets: cuts.len() + 1, isa }
    }

    /// One more than the number of cuts.
    pub fn buckets(&self) -> usize {
        self.buckets
    }

    /// Writes the bucket of each key to `places`.
    pub fn locate(&self, keys: &[Key], places: &mut [u32]) {
        for (keys, places) in keys.chunks(STRIDE).zip(places.chunks_mut(STRIDE)) {
            self.isa.enter(&self.root, keys, places);
            for level in &self.levels {
                self.isa.descend(level, keys, places);
            }
            if let Some(strides) = &self.strides {
                self.isa.vectorized(
                    #[inline(always)]
                    || strides.refine(keys, places),
                );
            }
        }
    }

    /// Calls `visit` with the position and the bucket of each key.
    #[inline]
    pub fn for_each(&self, keys: &[Key], mut visit: impl FnMut(usize, usize)) {
        let mut places = [0; STRIDE];
        for (stride, keys) in keys.chunks(STRIDE).enumerate() {
            let places = &mut places[..keys.len()];
            self.locate(keys, places);
            for (offset, &place) in places.iter().enumerate() {
                visit(stride * STRIDE + offset, place as usize);
            }
        }
    }
}

fn tier(places: usize, keys: &[Key]) -> Vec<TreeNode> {
    let mut nodes = host::filled(TreeNode([Key::MAX; FANOUT]), places.div_ceil(FANOUT));
    nodes.iter_mut().flat_map(|node| &mut node.0).zip(keys).for_each(|(slot, key)| *slot = *key);
    nodes
}
