//! The demo alone.

fn main() -> lire_core::Result<()> {
    print!("{}", lire_demo::Demo::run(0)?);
    Ok(())
}
