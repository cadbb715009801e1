//! The one error type.

/// What went wrong, as far as a calling program needs to tell.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Cause {
    /// An argument's value is not allowed.
    InvalidArgument,
    /// A required argument is NULL.
    NullArgument,
    /// No such column.
    UnknownColumn,
    /// Several columns have the name.
    AmbiguousColumn,
    /// A source that is not a table or the like.
    NotATable,
    /// Another function has the name of one of the extension's.
    Overloaded,
    /// A column or argument of a type that cannot be used.
    WrongType,
    /// Malformed text form of a summary.
    BadText,
    /// Malformed binary form of a summary, or a malformed message between servers.
    BadBinary,
    /// A count beyond 64 bits.
    Overflow,
    /// Two scans of one source saw different rows.
    UnstableSource,
    /// A shard did not answer.
    ShardFailed,
    /// The system refused memory.
    OutOfMemory,
    /// A value or a list is beyond a stated limit.
    TooLarge,
    /// A temporary file could not be read or written.
    Io,

    /// A fault in this extension.
    Internal,
}

impl Cause {
    /// The five-character SQLSTATE.
    pub fn sqlstate(self) -> &'static str {
        match self {
            Cause::InvalidArgument => "22023",
            Cause::NullArgument => "22004",
            Cause::UnknownColumn => "42703",
            Cause::AmbiguousColumn => "42702",
            Cause::NotATable => "42809",
            Cause::Overloaded => "42725",
            Cause::WrongType => "42804",
            Cause::BadText => "22P02",
            Cause::BadBinary => "22P03",
            Cause::Overflow => "22003",
            Cause::UnstableSource => "55000",
            Cause::ShardFailed => "08006",
            Cause::OutOfMemory => "53200",
            Cause::TooLarge => "54000",
            Cause::Io => "58030",

            Cause::Internal => "XX000",
        }
    }

    /// An error with this cause.
    #[cold]
    pub fn error(self, message: impl Into<String>) -> Error {
        Error(Box::new(Details { cause: self, message: message.into(), hint: None }))
    }
}

/// An error for the user. Boxed, so that a `Result` costs nothing on the per-row paths.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Error(Box<Details>);

#[derive(Clone, Debug, PartialEq, Eq)]
struct Details {
    cause: Cause,
    message: String,
    hint: Option<String>,
}

impl Error {
    /// Adds advice on what to do.
    pub fn with_hint(mut self, hint: impl Into<String>) -> Error {
        self.0.hint = Some(hint.into());
        self
    }

    /// The class of the error.
    pub fn cause(&self) -> Cause {
        self.0.cause
    }

    /// What happened, with the offending value.
    pub fn message(&self) -> &str {
        &self.0.message
    }

    /// What to do about it.
    pub fn hint(&self) -> Option<&str> {
        self.0.hint.as_deref()
    }
}

/// A value or an [`Error`].
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// Shortens a user's text for quoting in a message.
pub fn excerpt(text: &str) -> String {
    const MAX_CHARS: usize = 160;
    // These may stand for the bytes of one character, which must not be cut in two.
    let is_private = |character| character >= '\u{100000}';
    match text.char_indices().nth(MAX_CHARS) {
        Some((end, _)) => format!("{}...", text[..end].trim_end_matches(is_private)),
        None => text.to_owned(),
    }
}
