//! The columns of a file, by name or index.

use lire::Result;
use lire_io::{Table, find_column};

/// The columns that an answer may use.
pub struct Features {
    pub count: usize,
    pub names: Option<Vec<String>>,
}

impl Features {
    pub fn of(table: &Table) -> Self {
        Self { count: table.cols(), names: table.names().map(<[String]>::to_vec) }
    }

    pub fn find(&self, wanted: &str) -> Result<usize> {
        find_column(self.names.as_deref(), self.count, wanted)
    }

    /// The columns that an option lists. A name with commas in it is tried whole first.
    /// Columns that were set aside as `labels` are passed over.
    pub fn listed(&self, option: &str, lists: &[String], labels: &[String]) -> Result<Vec<usize>> {
        let is_label = |item: &str| {
            item.trim().parse::<usize>().is_err() && find_column(Some(labels), 0, item).is_ok()
        };
        let mut columns = Vec::new();
        for list in lists {
            let whole = list.contains(',') && self.find(list).is_ok();
            for item in list.split(|c| c == ',' && !whole).filter(|item| !item.trim().is_empty()) {
                match self.find(item) {
                    Ok(column) => columns.push(column),
                    Err(_) if is_label(item) => {}
                    Err(error) => return Err(error.at(option)),
                }
            }
        }
        Ok(columns)
    }

    /// The features of `--support`. Numbers are always indices here, as other programs print them.
    pub fn support(&self, lists: &[String]) -> Result<Vec<usize>> {
        let mut support = Vec::new();
        for list in lists {
            let items = list.trim().trim_matches(['[', ']']).split([',', ' ', '\t', '\n', '\r']);
            match items
                .filter(|item| !item.is_empty())
                .map(str::parse)
                .collect::<Result<Vec<usize>, _>>()
            {
                Ok(indices) => support.extend(indices),
                Err(_) => {
                    support.extend(self.listed("--support", std::slice::from_ref(list), &[])?)
                }
            }
        }
        Ok(support)
    }

    pub fn name(&self, feature: usize) -> Option<&str> {
        self.names.as_ref().map(|names| names[feature].as_str())
    }

    /// The name if there is one, or else the index.
    pub fn label(&self, feature: usize) -> String {
        self.name(feature)
            .filter(|name| !name.is_empty())
            .map_or(feature.to_string(), str::to_owned)
    }

    pub fn subset(&self, columns: &[usize]) -> Self {
        let names = |names: &Vec<String>| columns.iter().map(|&col| names[col].clone()).collect();
        Self { count: columns.len(), names: self.names.as_ref().map(names) }
    }
}
