//! Reads the file that its argument names, and prints what it holds and how long that took.

use std::time::Instant;

use lire_io::{Bytes, Reader};

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let path = std::env::args_os().nth(1).ok_or("usage: load FILE")?;
    let start = Instant::now();
    let table = Reader::new().read(path)?;
    table.notes().iter().for_each(|note| println!("{note}"));
    let array = table.into_array()?;
    let (rows, cols, size) = (array.rows(), array.cols(), Bytes(array.memory()));
    println!("{rows} × {cols}, {size}, in {:.2?}", start.elapsed());
    Ok(())
}
