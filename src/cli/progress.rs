//! The display of progress on standard error: a bar for a person, or lines for a script.

use std::time::{Duration, Instant};

use indicatif::{ProgressBar, ProgressStyle};

use super::console::print_to_stderr;

/// The bar appears only after this time, so that a short run shows none.
const BAR_DELAY: Duration = Duration::from_millis(300);

/// Shows how far the work has got. Dropping it clears the bar from the terminal.
pub struct ProgressDisplay {
    started: Instant,
    /// The bar, which is hidden if it is not wanted or standard error is not a terminal.
    bar: ProgressBar,
    /// Whether each update is printed as a line, `progress DONE TOTAL STAGE`, for a script to read.
    as_lines: bool,
}

impl ProgressDisplay {
    /// A display that prints lines if `as_lines`, and otherwise draws a bar if `with_bar`.
    pub fn new(with_bar: bool, as_lines: bool) -> Self {
        let style = ProgressStyle::with_template("{msg:16} [{bar:40}] {percent:>3}%  {elapsed}")
            .unwrap_or(ProgressStyle::default_bar())
            .progress_chars("=> ");
        let bar = if with_bar && !as_lines {
            ProgressBar::no_length()
        } else {
            ProgressBar::hidden()
        };
        Self {
            started: Instant::now(),
            bar: bar.with_style(style),
            as_lines,
        }
    }

    /// Shows that `done` of the `total` steps of `stage` are complete.
    pub fn show(&self, stage: &str, done: usize, total: usize) {
        if self.as_lines {
            print_to_stderr(&format!("progress {done} {total} {stage}\n"));
        } else if self.started.elapsed() > BAR_DELAY {
            self.bar.set_length(total as u64);
            self.bar.set_position(done as u64);
            self.bar.set_message(stage.to_owned());
        }
    }
}

impl Drop for ProgressDisplay {
    fn drop(&mut self) {
        self.bar.finish_and_clear();
    }
}
