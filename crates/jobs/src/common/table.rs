//! Writes rows of results as CSV.

use anyhow::{Context, Result};
use serde::Serialize;
use serde_json::Value;

/// Each of `columns` names a field of the rows' JSON. A nested one is `header=path/to/field`.
///
/// Floats have `decimals` places if that is given, and a null is an empty cell.
pub fn csv(rows: impl IntoIterator<Item: Serialize>, columns: &[&str], decimals: Option<usize>) -> Result<String> {
    let columns: Vec<_> = columns.iter().map(|column| column.split_once('=').unwrap_or((column, column))).collect();
    let pointers: Vec<_> = columns.iter().map(|(_, path)| format!("/{path}")).collect();

    let mut writer = csv::Writer::from_writer(Vec::new());
    writer.write_record(columns.iter().map(|(header, _)| header))?;
    for row in rows {
        let row = serde_json::to_value(row)?;
        for pointer in &pointers {
            let value = row.pointer(pointer).with_context(|| format!("a row has no field {pointer}"))?;
            writer.write_field(cell(value, decimals))?;
        }
        writer.write_record(None::<&str>)?;
    }
    Ok(String::from_utf8(writer.into_inner()?)?)
}

fn cell(value: &Value, decimals: Option<usize>) -> String {
    match (value, value.as_f64().filter(|_| value.is_f64()), decimals) {
        (Value::Null, ..) => String::new(),
        // The quote makes a spreadsheet show the text, and never run it as a formula.
        (Value::String(text), ..) if text.trim_start().starts_with(['=', '+', '-', '@']) => format!("'{text}"),
        (Value::String(text), ..) => text.clone(),
        (_, Some(number), Some(decimals)) => format!("{number:.decimals$}"),
        (_, Some(number), None) => number.to_string(),
        _ => value.to_string(),
    }
}

#[cfg(test)]
mod tests {
    use serde_json::json;

    #[test]
    fn text_stays_text_and_nested_fields_are_found() {
        let rows = [json!({"name": "=1+1, \"x\"", "at": [0.5, 2], "score": null})];
        let text = super::csv(&rows, &["name", "x=at/0", "y=at/1", "score"], Some(2)).unwrap();
        assert_eq!(text, "name,x,y,score\n\"'=1+1, \"\"x\"\"\",0.50,2,\n");
        assert!(super::csv(&rows, &["missing"], None).is_err());
    }
}
