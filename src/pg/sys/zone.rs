//! Time zones.

use pgrx::pg_sys;

use super::{datum, text};

/// The session's zone, by a name that `AT TIME ZONE` reads alike under any settings.
pub fn of_session() -> String {
    // SAFETY: a session always has a zone, whose name ends in a zero.
    let name =
        unsafe { text::from_cstring(pg_sys::pg_get_timezone_name(pg_sys::session_timezone)) };
    // `CET` would be taken for the abbreviation, which has no summer time. A colon asks for the zone.
    let is_abbreviation = name.len() == 3 && name.ends_with('T') && name != "GMT";
    if is_abbreviation { format!(":{name}") } else { name }
}

/// How far `AT TIME ZONE` moves a finite instant, both in microseconds.
pub fn utc_offset(zone: &str, instant: i64) -> i64 {
    let (zone, function) = (datum::from_text(zone), pg_sys::F_TIMEZONE_TEXT_TIMESTAMPTZ.into());
    // SAFETY: the function takes a text and a timestamptz, and gives a timestamp.
    let local = unsafe {
        let local =
            pg_sys::OidFunctionCall2Coll(function, pg_sys::Oid::INVALID, zone, instant.into());
        pg_sys::pfree(zone.cast_mut_ptr());
        local
    };
    local.value() as i64 - instant
}
