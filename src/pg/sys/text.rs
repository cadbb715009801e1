//! Text between Rust's UTF-8 and the database's encoding, and quoting for SQL.

use std::borrow::Cow;
use std::ffi::{CStr, c_char};

use pgrx::pg_sys::{self, Oid, pg_enc};

use crate::mining::runtime::host;

const UTF8: i32 = pg_enc::PG_UTF8 as i32;

/// A database can hold bytes that would not survive a trip through UTF-8. In a string, each is the
/// private-use character this far above it, so that it goes back unchanged.
const RAW_BYTES: u32 = 0x10_FE00;
const UNCHECKED: i32 = pg_enc::PG_SQL_ASCII as i32;

fn encoding() -> i32 {
    // SAFETY: reads a global.
    unsafe { pg_sys::GetDatabaseEncoding() }
}

fn raw_character(byte: u8) -> char {
    let offset = if byte.is_ascii() { 0 } else { RAW_BYTES };
    char::from_u32(offset + u32::from(byte)).unwrap_or_default()
}

/// Never an ASCII byte, which could be a quote.
fn raw_byte(character: char) -> Option<u8> {
    u8::try_from(u32::from(character).wrapping_sub(RAW_BYTES)).ok().filter(|byte| !byte.is_ascii())
}

/// Text in another encoding, if the server can convert all of it.
fn convert(bytes: &[u8], from: i32, to: i32) -> Option<Vec<u8>> {
    let room = i32::try_from(bytes.len() * pg_sys::MAX_CONVERSION_GROWTH as usize + 1).ok()?;
    let (mut converted, len) = (host::filled(0u8, room as usize), bytes.len() as i32);
    // SAFETY: a catalog lookup. The conversion only reads its source, and has the room that it needs.
    let taken = unsafe {
        let function =
            Some(pg_sys::FindDefaultConversionProc(from, to)).filter(|&f| f != Oid::INVALID)?;
        let (source, target) = (bytes.as_ptr().cast_mut(), converted.as_mut_ptr());
        pg_sys::pg_do_encoding_conversion_buf(function, from, to, source, len, target, room, true)
    };
    converted.truncate(converted.iter().position(|&byte| byte == 0)?);
    (taken == len).then_some(converted)
}

/// Text in the database's encoding, as a string.
pub fn from_server(bytes: &[u8]) -> String {
    let encoding = encoding();
    if bytes.is_ascii() || encoding == UTF8 || encoding == UNCHECKED {
        let mut text = String::new();
        host::fallibly(bytes.len(), || text.try_reserve_exact(bytes.len()));
        for chunk in bytes.utf8_chunks() {
            text.push_str(chunk.valid());
            text.extend(chunk.invalid().iter().copied().map(raw_character));
        }
        return text;
    }
    let survives = |text: &Vec<u8>| convert(text, UTF8, encoding).is_some_and(|back| back == bytes);
    let converted = convert(bytes, encoding, UTF8).filter(survives);
    let converted = converted.and_then(|text| String::from_utf8(text).ok());
    converted.unwrap_or_else(|| bytes.iter().copied().map(raw_character).collect())
}

/// A string in the database's encoding.
pub fn to_bytes(text: &str) -> Cow<'_, [u8]> {
    let encoding = encoding();
    if text.is_ascii() || encoding == UTF8 {
        return text.as_bytes().into();
    }
    let mut bytes = Vec::with_capacity(text.len());
    for piece in text.split_inclusive(|character| raw_byte(character).is_some()) {
        let plain = piece.trim_end_matches(|character| raw_byte(character).is_some());
        if plain.is_ascii() || encoding == UNCHECKED {
            bytes.extend(plain.bytes());
        } else {
            // SAFETY: the encodings differ, so the result is a new string that ends in a zero.
            bytes.extend(unsafe {
                let len = plain.len() as i32;
                CStr::from_ptr(pg_sys::pg_any_to_server(plain.as_ptr().cast(), len, UTF8))
                    .to_bytes()
            });
        }
        bytes.extend(piece[plain.len()..].chars().filter_map(raw_byte));
    }
    bytes.into()
}

/// # Safety
/// `text` must point to a string that ends in a zero.
pub(super) unsafe fn from_cstring(text: *const c_char) -> String {
    // SAFETY: the caller's promise.
    from_server(unsafe { CStr::from_ptr(text) }.to_bytes())
}

/// A string in the database's encoding that ends in a zero, in the current memory context.
pub(super) fn to_server(text: &str) -> *mut c_char {
    let bytes = to_bytes(text);
    // SAFETY: it reads `len` bytes, and returns a new string that ends in a zero.
    unsafe { pg_sys::pnstrdup(bytes.as_ptr().cast(), bytes.len()) }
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
