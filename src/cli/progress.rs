//! A progress bar on a terminal, once the work has lasted long enough to need one.

use std::time::{Duration, Instant};

use indicatif::{ProgressBar, ProgressStyle};

const PATIENCE: Duration = Duration::from_millis(300);

pub struct Bar {
    started: Instant,
    bar: ProgressBar,
    /// Whether a script reads the progress.
    as_lines: bool,
}

impl Bar {
    pub fn new(wanted: bool, as_lines: bool) -> Self {
        let style = ProgressStyle::with_template("{msg:16} [{bar:40}] {percent:>3}%  {elapsed}");
        let bar = if wanted && !as_lines {
            ProgressBar::no_length()
        } else {
            ProgressBar::hidden()
        };
        Self {
            started: Instant::now(),
            as_lines,
            bar: bar.with_style(
                style
                    .unwrap_or(ProgressStyle::default_bar())
                    .progress_chars("=> "),
            ),
        }
    }

    pub fn show(&self, stage: &str, done: usize, total: usize) {
        if self.as_lines {
            super::say(&format!("progress {done} {total} {stage}\n"));
        } else if self.started.elapsed() > PATIENCE {
            self.bar.set_length(total as u64);
            self.bar.set_position(done as u64);
            self.bar.set_message(stage.to_owned());
        }
    }
}

impl Drop for Bar {
    fn drop(&mut self) {
        self.bar.finish_and_clear();
    }
}
