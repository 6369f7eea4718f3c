//! Tells a row whose label starts with `#` from a comment.

use super::record::{Class, Field, Record, median, prevailing};

/// The shape of a table whose first column is text, so that `#7` may be a label there.
pub(super) struct HashLabels {
    width: usize,
    numeric_columns: Vec<usize>,
}

/// Whether a comment starts as a label would, with no space after its `#`.
pub(super) fn may_be_row(comment: &Record) -> bool {
    let Some(&Field::Text(start, _)) = comment.fields.first() else { return false };
    comment.len() > 1 && comment.bytes[..start].ends_with(b"#")
}

impl HashLabels {
    pub fn of(sample: &[Record]) -> Option<Self> {
        if !sample.iter().any(|record| record.class(0) == Class::Text) {
            return None;
        }
        let plain: Vec<&Record> = sample.iter().filter(|record| !record.comment).collect();
        // Titles come first, so the later half speaks for the table.
        let body = &plain[plain.len() / 2..];
        let holds = |col: usize, class: Class| prevailing(body.iter().copied(), col) == class;
        let width = median(body.iter().map(|record| record.len()));
        holds(0, Class::Text).then(|| Self {
            width,
            numeric_columns: (1..width).filter(|&col| holds(col, Class::Number)).collect(),
        })
    }

    /// Makes a comment a row of data again if it fits the table, and says whether it did.
    pub fn restore(&self, record: &mut Record) -> bool {
        if !(record.comment && record.len() == self.width && may_be_row(record)) {
            return false;
        }
        let texts = self.numeric_columns.iter().filter(|&&col| record.class(col) == Class::Text);
        if 2 * texts.count() >= self.numeric_columns.len().max(1) {
            return false;
        }
        if let Field::Text(start, _) = &mut record.fields[0] {
            *start -= 1;
        }
        record.comment = false;
        true
    }

    /// Restores the rows of a sample, and shows each to `restored`.
    pub fn restore_all(&self, sample: &mut [Record], mut restored: impl FnMut(&Record)) {
        // With no numbers to check, a comment above the header could pass for a row.
        let top = sample.iter().take_while(|row| row.comment && self.numeric_columns.is_empty());
        let top = top.count();
        for record in &mut sample[top..] {
            if self.restore(record) {
                restored(record);
            }
        }
    }
}
