//! Shell completions and the man page, both generated from the definitions of the arguments.

use std::io::{self, Write};

use clap::CommandFactory;
use clap_complete::Shell;
use clap_mangen::Man;

use super::args::Arguments;

/// Writes the script that makes `shell` complete rlck's subcommands and options.
pub fn write_completions(shell: Shell, out: &mut dyn Write) -> io::Result<()> {
    // The generator panics when it cannot write, so it writes to memory first.
    let mut script = Vec::new();
    clap_complete::generate(shell, &mut Arguments::command(), "rlck", &mut script);
    out.write_all(&script)
}

/// Writes the man page in roff. It is a single page, with a section for each subcommand.
pub fn write_man_page(out: &mut dyn Write) -> io::Result<()> {
    let mut program = Arguments::command().disable_help_subcommand(true);
    program.build();

    let page = Man::new(program.clone());
    page.render_title(out)?;
    page.render_name_section(out)?;
    page.render_synopsis_section(out)?;
    let exit_statuses = program.get_after_help().unwrap_or_default();
    writeln!(out, ".SH EXIT STATUS\n{exit_statuses}")?;

    for subcommand in program.get_subcommands() {
        write_subcommand_section(subcommand, out)?;
    }
    Ok(())
}

/// Writes the section of the man page that gives one subcommand's purpose, synopsis and options.
fn write_subcommand_section(subcommand: &clap::Command, out: &mut dyn Write) -> io::Result<()> {
    let name = subcommand.get_name().to_uppercase();
    let purpose = subcommand.get_about().unwrap_or_default();
    writeln!(out, ".SH RLCK {name}\n{purpose}")?;

    let page = Man::new(subcommand.clone());
    let mut roff = Vec::new();
    page.render_synopsis_section(&mut roff)?;
    page.render_options_section(&mut roff)?;

    // The generator's sections (`.SH`) become subsections (`.SS`) of this one.
    let nested = String::from_utf8_lossy(&roff).replace("\n.SH ", "\n.SS ");
    out.write_all(nested.as_bytes())
}
