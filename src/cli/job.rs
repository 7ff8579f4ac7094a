//! The steps that all computing subcommands share: check the output paths, start the threads, do
//! the work under a progress bar, write the files, and print the summary and the warnings.

use std::path::PathBuf;

use rlck::{Error, Layout, Progress, Result, Stack};

use super::args::{Common, Format, OutputFile, Process, Run};
use super::console::{print_to_stderr, write_to_stdout};
use super::interrupt;
use super::outcome::Outcome;
use super::output::{self, PendingFile};
use super::progress::ProgressDisplay;
use super::summary;

/// What one run of a subcommand reads and writes, apart from the files that its shared arguments
/// name, such as the layout, the stack and the report.
pub struct Job {
    /// The files that are read, and that no output may therefore overwrite.
    pub inputs: Vec<PathBuf>,
    pub outputs: Vec<OutputFile>,
    /// The format in which the result goes to standard output, if it does.
    pub stdout_format: Option<Format>,
}

impl Job {
    /// Runs the job like [`Self::run`], and gives `work` the layout and the stack that `common`
    /// names.
    pub fn run_on_layout<T: Outcome>(
        mut self,
        common: &Common,
        work: impl FnOnce(&Layout, &Stack, Progress) -> Result<T>,
    ) -> Result<&'static T> {
        self.inputs.push(common.layout.clone());
        self.inputs.extend_from_slice(&common.lefs);
        self.inputs.extend(common.def.clone());

        self.run_on_stack(&common.process, &common.run, |stack, progress| {
            let layout =
                Layout::read_with_lef(&common.layout, common.top.as_deref(), &common.lefs)?;
            let layout = keep_until_exit(layout);
            if let Some(def) = &common.def {
                layout.name_from_def(def)?;
            }
            work(layout, stack, progress)
        })
    }

    /// Runs the job like [`Self::run`], and gives `work` the stack that `process` describes.
    pub fn run_on_stack<T: Outcome>(
        mut self,
        process: &Process,
        run: &Run,
        work: impl FnOnce(&Stack, Progress) -> Result<T>,
    ) -> Result<&'static T> {
        // The stack describes the process. If this is a built-in name and no file, it is ignored.
        self.inputs.push(PathBuf::from(&process.tech));
        self.run(run, |progress| work(&process.stack()?, progress))
    }

    /// Calls `work`, writes its result to all the outputs or to none, and prints its summary and
    /// warnings. This can be called only once, since it starts the process's thread pool. Only a
    /// failure to rename a finished file can leave some outputs written. The result is returned,
    /// and lives until the process ends.
    pub fn run<T: Outcome>(
        mut self,
        run: &Run,
        work: impl FnOnce(Progress) -> Result<T>,
    ) -> Result<&'static T> {
        if let Some(path) = &run.report {
            self.outputs.push(OutputFile::new(path, Format::Report));
        }
        if let Some(path) = &run.html {
            self.outputs.push(OutputFile::new(path, Format::Html));
        }

        let output_paths = self.outputs.iter().map(|output| output.path.as_path());
        output::check_distinct(output_paths, &self.inputs)?;
        interrupt::install_handlers();
        // A folder that cannot be written is better found before the work than after it.
        for output in &self.outputs {
            drop(PendingFile::new(&output.path)?);
        }

        start_threads(run.threads)?;
        let display = ProgressDisplay::new(!run.quiet, run.progress);
        let outcome = work(&|stage: &str, done, total| display.show(stage, done, total))?;
        let outcome: &T = keep_until_exit(outcome);
        self.write_files(outcome, &display)?;
        // This clears the bar from the terminal.
        drop(display);

        if let Some(format) = self.stdout_format {
            write_to_stdout(|out| outcome.write(format, out))?;
        }
        if !run.quiet {
            print_to_stderr(&outcome.summary());
        }
        print_to_stderr(&summary::warnings(outcome.warnings()));
        Ok(outcome)
    }

    /// Writes `outcome` to every output file. None appears until all have been written.
    fn write_files(&self, outcome: &impl Outcome, display: &ProgressDisplay) -> Result<()> {
        let mut written = Vec::new();
        for (index, output) in self.outputs.iter().enumerate() {
            display.show("writing", index, self.outputs.len());
            let pending = PendingFile::new(&output.path)?;
            pending.write(|mut file| outcome.write(output.format, &mut file))?;
            written.push(pending);
        }
        PendingFile::publish_all(written)
    }
}

/// Starts the global pool with so many `threads`, including this one, or with one for each core.
fn start_threads(threads: Option<u16>) -> Result<()> {
    // Zero threads lets rayon choose their number.
    rayon::ThreadPoolBuilder::new()
        .num_threads(threads.map_or(0, usize::from))
        .use_current_thread()
        .build_global()
        .map_err(|error| Error::Input(format!("cannot start threads: {error}")))
}

/// Leaks `value` on purpose. The process ends after one job, and freeing a block's millions of
/// allocations one by one would only delay that.
fn keep_until_exit<T: 'static>(value: T) -> &'static mut T {
    Box::leak(Box::new(value))
}
