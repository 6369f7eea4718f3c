//! The `lire` command.

fn main() -> std::process::ExitCode {
    lire_cli::main()
}
