//! Shell completions and the man page, from the definitions of the arguments.

use std::io::{self, Write};

use clap::CommandFactory;
use clap_complete::Shell;
use clap_mangen::Man;

use super::args::Arguments;

pub fn completions(shell: Shell, out: &mut dyn Write) -> io::Result<()> {
    // The generator panics when it cannot write.
    let mut text = Vec::new();
    clap_complete::generate(shell, &mut Arguments::command(), "rlck", &mut text);
    out.write_all(&text)
}

/// One page, with a part for each command.
pub fn page(out: &mut dyn Write) -> io::Result<()> {
    let mut program = Arguments::command().disable_help_subcommand(true);
    program.build();
    let whole = Man::new(program.clone());
    whole.render_title(out)?;
    whole.render_name_section(out)?;
    whole.render_synopsis_section(out)?;
    writeln!(
        out,
        ".SH EXIT STATUS\n{}",
        program.get_after_help().unwrap_or_default()
    )?;
    for command in program.get_subcommands() {
        let (own, mut text) = (Man::new(command.clone()), Vec::new());
        writeln!(
            out,
            ".SH RLCK {}\n{}",
            command.get_name().to_uppercase(),
            command.get_about().unwrap_or_default()
        )?;
        own.render_synopsis_section(&mut text)?;
        own.render_options_section(&mut text)?;
        out.write_all(
            String::from_utf8_lossy(&text)
                .replace("\n.SH ", "\n.SS ")
                .as_bytes(),
        )?;
    }
    Ok(())
}
