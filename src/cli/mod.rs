//! Arguments, progress, messages and exit status. Everything else is the library's.

mod args;
mod bar;
mod manual;
mod outcome;
mod output;
mod summary;

use std::io::{self, Write};
use std::path::{Path, PathBuf};
use std::process::ExitCode;

use clap::Parser;
use rlck::{Error, Layout, Progress, Result, Stack};

use args::{
    Command, Common, Deembed, Extract, Format, Process, Rules, Run, Screen, Spiral, Sweep, Tech,
    Transient, misuse,
};
use outcome::Outcome;
use output::Pending;

/// The exit status of a screen that a net fails.
const GATE_FAILED: u8 = 3;

pub fn run() -> ExitCode {
    let done = |()| ExitCode::SUCCESS;
    let result = match args::Arguments::parse().command {
        Command::Extract(arguments) => extract(&arguments).map(done),
        Command::Sweep(arguments) => sweep(&arguments).map(done),
        Command::Transient(arguments) => transient(&arguments).map(done),
        Command::Screen(arguments) => screen(&arguments),
        Command::Rules(arguments) => rules(&arguments).map(done),
        Command::Deembed(arguments) => deembed(&arguments).map(done),
        Command::Spiral(arguments) => spiral(&arguments).map(done),
        Command::Tech(arguments) => tech(&arguments).map(done),
        Command::Completions { shell } => print(|out| manual::completions(shell, out)).map(done),
        Command::Man => print(manual::page).map(done),
    };
    result.unwrap_or_else(|error| {
        say(&format!(
            "error: {}\n",
            summary::printable(&error.to_string())
        ));
        ExitCode::FAILURE
    })
}

/// Unlike `eprint!`, this does not panic when standard error is closed.
fn say(text: &str) {
    let _ = io::stderr().write_all(text.as_bytes());
}

fn print(write: impl FnOnce(&mut dyn Write) -> io::Result<()>) -> Result<()> {
    match write(&mut io::stdout().lock()) {
        // A reader that has seen enough, as `head` has, is no failure.
        Err(source) if source.kind() != io::ErrorKind::BrokenPipe => Err(Error::Io {
            path: "standard output".into(),
            source,
        }),
        _ => Ok(()),
    }
}

fn extract(arguments: &Extract) -> Result<()> {
    let (standard, options) = (
        arguments.outputs.is_empty().then_some(Format::Spice),
        arguments.options(),
    );
    let mut targets = arguments.outputs.clone();
    for (_, format) in targets
        .iter_mut()
        .filter(|target| matches!(target.1, Format::Spef(_)))
    {
        *format = Format::Spef(arguments.spef_inductance);
    }
    let has_spef = targets
        .iter()
        .any(|target| matches!(target.1, Format::Spef(_)));
    if arguments.spef_inductance && (!has_spef || options.model == rlck::Model::Rc) {
        misuse("--spef-inductance needs an output that ends in .spef, and a model with inductance");
    }
    if has_spef && arguments.lvsdb.is_some() {
        misuse("SPEF cannot hold devices; leave out --lvsdb, or write a deck");
    }
    let inputs = arguments
        .cell_spice
        .iter()
        .chain(&arguments.gates.table)
        .chain(&arguments.lvsdb);
    on_layout(
        &arguments.common,
        inputs,
        targets,
        standard,
        |layout, stack, progress| rlck::extract_with_progress(layout, stack, &options, progress),
    )?;
    warn_of_wafer(&arguments.common.process, options.substrate);
    Ok(())
}

fn warn_of_wafer(process: &Process, substrate: rlck::SubstrateModel) {
    if process.changes_wafer() && substrate != rlck::SubstrateModel::Lossy {
        say(
            "warning[wafer-unused]: silicon is an ideal ground here; extract and transient take --substrate lossy\n",
        );
    }
}

