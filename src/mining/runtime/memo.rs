//! Results that are kept for a while, since a search often asks the same again.

use std::cell::RefCell;
use std::hash::Hash;

use rustc_hash::FxHashMap;

/// Values by their keys. When it is full, it starts over.
pub struct Memo<K, V> {
    /// With the bytes that they take.
    values: RefCell<(FxHashMap<K, V>, usize)>,
    room: usize,
}

impl<K, V> Default for Memo<K, V> {
    /// Room for some hundreds of small values.
    fn default() -> Self {
        Memo::new(0)
    }
}

impl<K, V> Memo<K, V> {
    /// One that holds about so many bytes, within limits.
    pub fn new(bytes: usize) -> Self {
        Memo { values: RefCell::default(), room: bytes.clamp(1 << 18, 1 << 23) }
    }
}

impl<K: Eq + Hash, V: Clone> Memo<K, V> {
    /// The value of a key, if it is still known.
    pub fn get(&self, key: &K) -> Option<V> {
        self.values.borrow().0.get(key).cloned()
    }

    /// Keeps a value that, with its key, owns so many `bytes`.
    pub fn put(&self, key: K, value: &V, bytes: usize) {
        let ((values, spent), bytes) =
            (&mut *self.values.borrow_mut(), bytes + 2 * size_of::<(K, V)>());
        if bytes <= self.room / 4 {
            if *spent + bytes > self.room {
                values.clear();
                *spent = 0;
            }
            values.insert(key, value.clone());
            *spent += bytes;
        }
    }

    /// Both of those, where `make` gives the value.
    pub fn get_or(&self, key: K, bytes: usize, make: impl FnOnce() -> V) -> V {
        self.get(&key).unwrap_or_else(|| {
            let value = make();
            self.put(key, &value, bytes);
            value
        })
    }
}
