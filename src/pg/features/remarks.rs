//! What a call tells its user about the columns: as a NOTICE at once, and later in a `note`.

use std::cell::RefCell;
use std::rc::Rc;

use crate::pg::sys::Column;
use crate::pg::sys::boundary::notice;

/// The sentences so far. Its clones share them.
#[derive(Clone, Default)]
pub struct Remarks(Rc<RefCell<Vec<String>>>);

impl Remarks {
    /// Warns of something that may make the answer other than was meant, unless that was done.
    pub fn warn(&self, message: &str, hint: Option<&str>) {
        let (first, rest) = message.split_at(1);
        let hinted = hint.map_or(String::new(), |hint| format!(" {hint}"));
        if self.note(format!("{}{rest}.{hinted}", first.to_uppercase())) {
            notice(message, hint);
        }
    }

    /// Warns that so many `rows` have other spellings of some `values` of a column.
    pub fn warn_of_variants(&self, column: &Column, rows: &str, values: &str) {
        let (name, (noun, verb)) =
            (&column.name, if rows == "1" { ("row", "differs") } else { ("rows", "differ") });
        self.warn(
            &format!("{rows} {noun} of column \"{name}\" {verb} from {values} only in case or blanks, which makes another value"),
            Some(&format!("To count them alike, use lower(btrim({})) in a view or a query.", column.shown)),
        );
    }

    /// Adds a sentence for the note alone, and tells whether it is new.
    pub fn note(&self, sentence: String) -> bool {
        let mut all = self.0.borrow_mut();
        !all.contains(&sentence) && {
            all.push(sentence);
            true
        }
    }

    /// All in turn.
    pub fn sentences(&self) -> Vec<String> {
        self.0.borrow().clone()
    }
}