fn sweep(arguments: &Sweep) -> Result<()> {
    let ports = arguments.ports.len();
    // Readers take the number of ports from the extension.
    if let Some((path, _)) = arguments
        .outputs
        .iter()
        .find(|output| matches!(output.1, Format::Touchstone(n) if n != ports))
    {
        misuse(&format!(
            "{}: the extension for {} is .s{ports}p",
            path.display(),
            summary::count(ports, "port")
        ));
    }
    let targets = arguments
        .outputs
        .iter()
        .cloned()
        .chain(arguments.spice.clone().map(|path| (path, Format::Spice)))
        .collect();
    let standard = (arguments.outputs.is_empty() && arguments.compare.is_none())
        .then_some(Format::Touchstone(ports));
    on_layout(
        &arguments.common,
        &arguments.compare,
        targets,
        standard,
        |layout, stack, progress| {
            rlck::sweep_with_progress(layout, stack, &arguments.options(), progress)
        },
    )
    .map(drop)
}

fn transient(arguments: &Transient) -> Result<()> {
    let (standard, options) = (
        arguments.outputs.is_empty().then_some(Format::Csv),
        arguments.options(),
    );
    on_layout(
        &arguments.common,
        [],
        arguments.outputs.clone(),
        standard,
        |layout, stack, progress| rlck::transient(layout, stack, &options, progress),
    )?;
    warn_of_wafer(&arguments.common.process, options.extraction.substrate);
    Ok(())
}

fn screen(arguments: &Screen) -> Result<ExitCode> {
    let (standard, options) = (
        (!arguments.common.run.quiet).then_some(Format::Text),
        arguments.options(),
    );
    let inputs = options.surface.iter().chain(&options.drivers.table);
    let (screen, _) = on_layout(
        &arguments.common,
        inputs,
        arguments.outputs.clone(),
        standard,
        |layout, stack, progress| {
            Ok((
                rlck::screen(layout, stack, &options, progress)?,
                arguments.rows,
            ))
        },
    )?;
    warn_of_wafer(&arguments.common.process, rlck::SubstrateModel::Ground);
    let Some(limit) = arguments.fail_above else {
        return Ok(ExitCode::SUCCESS);
    };
    let failed: Vec<&String> = screen
        .report()
        .nets
        .iter()
        .filter(|net| net.fails(limit, arguments.ignore_below.unwrap_or(0.0)))
        .map(|net| &net.net)
        .collect();
    if failed.is_empty() {
        return Ok(ExitCode::SUCCESS);
    }
    let (count, percent) = (summary::count(failed.len(), "net"), (100.0 * limit) as f32);
    say(&format!(
        "failed: {count} above {percent}% or not judged: {}\n",
        summary::first_few(failed.into_iter())
    ));
    Ok(GATE_FAILED.into())
}

fn rules(arguments: &Rules) -> Result<()> {
    let standard = (!arguments.run.quiet).then_some(Format::Text);
    on_stack(
        (&arguments.process, &arguments.run),
        [],
        arguments.outputs.clone(),
        standard,
        |stack, progress| rlck::rules(stack, &arguments.options(), progress),
    )?;
    warn_of_wafer(&arguments.process, rlck::SubstrateModel::Ground);
    Ok(())
}

fn deembed(arguments: &Deembed) -> Result<()> {
    let inputs = [&arguments.file]
        .into_iter()
        .chain(&arguments.layout)
        .map(PathBuf::as_path)
        .chain(arguments.tech.iter().map(Path::new));
    let standard = (!arguments.run.quiet).then_some(Format::Text);
    perform(
        &arguments.run,
        inputs,
        arguments.outputs.clone(),
        standard,
        |progress| rlck::deembed(&arguments.file, &arguments.options()?, progress),
    )
    .map(drop)
}

fn spiral(arguments: &Spiral) -> Result<()> {
    let work =
        |stack: &Stack, progress: Progress| rlck::spiral(stack, &arguments.options(), progress);
    on_stack(
        (&arguments.process, &arguments.run),
        [],
        vec![arguments.output.clone()],
        None,
        work,
    )
    .map(drop)
}

