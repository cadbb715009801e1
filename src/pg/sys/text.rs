//! Text between Rust's UTF-8 and the database's encoding, and quoting for SQL.

use std::borrow::Cow;
use std::ffi::{CStr, c_char};

use pgrx::pg_sys::{self, Oid, pg_enc};

const UTF8: i32 = pg_enc::PG_UTF8 as i32;

/// A SQL_ASCII database can hold bytes that are not UTF-8. In a string, each is the private-use
/// character this far above it, so that it goes back unchanged.
const RAW_BYTES: u32 = 0x10_FE00;

fn is_unchecked() -> bool {
    // SAFETY: reads a global.
    unsafe { pg_sys::GetDatabaseEncoding() == pg_enc::PG_SQL_ASCII as i32 }
}

fn from_raw(bytes: &[u8]) -> String {
    let mut text = String::with_capacity(bytes.len());
    for chunk in bytes.utf8_chunks() {
        text.push_str(chunk.valid());
        text.extend(
            chunk.invalid().iter().filter_map(|&b| char::from_u32(RAW_BYTES + u32::from(b))),
        );
    }
    text
}

fn to_raw(text: &str) -> Cow<'_, [u8]> {
    if text.is_ascii() || !is_unchecked() {
        return text.as_bytes().into();
    }
    let mut bytes = Vec::with_capacity(text.len());
    for character in text.chars() {
        match u8::try_from(u32::from(character).wrapping_sub(RAW_BYTES)) {
            // Never an ASCII byte, which could be a quote.
            Ok(byte @ 0x80..) => bytes.push(byte),
            _ => bytes.extend(character.encode_utf8(&mut [0; 4]).bytes()),
        }
    }
    bytes.into()
}

fn needs_conversion(bytes: &[u8]) -> bool {
    // SAFETY: reads a global.
    let encoding = || unsafe { pg_sys::GetDatabaseEncoding() };
    !bytes.is_ascii() && ![UTF8, pg_enc::PG_SQL_ASCII as i32].contains(&encoding())
}

/// Text in the database's encoding, as a string.
pub fn from_server(bytes: &[u8]) -> String {
    if !needs_conversion(bytes) {
        return from_raw(bytes);
    }
    // SAFETY: the encodings differ, so the result is a new string that ends in a zero.
    unsafe {
        CStr::from_ptr(pg_sys::pg_server_to_any(bytes.as_ptr().cast(), bytes.len() as i32, UTF8))
    }
    .to_string_lossy()
    .into_owned()
}

/// # Safety
/// `text` must point to a string that ends in a zero.
pub(super) unsafe fn from_cstring(text: *const c_char) -> String {
    // SAFETY: the caller's promise.
    from_server(unsafe { CStr::from_ptr(text) }.to_bytes())
}

/// A string in the database's encoding that ends in a zero, in the current memory context.
pub(super) fn to_server(text: &str) -> *mut c_char {
    let text = to_raw(text);
    // SAFETY: both functions read `len` bytes, and return a new string that ends in a zero.
    unsafe {
        match needs_conversion(&text) {
            true => pg_sys::pg_any_to_server(text.as_ptr().cast(), text.len() as i32, UTF8),
            false => pg_sys::pnstrdup(text.as_ptr().cast(), text.len()),
        }
    }
}

/// A name as SQL, in double quotes if it needs them.
pub fn quote_name(name: &str) -> String {
    // SAFETY: both strings end in a zero.
    unsafe { from_cstring(pg_sys::quote_identifier(to_server(name))) }
}

/// A string literal that means the same under any settings.
pub fn quote_literal(text: &str) -> String {
    // SAFETY: both strings end in a zero.
    unsafe { from_cstring(pg_sys::quote_literal_cstr(to_server(text))) }
}

/// The quoted name of a schema.
pub(super) fn schema_name(schema: Oid) -> String {
    // SAFETY: the lookup gives NULL or a string that ends in a zero.
    let name =
        unsafe { pg_sys::get_namespace_name(schema).as_ref().map(|name| from_cstring(name)) };
    quote_name(&name.unwrap_or_default())
}

/// Reads trimmed text as the server reads a `boolean`.
pub fn parse_bool(text: &[u8]) -> Option<bool> {
    // The server compares a little past the given length, so it gets a copy that ends in zeros.
    let (mut padded, mut value) = ([0u8; 8], false);
    padded[..5].get_mut(..text.len())?.copy_from_slice(text);
    // SAFETY: the copy has `len` bytes and more.
    unsafe { pg_sys::parse_bool_with_len(padded.as_ptr().cast(), text.len(), &mut value) }
        .then_some(value)
}

/// The year, month and day of a day counted from 2000-01-01. Year 0 is 1 BC.
pub fn civil_date(day: i32) -> [i32; 3] {
    let [mut year, mut month, mut date] = [0; 3];
    let julian = day + pg_sys::POSTGRES_EPOCH_JDATE as i32;
    // SAFETY: arithmetic that writes to the three places given.
    unsafe { pg_sys::j2date(julian, &mut year, &mut month, &mut date) };
    [year, month, date]
}
