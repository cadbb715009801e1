//! The arguments that say which rows count, and how much.
