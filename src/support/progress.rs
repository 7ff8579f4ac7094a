//! How long work reports that it is moving. The library never prints.

use std::sync::atomic::{AtomicUsize, Ordering};

/// Receives the name of the current stage, the steps done and the steps in all. It may be called from any thread.
pub type Progress<'a> = &'a (dyn Fn(&str, usize, usize) + Sync);

/// Counts steps, and passes on about a hundred reports a stage.
pub(crate) struct Stage<'a> {
    report: Progress<'a>,
    name: std::sync::Mutex<&'static str>,
    done: AtomicUsize,
    total: AtomicUsize,
}

impl<'a> Stage<'a> {
    pub fn new(report: Progress<'a>) -> Self {
        Self {
            report,
            name: "".into(),
            done: 0.into(),
            total: 0.into(),
        }
    }

    pub fn begin(&self, name: &'static str, total: usize) {
        if let Ok(mut current) = self.name.lock() {
            *current = name;
        }
        self.done.store(0, Ordering::Relaxed);
        self.total.store(total, Ordering::Relaxed);
        (self.report)(name, 0, total);
    }

    pub fn advance(&self, steps: usize) {
        let (before, total) = (
            self.done.fetch_add(steps, Ordering::Relaxed),
            self.total.load(Ordering::Relaxed),
        );
        let stride = total / 100 + 1;
        if (before + steps) / stride != before / stride
            && let Ok(name) = self.name.lock()
        {
            (self.report)(&name, before + steps, total);
        }
    }
}
