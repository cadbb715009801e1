//! NOTICEs on the progress of long work.

use std::cell::RefCell;
use std::time::{Duration, Instant};

use crate::pg::sys::boundary::notice;

const FIRST_REPORT: Duration = Duration::from_secs(3);
const BETWEEN_REPORTS: Duration = Duration::from_secs(10);

struct Work {
    step: String,
    started: Instant,
    due: Duration,
}

thread_local! {
    static CURRENT: RefCell<Option<Work>> = const { RefCell::new(None) };
}

/// While this lives, the current step is reported now and then.
pub struct Progress {
    outer: Option<Work>,
}

impl Progress {
    /// Starts the clock.
    pub fn start() -> Progress {
        let work = Work { step: String::new(), started: Instant::now(), due: FIRST_REPORT };
        Progress { outer: CURRENT.replace(Some(work)) }
    }

    /// Says what is being done now.
    pub fn step(&self, step: String) {
        CURRENT.with_borrow_mut(|work| {
            if let Some(work) = work {
                work.step = step;
            }
        });
        report_if_due();
    }
}

impl Drop for Progress {
    fn drop(&mut self) {
        CURRENT.set(self.outer.take());
    }
}

/// Reports the current step, if there is one and it is time.
pub fn report_if_due() {
    let report = CURRENT.with_borrow_mut(|work| {
        let work = work.as_mut()?;
        let elapsed = work.started.elapsed();
        (elapsed >= work.due).then(|| {
            work.due = elapsed + BETWEEN_REPORTS;
            format!("{} ({} s so far)", work.step, elapsed.as_secs())
        })
    });
    if let Some(report) = report {
        notice(&report, None);
    }
}
