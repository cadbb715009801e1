//! What happens when a backend loads the library.

use super::scan::reading;
use super::scan::root::Factory;
use super::{boundary, file, memory, settings, workers};
use crate::mining::runtime::JobHandler;

/// Sets this process up, when the library is loaded. `factory` makes the consumers of scans, and
/// `craft` does the jobs of a pool.
pub fn load(factory: Factory, craft: JobHandler) {
    workers::CRAFT.get_or_init(|| craft);
    boundary::entry(|| {
        memory::check();
        file::watch_resource_owners();
        settings::define();
        reading::register(factory);
        Ok(())
    });
}
