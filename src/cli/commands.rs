//! One function for each subcommand. It checks the arguments that must agree with each other, lists
//! the files that are read and written, and runs the library's function as a [`Job`].
//!
//! A *deck* is the extracted SPICE subcircuit. The *stack* describes the layers of the process.

use std::path::PathBuf;
use std::process::ExitCode;

use rlck::report::Screening;
use rlck::{Error, Model, Result, Stack, SubstrateModel};

use super::args::{self, Format, OutputFile, Process, usage_error};
use super::console::{print_to_stderr, write_to_stdout};
use super::job::Job;
use super::outcome::ScreenTable;
use super::summary;

/// The exit status of `rlck screen` when a net fails `--fail-above`.
const NET_FAILED_STATUS: u8 = 3;

/// Runs `rlck extract`. Without `-o`, the deck goes to standard output. Arguments that contradict
/// each other end the process with status 2.
pub fn extract(arguments: &args::Extract) -> Result<()> {
    let options = arguments.options();

    let mut outputs = arguments.outputs.clone();
    let mut has_spef = false;
    for output in &mut outputs {
        if let Format::Spef { with_inductors } = &mut output.format {
            *with_inductors = arguments.spef_inductance;
            has_spef = true;
        }
    }
    if arguments.spef_inductance && (!has_spef || options.model == Model::Rc) {
        usage_error(
            "--spef-inductance needs an output that ends in .spef, and a model with inductance",
        );
    }
    if has_spef && arguments.lvsdb.is_some() {
        usage_error("SPEF cannot hold devices; leave out --lvsdb, or write a deck");
    }

    let mut inputs = arguments.cell_spice.clone();
    inputs.extend(arguments.gates.table.clone());
    inputs.extend(arguments.lvsdb.clone());
    let job = Job {
        inputs,
        outputs,
        stdout_format: arguments.outputs.is_empty().then_some(Format::Spice),
    };
    job.run_on_layout(&arguments.common, |layout, stack, progress| {
        rlck::extract_with_progress(layout, stack, &options, progress)
    })?;

    warn_if_wafer_unused(&arguments.common.process, options.substrate);
    Ok(())
}

/// Runs `rlck sweep`. Without `-o` or `--compare`, Touchstone goes to standard output. A Touchstone
/// extension for the wrong number of ports ends the process with status 2.
pub fn sweep(arguments: &args::Sweep) -> Result<()> {
    let ports = arguments.ports.len();
    for output in &arguments.outputs {
        // Readers of Touchstone take the number of ports from the extension.
        if matches!(output.format, Format::Touchstone { ports: named } if named != ports) {
            usage_error(&format!(
                "{}: the extension for {} is .s{ports}p",
                output.path.display(),
                summary::count(ports, "port")
            ));
        }
    }

    let mut outputs = arguments.outputs.clone();
    if let Some(path) = &arguments.spice {
        outputs.push(OutputFile::new(path, Format::Spice));
    }
    let uses_stdout = arguments.outputs.is_empty() && arguments.compare.is_none();
    let job = Job {
        inputs: arguments.compare.iter().cloned().collect(),
        outputs,
        stdout_format: uses_stdout.then_some(Format::Touchstone { ports }),
    };
    job.run_on_layout(&arguments.common, |layout, stack, progress| {
        rlck::sweep_with_progress(layout, stack, &arguments.options(), progress)
    })?;
    Ok(())
}

/// Runs `rlck transient`. Without `-o`, the waveforms go to standard output.
pub fn transient(arguments: &args::Transient) -> Result<()> {
    let options = arguments.options();
    let job = Job {
        inputs: Vec::new(),
        outputs: arguments.outputs.clone(),
        stdout_format: arguments.outputs.is_empty().then_some(Format::Csv),
    };
    job.run_on_layout(&arguments.common, |layout, stack, progress| {
        rlck::transient(layout, stack, &options, progress)
    })?;

    warn_if_wafer_unused(&arguments.common.process, options.extraction.substrate);
    Ok(())
}

/// Runs `rlck screen`, and returns the exit status, which tells whether a net fails `--fail-above`.
pub fn screen(arguments: &args::Screen) -> Result<ExitCode> {
    let options = arguments.options();
    let inputs = options.surface.iter().chain(&options.drivers.table);
    let job = Job {
        inputs: inputs.cloned().collect(),
        outputs: arguments.outputs.clone(),
        stdout_format: summary_unless_quiet(&arguments.common.run),
    };
    let table = job.run_on_layout(&arguments.common, |layout, stack, progress| {
        Ok(ScreenTable {
            screen: rlck::screen(layout, stack, &options, progress)?,
            max_rows: arguments.rows,
        })
    })?;
    warn_if_wafer_unused(&arguments.common.process, SubstrateModel::Ground);

    let Some(limit) = arguments.fail_above else {
        return Ok(ExitCode::SUCCESS);
    };
    let min_difference = arguments.ignore_below.unwrap_or(0.0);
    Ok(check_nets(table.screen.report(), limit, min_difference))
}

