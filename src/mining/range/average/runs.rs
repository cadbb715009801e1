//! Sorts totals by their keys and adds up those of one key, in bounded memory.

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::ops::Range;

use bytemuck::{Pod, Zeroable};

use crate::mining::runtime::{Disk, File, host};
use crate::mining::stats::{Bucket, Total};
use crate::mining::value::Key;

/// A longer run would take too long to sort between two checks for a cancel request.
const MOST_IN_RUN: usize = 1 << 20;

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C, packed)]
struct Keyed<T> {
    key: Key,
    total: T,
}

/// Collects totals. Each time its memory is full, it writes them to a file as a sorted run.
pub(super) struct SortedRuns<T> {
    pending: Vec<Keyed<T>>,
    capacity: usize,
    disk: Disk,
    file: Option<Box<dyn File>>,
    /// Positions in the file, in items.
    written: Vec<Range<usize>>,
}

impl<T: Total> SortedRuns<T> {
    /// Runs that may hold `bytes` bytes.
    pub fn new(bytes: usize, disk: Disk) -> Self {
        let capacity = (bytes / size_of::<Keyed<T>>()).clamp(1, MOST_IN_RUN);
        SortedRuns { pending: Vec::new(), capacity, disk, file: None, written: Vec::new() }
    }

    pub fn add(&mut self, key: Key, total: T) {
        if self.pending.len() == self.capacity {
            self.write();
        }
        host::push(&mut self.pending, Keyed { key, total });
    }

    fn sort(&mut self) {
        host::tick();
        self.pending.sort_unstable_by_key(|item| item.key);
        self.pending.dedup_by(|item, kept| {
            let is_repeat = item.key == kept.key;
            if is_repeat {
                *kept = Keyed { key: kept.key, total: kept.total + item.total };
            }
            is_repeat
        });
    }

    fn write(&mut self) {
        self.sort();
        let start = self.written.last().map_or(0, |run| run.end);
        let file = self.file.get_or_insert_with(self.disk.open);
        file.write((start * size_of::<Keyed<T>>()) as u64, bytemuck::cast_slice(&self.pending));
        self.written.push(start..start + self.pending.len());
        self.pending.clear();
    }

    /// A bucket for each key, ascending.
    pub fn finish(mut self) -> impl Iterator<Item = Bucket<T>> {
        let mut cursors = Vec::new();
        if self.written.is_empty() {
            self.sort();
            cursors.push(Cursor { items: self.pending, at: 0, unread: 0..0 });
        } else {
            self.write();
            let cursor = |run: &Range<_>| Cursor { items: Vec::new(), at: 0, unread: run.clone() };
            cursors.extend(self.written.iter().map(cursor));
        }
        let (mut file, share) = (self.file, self.capacity.div_ceil(cursors.len()));
        let first = |(run, cursor): (usize, &mut Cursor<T>)| {
            Some(Reverse((cursor.key(&mut file, share)?, run)))
        };
        let mut heads: BinaryHeap<_> = cursors.iter_mut().enumerate().filter_map(first).collect();
        std::iter::from_fn(move || {
            let mut bucket = Bucket::at(heads.peek()?.0.0, T::default());
            while let Some(&Reverse((key, run))) = heads.peek()
                && key == bucket.bounds.low
            {
                let cursor = &mut cursors[run];
                bucket.tally += cursor.items[cursor.at].total;
                cursor.at += 1;
                host::tick_at(cursor.at);
                heads.pop();
                heads.extend(cursor.key(&mut file, share).map(|key| Reverse((key, run))));
            }
            Some(bucket)
        })
    }
}

/// A place in a run.
struct Cursor<T> {
    items: Vec<Keyed<T>>,
    at: usize,
    unread: Range<usize>,
}

impl<T: Total> Cursor<T> {
    /// The key here, unless the run has ended. It reads `share` items at a time.
    fn key(&mut self, file: &mut Option<Box<dyn File>>, share: usize) -> Option<Key> {
        if self.at == self.items.len() {
            let file = file.as_mut().filter(|_| !self.unread.is_empty())?;
            host::tick();
            self.items.resize(share.min(self.unread.len()), Keyed::zeroed());
            let offset = self.unread.start * size_of::<Keyed<T>>();
            file.read(offset as u64, bytemuck::cast_slice_mut(&mut self.items));
            self.unread.start += self.items.len();
            self.at = 0;
        }
        Some(self.items[self.at].key)
    }
}
