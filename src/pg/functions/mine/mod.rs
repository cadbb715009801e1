//! `mine_rules`: the best rules of every attribute against every target (section 5.1).

mod columns;
mod rules;
mod split;