/// Names the nets that fail on standard error, and returns the exit status.
///
/// A net fails if it could not be judged, or if leaving out inductance changes its delay by more
/// than the fraction `limit` and by at least `min_difference` seconds. For a net that rings, the
/// change at any level from 40% to 60% of the swing counts too.
fn check_nets(report: &Screening, limit: f64, min_difference: f64) -> ExitCode {
    let failed: Vec<&String> = report
        .nets
        .iter()
        .filter(|net| net.fails(limit, min_difference))
        .map(|net| &net.net)
        .collect();
    if failed.is_empty() {
        return ExitCode::SUCCESS;
    }

    let count = summary::count(failed.len(), "net");
    // Single precision hides the rounding of the product: 7%, and not 7.000000000000001%.
    let percent = (100.0 * limit) as f32;
    let names = summary::first_few(failed.into_iter());
    print_to_stderr(&format!(
        "failed: {count} above {percent}% or not judged: {names}\n"
    ));
    NET_FAILED_STATUS.into()
}

/// Runs `rlck rules`.
pub fn rules(arguments: &args::Rules) -> Result<()> {
    let job = Job {
        inputs: Vec::new(),
        outputs: arguments.outputs.clone(),
        stdout_format: summary_unless_quiet(&arguments.run),
    };
    job.run_on_stack(&arguments.process, &arguments.run, |stack, progress| {
        rlck::rules(stack, &arguments.options(), progress)
    })?;

    warn_if_wafer_unused(&arguments.process, SubstrateModel::Ground);
    Ok(())
}

/// Runs `rlck deembed`.
pub fn deembed(arguments: &args::Deembed) -> Result<()> {
    let mut inputs = vec![arguments.file.clone()];
    inputs.extend(arguments.layout.clone());
    inputs.extend(arguments.tech.iter().map(PathBuf::from));
    let job = Job {
        inputs,
        outputs: arguments.outputs.clone(),
        stdout_format: summary_unless_quiet(&arguments.run),
    };
    job.run(&arguments.run, |progress| {
        rlck::deembed(&arguments.file, &arguments.options()?, progress)
    })?;
    Ok(())
}

/// Runs `rlck spiral`.
pub fn spiral(arguments: &args::Spiral) -> Result<()> {
    let job = Job {
        inputs: Vec::new(),
        outputs: vec![arguments.output.clone()],
        stdout_format: None,
    };
    job.run_on_stack(&arguments.process, &arguments.run, |stack, progress| {
        rlck::spiral(stack, &arguments.options(), progress)
    })?;
    Ok(())
}

/// Runs `rlck tech`, which prints the list of built-in stacks, one stack, or the schema of stack
/// files.
pub fn tech(arguments: &args::Tech) -> Result<()> {
    let text = match &arguments.stack {
        _ if arguments.schema => Stack::SCHEMA.into(),
        None => list_built_in_stacks()?,
        Some(name) if arguments.json => built_in_stack_file(name)?,
        Some(name) => Stack::load(name)?.to_string(),
    };
    write_to_stdout(|out| out.write_all(text.as_bytes()))
}

/// One line for each built-in stack, with its name and its description.
fn list_built_in_stacks() -> Result<String> {
    let mut text = String::new();
    for name in Stack::built_in_names() {
        text += &format!("{name:<16}{}\n", Stack::load(name)?.description());
    }
    Ok(text)
}

/// The JSON text of the built-in stack `name`. If there is none, the error lists the valid names.
fn built_in_stack_file(name: &str) -> Result<String> {
    match Stack::built_in_json(name) {
        Some(json) => Ok(json.into()),
        None => Err(Error::Input(format!(
            "{name} is no built-in stack; they are {}",
            Stack::built_in_names().join(", ")
        ))),
    }
}

/// What goes to standard output for a command whose summary is its main result.
fn summary_unless_quiet(run: &args::Run) -> Option<Format> {
    if run.quiet {
        None
    } else {
        Some(Format::Summary)
    }
}

/// Warns if the arguments change the wafer although `substrate` treats it as an ideal ground.
fn warn_if_wafer_unused(process: &Process, substrate: SubstrateModel) {
    if process.changes_wafer() && substrate != SubstrateModel::Lossy {
        print_to_stderr(
            "warning[wafer-unused]: silicon is an ideal ground here; extract and transient take \
             --substrate lossy\n",
        );
    }
}
