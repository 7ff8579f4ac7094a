//! How long-running work reports its progress. The library never prints, but calls a function that
//! its user supplies.
//!
//! A run goes through named *stages*, such as "solving", one after the other. Each has a number of
//! steps, which many threads may complete at once.

use std::sync::Mutex;
use std::sync::atomic::{AtomicUsize, Ordering};

/// About this many reports are passed on in one stage, however many steps it has.
const REPORTS_PER_STAGE: usize = 100;

/// A function that is told of a run's progress. Its arguments are the name of the current stage,
/// the steps done in that stage, and its total of steps. It may be called from any thread.
pub type Progress<'a> = &'a (dyn Fn(&str, usize, usize) + Sync);

/// Counts the steps of the current stage, and passes on about a hundred reports of them. One value
/// serves all stages of a run in turn.
pub(crate) struct Stage<'a> {
    report: Progress<'a>,
    name: Mutex<&'static str>,
    steps_done: AtomicUsize,
    total_steps: AtomicUsize,
}

impl<'a> Stage<'a> {
    /// A counter that sends its reports to `report`. No stage has begun yet.
    pub fn new(report: Progress<'a>) -> Self {
        Self {
            report,
            name: Mutex::new(""),
            steps_done: AtomicUsize::new(0),
            total_steps: AtomicUsize::new(0),
        }
    }

    /// Starts a stage of `total_steps`, and reports it with none done.
    pub fn begin(&self, name: &'static str, total_steps: usize) {
        if let Ok(mut current_name) = self.name.lock() {
            *current_name = name;
        }
        self.steps_done.store(0, Ordering::Relaxed);
        self.total_steps.store(total_steps, Ordering::Relaxed);
        (self.report)(name, 0, total_steps);
    }

    /// Counts more `steps` as done, and reports if that completes another hundredth of the stage.
    /// The last step is not always reported.
    pub fn advance(&self, steps: usize) {
        let before = self.steps_done.fetch_add(steps, Ordering::Relaxed);
        let after = before + steps;
        let total_steps = self.total_steps.load(Ordering::Relaxed);

        let steps_per_report = total_steps / REPORTS_PER_STAGE + 1;
        if after / steps_per_report != before / steps_per_report
            && let Ok(name) = self.name.lock()
        {
            (self.report)(&name, after, total_steps);
        }
    }
}
