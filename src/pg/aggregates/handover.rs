//! How a scan's report gets from the aggregate to the table function that asked for it.
//!
//! From another server it comes as bytes. Within one process, the aggregate leaves the report here
//! and returns a ticket, which saves copying tens of megabytes several times.

use std::cell::RefCell;

use crate::mining::error::Result;
use crate::mining::scan::{Report, wire};

/// No message starts with this byte.
const TICKET: u8 = 0;

type Shelf = Option<Vec<Option<Report>>>;

thread_local! {
    /// The reports left for the innermost table function that is waiting, if one is.
    static SHELF: RefCell<Shelf> = const { RefCell::new(None) };
}

/// While this lives, reports are left for [`claim`].
pub struct Waiting {
    outer: Shelf,
}

impl Waiting {
    /// Starts to wait.
    pub fn start() -> Waiting {
        Waiting { outer: SHELF.replace(Some(Vec::new())) }
    }
}

impl Drop for Waiting {
    fn drop(&mut self) {
        SHELF.set(self.outer.take());
    }
}

/// The bytes for the aggregate to return.
pub fn send(report: Report) -> Vec<u8> {
    SHELF.with_borrow_mut(|shelf| {
        let Some(shelf) = shelf else { return wire::encode(&report) };
        shelf.push(Some(report));
        [[TICKET].as_slice(), &(shelf.len() - 1).to_ne_bytes()].concat()
    })
}

/// The report behind what the aggregate returned.
pub fn claim(bytes: &[u8]) -> Result<Report> {
    let [TICKET, number @ ..] = bytes else { return wire::decode(bytes) };
    let number = number.try_into().map(usize::from_ne_bytes).ok();
    SHELF
        .with_borrow_mut(|shelf| shelf.as_mut()?.get_mut(number?)?.take())
        .ok_or_else(wire::unexpected)
}
