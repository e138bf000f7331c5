//! Formats the short table of results that each `viewcast eval` subcommand prints.

const MAX_ROWS: usize = 10;

/// Lists the first few rows as CSV, numbered from 0, after a blank line.
pub fn first_rows(header: &str, rows: impl ExactSizeIterator<Item = String>) -> String {
    let count = rows.len();
    let mut text = format!("\n{header}\n");
    for (index, row) in rows.take(MAX_ROWS).enumerate() {
        text += &format!("{index},{row}\n");
    }
    if count > MAX_ROWS {
        text += &format!("and {} more; --json or --out gives them all\n", count - MAX_ROWS);
    }
    text
}
