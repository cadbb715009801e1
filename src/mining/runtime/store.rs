//! Growable arrays that live in memory or on disk, so that one optimizer serves both.

use std::cell::RefCell;

use bytemuck::Pod;

use super::host;

/// A temporary file. A failure unwinds.
pub trait File {
    /// Fills `bytes` from `offset`.
    fn read(&mut self, offset: u64, bytes: &mut [u8]);
    /// Writes `bytes` at `offset`.
    fn write(&mut self, offset: u64, bytes: &[u8]);
}

/// A sort of keys that spills to disk.
pub trait Sort {
    /// Adds a key.
    fn add(&mut self, key: i64);
    /// The keys, ascending.
    fn finish(self: Box<Self>) -> Box<dyn Iterator<Item = i64>>;
}

/// The memory of one call, and where the rest goes.
#[derive(Clone, Copy)]
pub struct Budget {
    /// The memory.
    pub bytes: usize,
    /// Temporary files.
    pub disk: Disk,
    /// Starts a sort that may hold this many bytes.
    pub sort: fn(usize) -> Box<dyn Sort>,
}

/// A stack that can also be read by position.
pub trait Stack<T> {
    /// The number of items.
    fn size(&self) -> usize;
    /// The item at `index`, which must exist.
    fn at(&self, index: usize) -> T;
    /// Appends an item.
    fn add(&mut self, item: T);
    /// Drops all but the first `size` items.
    fn keep(&mut self, size: usize);

    /// The item with `depth` items above it.
    #[inline]
    fn below_top(&self, depth: usize) -> T {
        self.at(self.size() - 1 - depth)
    }

    /// Drops the top `count` items.
    #[inline]
    fn discard(&mut self, count: usize) {
        self.keep(self.size() - count);
    }
}

/// Where stacks are kept.
pub trait Store {
    /// The kind of stack.
    type Stack<T: Pod>: Stack<T>;
    /// A new, empty stack.
    fn stack<T: Pod>(&self) -> Self::Stack<T>;
}

/// Stacks are vectors.
#[derive(Clone, Copy)]
pub struct Memory;

impl Store for Memory {
    type Stack<T: Pod> = Vec<T>;
    fn stack<T: Pod>(&self) -> Vec<T> {
        Vec::new()
    }
}

impl<T: Copy> Stack<T> for Vec<T> {
    #[inline]
    fn size(&self) -> usize {
        self.len()
    }
    #[inline]
    fn at(&self, index: usize) -> T {
        self[index]
    }
    #[inline]
    fn add(&mut self, item: T) {
        host::push(self, item);
    }
    #[inline]
    fn keep(&mut self, size: usize) {
        self.truncate(size);
    }
}

/// Stacks keep a few pages in memory and the rest in a file of their own.
#[derive(Clone, Copy)]
pub struct Disk {
    /// Opens a new temporary file.
    pub open: fn() -> Box<dyn File>,
    /// A page holds two to the power of this many items.
    pub page_bits: u32,
}

impl Store for Disk {
    type Stack<T: Pod> = Paged<T>;
    fn stack<T: Pod>(&self) -> Paged<T> {
        let pages = PageCache { disk: *self, file: None, cached: Vec::new(), created: 0 };
        Paged { size: 0, pages: RefCell::new(pages) }
    }
}

/// A stack on [`Disk`]. It is fast for a few cursors that each move a step at a time, which is
/// how every optimizer reads.
pub struct Paged<T> {
    size: usize,
    pages: RefCell<PageCache<T>>,
}

const CACHED_PAGES: usize = 4;

struct PageCache<T> {
    disk: Disk,
    file: Option<Box<dyn File>>,
    /// Most recently used first.
    cached: Vec<CachedPage<T>>,
    /// Pages below this number are in the cache or in the file.
    created: usize,
}

struct CachedPage<T> {
    number: usize,
    dirty: bool,
    items: Vec<T>,
}

impl<T: Pod> PageCache<T> {
    /// The page that holds `index`, and the place within it.
    #[inline]
    fn find(&mut self, index: usize) -> (&mut CachedPage<T>, usize) {
        let number = index >> self.disk.page_bits;
        if self.cached.first().is_none_or(|page| page.number != number) {
            self.bring_to_front(number);
        }
        (&mut self.cached[0], index - (number << self.disk.page_bits))
    }

    fn bring_to_front(&mut self, number: usize) {
        let found = self.cached.iter().position(|page| page.number == number);
        let slot = found.unwrap_or_else(|| self.load(number));
        for slot in (0..slot).rev() {
            self.cached.swap(slot, slot + 1);
        }
    }

    /// Puts a page in the last slot of the cache, and returns that slot.
    #[cold]
    fn load(&mut self, number: usize) -> usize {
        host::tick();
        let len = 1 << self.disk.page_bits;
        if self.cached.len() < CACHED_PAGES {
            self.cached.push(CachedPage { number, dirty: false, items: vec![T::zeroed(); len] });
        }
        let slot = self.cached.len() - 1;
        let page = &mut self.cached[slot];
        let offset = |number: usize| (number * len * size_of::<T>()) as u64;
        if page.dirty {
            let file = self.file.get_or_insert_with(self.disk.open);
            file.write(offset(page.number), bytemuck::cast_slice(&page.items));
        }
        if let Some(file) = self.file.as_mut().filter(|_| number < self.created) {
            file.read(offset(number), bytemuck::cast_slice_mut(&mut page.items));
        }
        (page.number, page.dirty) = (number, false);
        self.created = self.created.max(number + 1);
        slot
    }
}

impl<T: Pod> Stack<T> for Paged<T> {
    #[inline]
    fn size(&self) -> usize {
        self.size
    }
    #[inline]
    fn at(&self, index: usize) -> T {
        let mut pages = self.pages.borrow_mut();
        let (page, place) = pages.find(index);
        page.items[place]
    }
    #[inline]
    fn add(&mut self, item: T) {
        let (page, place) = self.pages.get_mut().find(self.size);
        page.items[place] = item;
        page.dirty = true;
        self.size += 1;
    }
    #[inline]
    fn keep(&mut self, size: usize) {
        self.size = self.size.min(size);
    }
}
