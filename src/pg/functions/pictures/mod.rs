//! Regions and their pictures.

mod boxes;
mod cells;
mod plot;
mod region;
