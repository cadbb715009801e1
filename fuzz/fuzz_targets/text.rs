//! Any bytes, read as the text form, give an error or a summary that works.

#![no_main]

#[path = "../../tests/core/usable.rs"]
mod usable;

use optrules::mining::summary::text;

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    if let Ok(summary) = text::read(bytes) {
        usable::assert_usable(&summary);
    }
});
