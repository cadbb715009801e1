//! Plans, reports and aggregate states as bytes, between processes and between servers.
//!
//! These bytes are never stored, so only the current protocol is read.

use serde::Serialize;
use serde::de::DeserializeOwned;

use super::{Cause, Error, Result, host};

/// The first byte of every message. What a server can count is told by its level, and not by this.
const PROTOCOL: u8 = 1;

/// The bytes of a message.
pub fn encode(message: &impl Serialize) -> Vec<u8> {
    postcard::serialize_with_flavor(&(PROTOCOL, message), GrowingBuffer(Vec::new()))
        .expect("messages hold only integers and arrays of known length")
}

/// A message, or an error.
pub fn decode<T: DeserializeOwned>(bytes: &[u8]) -> Result<T> {
    decode_first(bytes).map(|(message, _)| message)
}

/// The first message, and the bytes after it.
pub fn decode_first<T: DeserializeOwned>(bytes: &[u8]) -> Result<(T, &[u8])> {
    host::tick();
    match bytes {
        [PROTOCOL, message @ ..] => postcard::take_from_bytes(message).map_err(|_| unexpected()),
        _ => Err(unexpected()),
    }
}

/// The error for a message that makes no sense here.
pub fn unexpected() -> Error {
    Cause::BadBinary
        .error("an optrules scan message is malformed or comes from another release")
        .with_hint("Install the same release of optrules on every server.")
}

/// A growing buffer that stays open to cancel requests and to a refusal of memory.
struct GrowingBuffer(Vec<u8>);

impl postcard::ser_flavors::Flavor for GrowingBuffer {
    type Output = Vec<u8>;

    #[inline]
    fn try_push(&mut self, byte: u8) -> postcard::Result<()> {
        self.try_extend(&[byte])
    }

    #[inline]
    fn try_extend(&mut self, bytes: &[u8]) -> postcard::Result<()> {
        if self.0.capacity() - self.0.len() < bytes.len() {
            host::tick();
            let more = (self.0.len() / 2).max(bytes.len()).max(64);
            host::reserve(&mut self.0, more);
        }
        match bytes {
            [byte] => self.0.push(*byte),
            _ => self.0.extend_from_slice(bytes),
        }
        Ok(())
    }

    fn finalize(self) -> postcard::Result<Vec<u8>> {
        Ok(self.0)
    }
}
