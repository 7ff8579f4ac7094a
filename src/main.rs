//! The `rlck` program: a command line, in `cli`, over the library of the same name.

mod cli;

/// The program uses mimalloc because meshing a block makes millions of small allocations, on all
/// threads.
#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

fn main() -> std::process::ExitCode {
    cli::run()
}
