//! Reads the file that its argument names, and prints what it holds and how long that took. With
//! `--frame` after the file, it keeps text and prints every column instead.

use std::time::Instant;

use lire_io::{Bytes, Reader};

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let path = std::env::args_os().nth(1).ok_or("usage: load FILE [--frame]")?;
    if std::env::args_os().nth(2).is_some_and(|flag| flag == "--frame") {
        let frame = Reader::new().read_frame(path)?;
        frame.notes().iter().for_each(|note| eprintln!("{note}"));
        for column in frame.columns() {
            println!(
                "{:?}, {:?}: {:?}",
                column.name(),
                column.kind(),
                Vec::from_iter(column.cells())
            );
        }
        return Ok(());
    }
    let start = Instant::now();
    let table = Reader::new().read(path)?;
    table.notes().iter().for_each(|note| eprintln!("{note}"));
    let array = table.into_array()?;
    let (rows, cols, size) = (array.rows(), array.cols(), Bytes(array.memory()));
    println!("{rows} × {cols}, {size}, in {:.2?}", start.elapsed());
    Ok(())
}
