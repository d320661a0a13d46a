//! The `jellyfysh` command.

fn main() -> std::process::ExitCode {
    jellyfysh::cli::main()
}