/// [`on_stack`], for work on a layout.
fn on_layout<'a, T: Outcome>(
    common: &'a Common,
    inputs: impl IntoIterator<Item = &'a PathBuf>,
    targets: Vec<(PathBuf, Format)>,
    standard: Option<Format>,
    work: impl FnOnce(&Layout, &Stack, Progress) -> Result<T>,
) -> Result<&'static T> {
    let inputs = [&common.layout]
        .into_iter()
        .chain(&common.lefs)
        .chain(&common.def)
        .chain(inputs);
    on_stack(
        (&common.process, &common.run),
        inputs,
        targets,
        standard,
        |stack, progress| {
            let layout = Box::leak(Box::new(Layout::read_with_lef(
                &common.layout,
                common.top.as_deref(),
                &common.lefs,
            )?));
            common
                .def
                .iter()
                .try_for_each(|def| layout.name_from_def(def))?;
            work(layout, stack, progress)
        },
    )
}

/// [`perform`], for work on a stack.
fn on_stack<'a, T: Outcome>(
    (process, run): (&Process, &Run),
    inputs: impl IntoIterator<Item = &'a PathBuf>,
    targets: Vec<(PathBuf, Format)>,
    standard: Option<Format>,
    work: impl FnOnce(&Stack, Progress) -> Result<T>,
) -> Result<&'static T> {
    let inputs: Vec<&Path> = inputs.into_iter().map(PathBuf::as_path).collect();
    perform(
        run,
        inputs.into_iter().chain([process.tech.as_ref()]),
        targets,
        standard,
        |progress| work(&process.stack()?, progress),
    )
}

/// Does the work, and writes all `targets` or none. `standard` goes to standard output. The process ends after this, and
/// freeing a block's millions of pieces one by one would only delay that.
fn perform<'a, T: Outcome>(
    run: &Run,
    inputs: impl Iterator<Item = &'a Path>,
    mut targets: Vec<(PathBuf, Format)>,
    standard: Option<Format>,
    work: impl FnOnce(Progress) -> Result<T>,
) -> Result<&'static T> {
    targets.extend(run.report.clone().map(|path| (path, Format::Report)));
    targets.extend(run.html.clone().map(|path| (path, Format::Html)));
    output::check_distinct(
        targets.iter().map(|target| target.0.as_path()),
        &inputs.collect::<Vec<_>>(),
    )?;
    output::clean_up_on_interrupt();
    // A folder that cannot be written is better found before the work than after it.
    targets
        .iter()
        .try_for_each(|(path, _)| Pending::new(path).map(drop))?;

    let pool = rayon::ThreadPoolBuilder::new()
        .num_threads(run.threads.map_or(0, usize::from))
        .use_current_thread();
    pool.build_global()
        .map_err(|error| Error::Input(format!("cannot start threads: {error}")))?;
    let bar = bar::Bar::new(!run.quiet, run.progress);
    let outcome = &*Box::leak(Box::new(work(&|stage: &str, done, total| {
        bar.show(stage, done, total)
    })?));

    let written = |(path, format): &(PathBuf, Format)| {
        Pending::new(path)?.fill(|mut file| outcome.write(*format, &mut file))
    };
    let all = targets
        .iter()
        .enumerate()
        .inspect(|(k, _)| bar.show("writing", *k, targets.len()))
        .map(|own| written(own.1));
    Pending::publish(all.collect::<Result<_>>()?)?;
    drop(bar);
    standard.map_or(Ok(()), |format| print(|out| outcome.write(format, out)))?;
    if !run.quiet {
        say(&outcome.summary());
    }
    say(&summary::warnings(outcome.warnings()));
    Ok(outcome)
}

fn tech(arguments: &Tech) -> Result<()> {
    let text = match (&arguments.stack, arguments.json) {
        _ if arguments.schema => Stack::SCHEMA.into(),
        (None, _) => {
            let line = |name: &str| Ok(format!("{name:<16}{}\n", Stack::load(name)?.description()));
            Stack::built_in_names()
                .into_iter()
                .map(line)
                .collect::<Result<String>>()?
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
    print(|out| out.write_all(text.as_bytes()))
}
