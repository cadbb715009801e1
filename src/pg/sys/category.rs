//! The values of categories.
