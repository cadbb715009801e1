//! Lists of values in conditions, and the memory that they may take.

use std::borrow::Borrow;

use super::Literal;
use crate::mining::batch::Dictionary;
use crate::mining::runtime::{Cause, Result, host};
use crate::pg::sys::{Value, settings};

/// The values that are kept whole: one more than a scan watches for.
pub const FIRST: usize = 101;
/// What lists may take beyond the setting.
const ALLOWANCE: usize = 14 << 20;
/// The copies of a list that are made on its way into a plan.
pub const COPIES: usize = 12;

/// An error unless the `bytes` that `what` needs fit in the setting.
pub fn charge(what: &str, bytes: usize) -> Result<()> {
    if bytes <= settings::maintenance_work_mem() + ALLOWANCE {
        return Ok(());
    }
    let needed = (bytes - ALLOWANCE).div_ceil(1 << 20);
    Err(Cause::TooLarge.error(format!("{what} is too long for maintenance_work_mem")).with_hint(
        format!("Raise that to {needed}MB, or keep the values in a table and join it in a view."),
    ))
}

/// An error unless the argument `name` fits in the setting so many times.
pub fn check_size(argument: Value, name: &str, times: usize) -> Result<()> {
    charge(&format!("the argument {name}"), argument.size() * times)
}

/// Some values, in little more memory than their text.
#[derive(Default)]
pub struct List {
    pub first: Vec<Literal>,
    /// Each as [`Literal::text`].
    texts: Dictionary,
    /// All as [`Literal::shown`], with commas between them.
    pub shown: String,
}

impl List {
    pub fn len(&self) -> usize {
        self.texts.len()
    }

    pub fn texts(&self) -> impl Iterator<Item = &str> {
        self.texts.iter().map(|text| str::from_utf8(text).unwrap_or_default())
    }

    /// The text of an array of the values, for a type with this delimiter.
    pub fn array(&self, delimiter: char) -> String {
        let mut array = String::new();
        for (at, text) in self.texts().enumerate() {
            let escaped = text.replace('\\', r"\\").replace('"', "\\\"");
            append(&mut array, &format!("{}\"{escaped}\"", if at == 0 { '{' } else { delimiter }));
        }
        array + "}"
    }
}

fn append(text: &mut String, more: &str) {
    host::fallibly(2 * text.len() + more.len(), || text.try_reserve(more.len() + 1));
    text.push_str(more);
}

impl<L: Borrow<Literal>> FromIterator<L> for List {
    fn from_iter<I: IntoIterator<Item = L>>(values: I) -> List {
        let mut list = List::default();
        for value in values {
            let value = value.borrow();
            append(&mut list.shown, if list.first.is_empty() { "" } else { ", " });
            append(&mut list.shown, &value.shown);
            list.texts.push(value.text.as_bytes());
            list.first.extend((list.first.len() < FIRST).then(|| value.clone()));
        }
        list
    }
}
