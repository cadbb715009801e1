//! One condition in the pass that counts segments: the rows that meet it, and its profile.

use super::{Bin, Profile};
use crate::mining::batch::Vector;
use crate::mining::bucket::{Isa, Tree};
use crate::mining::condition::subset::is_within;
use crate::mining::condition::{BinMapper, Binner, Bitmap, HAS_VALUE, Subset};
use crate::mining::objective::Evidence;
use crate::mining::stats::Tally;
use crate::mining::value::{Key, Kind};

/// A condition, and the cuts of its profile if one is wanted.
pub type Probe = (Subset, Option<Vec<Key>>);

/// What a row adds to a cell. Each has its place in a list of these, whose first is nothing: that of a
/// row that is not new. For a plain target, the only others are those of a miss and of a hit.
pub(super) type RowSums = (Tally, Evidence);

/// Past this many cuts, a tree finds a row's cell sooner than comparing with each.
const FEW_CUTS: usize = 4;
/// The most values in a [`Window`].
const WINDOW: usize = 4096;

/// A column of the current batch.
pub(super) struct BinnedVector {
    coding: Binner,
    groups: Vec<u32>,
    keys: Vec<Key>,
    /// The rows that are in a group, if any are.
    grouped: Option<Bitmap>,
}

impl BinnedVector {
    pub fn new(mapper: BinMapper) -> BinnedVector {
        BinnedVector {
            coding: Binner::new(mapper),
            groups: Vec::new(),
            keys: Vec::new(),
            grouped: None,
        }
    }

    /// Moves on to another batch.
    pub fn read(&mut self, column: &Vector) {
        self.coding.read(column, &mut self.groups, &mut self.keys);
        let has_groups = self.groups.iter().fold(HAS_VALUE, |all, group| all & group) != HAS_VALUE;
        self.grouped = has_groups.then(|| Bitmap::of(&self.groups, |group| group != HAS_VALUE));
    }
}

/// For a plain target: how many rows had each of its sums, in each group or for each of some integers.
/// That takes one addition for a row, where a cell takes seven.
enum Window {
    Groups(Vec<[i64; 3]>),
    Keys(Key, Vec<[i64; 3]>),
}

/// A probe at work.
pub(super) struct RunningProbe {
    pub condition: Subset,
    /// Whether each group meets it.
    meets: Vec<bool>,
    counter: Option<ProfileCounter>,
}

struct ProfileCounter {
    cuts: Vec<Key>,
    tree: Tree,
    window: Option<Window>,
    profile: Profile,
}

impl RunningProbe {
    /// With `may_have_window`, the target must be plain.
    pub fn new(
        (condition, cuts): Probe,
        mapper: &BinMapper,
        may_have_window: bool,
    ) -> RunningProbe {
        let mut meets = vec![false; mapper.groups()];
        condition.groups.iter().for_each(|&group| meets[group as usize] = true);
        let counter = cuts.map(|cuts| {
            let middle = cuts
                .iter()
                .skip(cuts.len().saturating_sub(1) / 2)
                .find(|cut| cut.unsigned_abs() < 1 << 62);
            let window = match (mapper.kind(), middle.or(cuts.first())) {
                _ if !may_have_window => None,
                (None, _) => {
                    (meets.len() <= WINDOW).then(|| Window::Groups(vec![[0; 3]; meets.len()]))
                }
                (
                    Some(Kind::Smallint | Kind::Integer | Kind::Bigint | Kind::Date),
                    Some(&middle),
                ) if middle.unsigned_abs() < 1 << 62 => {
                    Some(Window::Keys(middle - WINDOW as Key / 2, vec![[0; 3]; WINDOW]))
                }
                _ => None,
            };
            ProfileCounter {
                profile: Profile::new(meets.len(), cuts.len() + 1),
                tree: Tree::new(&cuts),
                cuts,
                window,
            }
        });
        RunningProbe { condition, meets, counter }
    }

    pub fn has_profile(&self) -> bool {
        self.counter.is_some()
    }

    /// The rows of a batch that meet the condition.
    pub fn select(&self, column: &BinnedVector) -> Bitmap {
        let by_group = || Bitmap::of(&column.groups, |g| self.meets.get(g as usize) == Some(&true));
        let Some(range) = self.condition.range else { return by_group() };
        let mut rows = Bitmap::of(&column.keys, |key| is_within(range, key));
        if let Some(grouped) = &column.grouped {
            rows.remove(grouped);
            if !self.condition.groups.is_empty() {
                rows.add(&by_group());
            }
        }
        rows
    }

    /// Adds the rows that meet the other conditions to the profile.
    pub fn count(
        &mut self,
        column: &BinnedVector,
        mut rows: Bitmap,
        sums: &[RowSums],
        places: &[u32],
    ) {
        let Some(ProfileCounter { cuts, tree, window, profile }) = &mut self.counter else {
            return;
        };
        let add = |bin: &mut Bin, key: Key, row: usize| {
            let (tally, evidence) = sums[places[row] as usize];
            bin.add(key, tally, evidence);
        };
        let (keys, groups) = (&column.keys[..places.len()], &column.groups[..places.len()]);
        Isa::best().vectorized(
            #[inline(always)]
            || {
                if let Some(grouped) = &column.grouped {
                    let within = rows.within([grouped]);
                    match window {
                        Some(Window::Groups(counts)) => within.for_each(|row| {
                            counts[groups[row] as usize][places[row] as usize] += 1
                        }),
                        _ => within
                            .for_each(|row| add(&mut profile.groups[groups[row] as usize], 0, row)),
                    }
                    rows.remove(grouped);
                }
                let mut listed = Vec::with_capacity(places.len());
                match window {
                    Some(Window::Keys(first, counts)) => {
                        let (first, counts) = (*first, &mut counts[..]);
                        rows.for_each(|row| {
                            match counts.get_mut(keys[row].wrapping_sub(first) as usize) {
                                Some(counts) => counts[places[row] as usize] += 1,
                                None => listed.push(row),
                            }
                        })
                    }
                    _ => rows.for_each(|row| listed.push(row)),
                }
                if cuts.len() <= FEW_CUTS {
                    let step = |key: Key| cuts.iter().filter(|&&cut| cut < key).count();
                    return listed
                        .iter()
                        .for_each(|&row| add(&mut profile.steps[step(keys[row])], keys[row], row));
                }
                let own = Vec::from_iter(listed.iter().map(|&row| keys[row]));
                tree.for_each(&own, |at, step| add(&mut profile.steps[step], own[at], listed[at]));
            },
        );
    }

    /// Its profile, if one was wanted. `sums` are those of a plain target.
    pub fn finish(self, sums: [RowSums; 3]) -> Option<Profile> {
        let ProfileCounter { cuts, window, mut profile, .. } = self.counter?;
        let add = |bin: &mut Bin, key: Key, counts: [i64; 3]| {
            for ((tally, evidence), rows) in sums.into_iter().zip(counts).filter(|item| item.1 > 0)
            {
                bin.add(
                    key,
                    Tally { weight: tally.weight * rows, total: tally.total * rows },
                    evidence.times(rows),
                );
            }
        };
        match window {
            Some(Window::Groups(counts)) => {
                profile.groups.iter_mut().zip(counts).for_each(|(bin, counts)| add(bin, 0, counts))
            }
            Some(Window::Keys(first, counts)) => {
                for (key, counts) in (first..).zip(counts).filter(|item| item.1 != [0; 3]) {
                    add(&mut profile.steps[cuts.partition_point(|&cut| cut < key)], key, counts);
                }
            }
            None => {}
        }
        Some(profile)
    }
}
