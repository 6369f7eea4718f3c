//! The real data sets, from the folder that `LIRE_SHARED` names.

use std::path::{Path, PathBuf};

use lire::Support;
use lire_io::Reader;

use super::data::Data;

/// Each table's lowest known residual sums of squares at [`SIZES`], with an intercept.
pub const TABLES: [(&str, [f64; 5]); 4] = [
    ("diabetes64", [1416694.0, 1362708.0, 1287879.0, 1205933.0, 1155280.0]),
    ("gasoline", [2.547247, 1.816286, 1.151295, 0.6590134, 0.3508582]),
    ("trim32", [0.6938753, 0.5749416, 0.4671107, 0.3393515, 0.2379427]),
    ("riboflavin", [21.95518, 12.97039, 6.565935, 3.065943, 1.251269]),
];
pub const SIZES: [usize; 5] = [2, 3, 5, 8, 12];

fn path(name: &str) -> PathBuf {
    Path::new(&std::env::var_os("LIRE_SHARED").expect("LIRE_SHARED names the data"))
        .join("data")
        .join(name)
}

pub fn read_columns(path: &Path) -> Vec<Vec<f64>> {
    let array = Reader::new().read(path).unwrap().into_array().unwrap();
    (0..array.cols())
        .map(|col| (0..array.rows()).map(|row| array.get(row, col).unwrap().re).collect())
        .collect()
}

pub fn table(name: &str) -> Data {
    let mut columns = read_columns(&path(&format!("{name}.csv")));
    Data { y: columns.pop().unwrap(), columns, planted: Support::default() }
}

/// The USGS library's 498 mineral spectra, without a signal.
pub fn spectra() -> Data {
    let columns = read_columns(&path("USGS_1995_Library.mat:datalib")).split_off(3);
    Data { columns, y: Vec::new(), planted: Support::default() }
}
