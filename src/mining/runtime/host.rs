//! What the algorithms ask of their host: whether to stop, memory, and the rules of time zones.
//!
//! A cancel request and a lack of memory stop the work by unwinding, so the algorithms need no error paths for them.

use std::sync::OnceLock;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;

use hashbrown::HashTable;

use super::{Cause, Error};

static TICK: OnceLock<fn()> = OnceLock::new();
static UTC_OFFSET: OnceLock<fn(&str, i64) -> i64> = OnceLock::new();
static MAY_REFUSE: AtomicBool = AtomicBool::new(false);

/// Sets the function that [`tick`] calls. It may unwind.
pub fn on_tick(hook: fn()) {
    TICK.get_or_init(|| hook);
}

/// Lets the host cancel the work or report on it. Every long loop calls this often.
pub fn tick() {
    if let Some(hook) = TICK.get() {
        hook();
    }
}

/// Calls [`tick`] on a small share of the steps of a tight loop.
#[inline]
pub fn tick_at(step: usize) {
    if step % 8192 == 8191 {
        tick();
    }
}

/// Sets the function that [`utc_offset`] calls. It may unwind.
pub fn on_utc_offset(hook: fn(&str, i64) -> i64) {
    UTC_OFFSET.get_or_init(|| hook);
}

/// How far a time zone is ahead of UTC at an instant, both in microseconds.
pub fn utc_offset(zone: &str, instant: i64) -> i64 {
    UTC_OFFSET.get().map_or(0, |hook| hook(zone, instant))
}

/// Unwinds with `error` as the payload, from a place that cannot return it.
pub fn raise(error: Error) -> ! {
    std::panic::resume_unwind(Box::new(error))
}

/// Raises the error for a request of `bytes` that the system refused.
#[cold]
pub fn refused(bytes: usize) -> ! {
    raise(
        Cause::OutOfMemory
            .error(format!("out of memory: a request for {bytes} bytes failed"))
            .with_hint("Use fewer buckets or a smaller maintenance_work_mem."),
    )
}

/// Whether the allocation under way can cope with a refusal. The host's allocator asks.
pub fn may_refuse() -> bool {
    MAY_REFUSE.load(Relaxed)
}

/// Runs a `request` for about `bytes`, such as a `try_reserve`, and raises an error if it fails.
/// Every allocation that data or an argument can make large goes through here.
pub fn fallibly<E>(bytes: usize, request: impl FnOnce() -> Result<(), E>) {
    MAY_REFUSE.store(true, Relaxed);
    let outcome = request();
    MAY_REFUSE.store(false, Relaxed);
    if outcome.is_err() {
        refused(bytes);
    }
}

/// Makes room for exactly `more` items, [`fallibly`].
pub fn reserve<T>(items: &mut Vec<T>, more: usize) {
    fallibly(more.saturating_mul(size_of::<T>()), || items.try_reserve_exact(more));
}

/// Makes room for one more entry of a hash table, [`fallibly`].
#[inline]
pub fn reserve_entry<T>(table: &mut HashTable<T>, hash: impl Fn(&T) -> u64) {
    if table.len() == table.capacity() {
        fallibly(2 * table.allocation_size(), || table.try_reserve(1, hash));
    }
}

/// An empty vector with room for `capacity` items, by way of [`reserve`].
pub fn with_capacity<T>(capacity: usize) -> Vec<T> {
    let mut items = Vec::new();
    reserve(&mut items, capacity);
    items
}

/// `vec![value; len]`, by way of [`reserve`].
pub fn filled<T: Clone>(value: T, len: usize) -> Vec<T> {
    let mut items = with_capacity(len);
    items.resize(len, value);
    items
}

/// `items.to_vec()`, by way of [`reserve`].
pub fn copy<T: Copy>(items: &[T]) -> Vec<T> {
    let mut copy = with_capacity(items.len());
    copy.extend_from_slice(items);
    copy
}

/// `Vec::push`, by way of [`reserve`].
#[inline]
pub fn push<T>(items: &mut Vec<T>, item: T) {
    if items.len() == items.capacity() {
        reserve(items, items.len().max(4));
    }
    items.push(item);
}

/// `Vec::extend`, by way of [`reserve`].
pub fn append<T>(items: &mut Vec<T>, more: Vec<T>) {
    reserve(items, more.len());
    items.extend(more);
}

/// Sorts in pieces, so that a cancel request does not wait for a large sort.
pub fn sort<T: Ord>(items: &mut [T]) {
    sort_by(items, T::cmp)
}

/// The same in another order.
pub fn sort_by<T>(items: &mut [T], order: impl Fn(&T, &T) -> std::cmp::Ordering + Copy) {
    if items.len() <= 1 << 20 {
        items.sort_unstable_by(order);
    } else {
        let (below, _, above) = items.select_nth_unstable_by(items.len() / 2, order);
        tick();
        sort_by(below, order);
        sort_by(above, order);
    }
    tick();
}
