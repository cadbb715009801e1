//! Any lines, as a column of text, get a verdict that holds for each of them.

#![no_main]

#[path = "../../tests/core/readable.rs"]
mod readable;

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    readable::assert_readable(&Vec::from_iter(bytes.split(|&byte| byte == b'\n')));
});
