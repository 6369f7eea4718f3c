//! Options that give each row or each feature a label or a number, in a list or a file.

use std::path::Path;

use lire::{Cell, Column, DataFrame, Level, Result};
use lire_core::bail;
use lire_io::Reader;
use lire_io::escape::quoted;

use crate::features::Features;

/// A file's one column, or one row, of `count` values. Whether its first is a header follows from that.
pub fn for_each_row(source: &str, count: usize, reader: Reader) -> Result<Column> {
    let frame = reader.expect_rows(count).read_frame(source)?;
    in_order(&frame, count, "rows")
}

/// The same for the rows of a table. The same labels in another order are an error.
pub fn beside(table: &DataFrame, path: &Path, reader: Reader) -> Result<Column> {
    let frame = reader.expect_rows(table.rows()).read_frame(path)?;
    if let (Some(ours), Some(theirs)) = (table.row_labels(), frame.row_labels()) {
        let [ours, theirs] = [ours, theirs].map(|all| all.iter().map(String::as_str).collect());
        super::check_order(ours, theirs, "values")?;
    }
    in_order(&frame, table.rows(), "rows")
}

fn in_order(frame: &DataFrame, count: usize, what: &str) -> Result<Column> {
    let cells: Vec<Cell<'_>> = match (frame.columns(), frame.rows()) {
        ([column], rows) if rows + 1 == count && frame.has_header() => {
            [Cell::Text(column.name())].into_iter().chain(column.cells()).collect()
        }
        ([column], rows) if rows == count + 1 && !frame.has_header() => {
            column.cells().skip(1).collect()
        }
        ([column], _) => column.cells().collect(),
        ([_, column], _) if frame.row_labels().is_some() => column.cells().collect(),
        (columns, 1) => columns.iter().map(|column| column.cell(0)).collect(),
        (columns, _) => bail!(Shape, "the file has {} columns, not one", columns.len()),
    };
    counted(cells, count, what)
}

fn counted(cells: Vec<Cell<'_>>, count: usize, what: &str) -> Result<Column> {
    if cells.len() != count {
        bail!(Shape, "there are {} values for {count} {what}", cells.len());
    }
    Ok(Column::from_cells("", cells))
}

/// Features with their values: one for each in order, or by name for any of them.
fn for_features(source: &str, features: &Features, reader: Reader) -> Result<Vec<(usize, Level)>> {
    let (count, is_list) =
        (features.count, !Path::new(source).exists() && source.contains([',', '=']));
    let (frame, pairs): (DataFrame, Option<Vec<_>>);
    let named: Vec<(String, Cell<'_>)> = if is_list {
        pairs = source.split(',').map(|item| item.rsplit_once('=')).collect();
        match pairs {
            Some(pairs) => pairs.into_iter().map(|(k, v)| (k.to_owned(), Cell::Text(v))).collect(),
            None => {
                let cells = source.split(',').map(Cell::Text).collect();
                return present(0.., &counted(cells, count, "features")?, features);
            }
        }
    } else {
        frame = reader.row_labels(false).expect_rows(count).read_frame(source)?;
        let is_feature =
            |column: &Column| frame.has_header() && features.find(column.name()).is_ok();
        match frame.columns() {
            all if frame.rows() == 1 && all.iter().all(is_feature) => {
                all.iter().map(|column| (column.name().to_owned(), column.cell(0))).collect()
            }
            [names, values] => {
                let name =
                    |cell: Cell<'_>| cell.level().map_or(String::new(), |name| name.to_string());
                let mut rows: Vec<_> = names.cells().map(name).zip(values.cells()).collect();
                // Between two columns of text, only the names tell a header from a first row.
                if is_feature(names) {
                    rows.insert(0, (names.name().to_owned(), Cell::Text(values.name())));
                } else if !frame.has_header() && features.find(&rows[0].0).is_err() {
                    rows.remove(0);
                }
                rows
            }
            _ => return present(0.., &in_order(&frame, count, "features")?, features),
        }
    };
    let found: Vec<usize> =
        named.iter().map(|(name, _)| features.find(name)).collect::<Result<_>>()?;
    let mut seen = std::collections::HashSet::new();
    if let Some(&twice) = found.iter().find(|&&feature| !seen.insert(feature)) {
        bail!(InvalidArgument, "feature {} is listed twice", quoted(&features.label(twice)));
    }
    present(found, &Column::from_cells("", named.iter().map(|pair| pair.1)), features)
}

fn present(
    indices: impl IntoIterator<Item = usize>,
    values: &Column,
    features: &Features,
) -> Result<Vec<(usize, Level)>> {
    let pair = |(feature, cell): (usize, Cell<'_>)| match cell.level() {
        Some(level) => Ok((feature, level)),
        None => bail!(Format, "feature {} has no value", quoted(&features.label(feature))),
    };
    indices.into_iter().zip(values.cells()).map(pair).collect()
}

/// The features that `--groups` labels.
pub fn groups(source: &str, features: &Features, reader: Reader) -> Result<Vec<(usize, String)>> {
    let labelled = for_features(source, features, reader).map_err(|error| error.at("--groups"))?;
    Ok(labelled.into_iter().map(|(feature, label)| (feature, label.to_string())).collect())
}

/// The features that `--penalty-weights` weighs.
pub fn penalty_weights(
    source: &str,
    features: &Features,
    reader: Reader,
) -> Result<Vec<(usize, f64)>> {
    let weight = |(feature, value): (usize, Level)| match value.cell().number() {
        Some(weight) if weight >= 0.0 => Ok((feature, weight)),
        _ => {
            let (name, value) = (quoted(&features.label(feature)), quoted(&value.to_string()));
            bail!(InvalidArgument, "feature {name} has {value}, not a finite number of at least 0")
        }
    };
    let weights = for_features(source, features, reader)
        .and_then(|all| all.into_iter().map(weight).collect());
    weights.map_err(|error| error.at("--penalty-weights"))
}
