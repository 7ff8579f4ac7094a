//! Arguments, progress, messages and exit status. Everything else is the library's.

mod args;
mod bar;
mod output;
mod quantity;
mod summary;

use std::io::{self, Write};
use std::process::ExitCode;

use clap::Parser;
use rlck::{Error, Layout, Result, Stack};

use args::{Command, Extract, Format, Tech};
use output::Pending;

pub fn run() -> ExitCode {
    let result = match args::Arguments::parse().command {
        Command::Extract(arguments) => extract(&arguments),
        Command::Tech(arguments) => tech(&arguments),
    };
    match result {
        // A reader that has seen enough, as `head` has, is no failure.
        Err(Error::Io { source, .. }) if source.kind() == io::ErrorKind::BrokenPipe => ExitCode::SUCCESS,
        Err(error) => {
            say(&format!("error: {}\n", summary::printable(&error.to_string())));
            ExitCode::FAILURE
        }
        Ok(()) => ExitCode::SUCCESS,
    }
}

/// Unlike `eprint!`, this does not panic when standard error is closed.
fn say(text: &str) {
    let _ = io::stderr().write_all(text.as_bytes());
}

fn on_standard_output(source: io::Error) -> Error {
    Error::Io { path: "standard output".into(), source }
}

fn extract(arguments: &Extract) -> Result<()> {
    let report = arguments.report.iter().map(|path| (path, Format::Report));
    let targets: Vec<_> = arguments.outputs.iter().map(|(path, format)| (path, *format)).chain(report).collect();
    output::check_distinct(
        targets.iter().map(|target| target.0.as_path()),
        &[&arguments.layout, arguments.tech.as_ref()],
    )?;
    // A folder that cannot be written is better found before the work than after it.
    targets.iter().try_for_each(|(path, _)| Pending::new(path).map(drop))?;

    let pool = rayon::ThreadPoolBuilder::new().num_threads(arguments.threads.map_or(0, usize::from)).build();
    let pool = pool.map_err(|error| Error::Input(format!("cannot start threads: {error}")))?;
    let stack = Stack::load(&arguments.tech)?;
    let layout = Layout::read(&arguments.layout, arguments.top.as_deref())?;
    let bar = bar::Bar::new(!arguments.quiet);
    let progress = |stage: &str, done, total| bar.show(stage, done, total);
    let extraction = pool.install(|| rlck::extract_with_progress(&layout, &stack, &arguments.options(), &progress))?;
    drop(bar);

    let written = |(path, format): &(&std::path::PathBuf, Format)| {
        Pending::new(path)?.fill(|file| match format {
            Format::Spice => extraction.write_spice(file),
            Format::Svg => extraction.write_mesh_svg(file),
            Format::Report => extraction.write_report(file),
        })
    };
    targets.iter().map(written).collect::<Result<Vec<Pending>>>()?.into_iter().try_for_each(Pending::publish)?;
    if arguments.outputs.is_empty() {
        extraction.write_spice(io::stdout().lock()).map_err(on_standard_output)?;
    }
    if !arguments.quiet {
        say(&summary::summary(extraction.report()));
    }
    say(&summary::warnings(extraction.report()));
    Ok(())
}

fn tech(arguments: &Tech) -> Result<()> {
    let text = match (&arguments.stack, arguments.json) {
        (None, _) => {
            let line = |name: &str| Ok(format!("{name:<16}{}\n", Stack::load(name)?.description()));
            Stack::built_in_names().into_iter().map(line).collect::<Result<String>>()?
        }
        (Some(name), false) => Stack::load(name)?.to_string(),
        (Some(name), true) => match Stack::built_in_json(name) {
            Some(json) => json.into(),
            None => {
                return Err(Error::Input(format!(
                    "{name} is no built-in stack; they are {}",
                    Stack::built_in_names().join(", ")
                )));
            }
        },
    };
    io::stdout().write_all(text.as_bytes()).map_err(on_standard_output)
}
