//! What a user is told when rows must be fetched from another server.

use crate::pg::sys::boundary::notice;

pub(super) const UPGRADE: &str = "To count on the shards, install this release of optrules there.";

/// The NOTICE that some rows are not counted where they are. `owner` is their table or server.
pub(super) fn explain_fetching(rows: &str, owner: &str, hint: &str) {
    notice(&format!("the {rows} \"{owner}\" are fetched and counted here"), Some(hint));
}
