//! The `lire` command again, under a name of its own: Cargo gives a test only the binaries of its
//! own package.

fn main() -> std::process::ExitCode {
    lire_cli::main()
}
