//! Formats serialisable rows of results as CSV text, with a chosen list of columns.

use anyhow::{Context, Result};
use serde::Serialize;
use serde_json::Value;

/// Each of `columns` names a field of the rows' JSON. A nested one is `header=path/to/field`.
///
/// Floats have `decimals` places if that is given, or three in a column such as `t_s:3`. A null is an empty cell.
pub fn csv(rows: impl IntoIterator<Item: Serialize>, columns: &[&str], decimals: Option<usize>) -> Result<String> {
    let mut headers = Vec::new();
    let mut fields = Vec::new();
    for column in columns {
        let (column, decimals) = match column.split_once(':') {
            Some((column, places)) => (column, Some(places.parse()?)),
            None => (*column, decimals),
        };
        let (header, path) = column.split_once('=').unwrap_or((column, column));
        headers.push(header);
        fields.push((format!("/{path}"), decimals));
    }

    let mut writer = csv::Writer::from_writer(Vec::new());
    writer.write_record(headers)?;
    for row in rows {
        let row = serde_json::to_value(row)?;
        for (pointer, decimals) in &fields {
            let value = row.pointer(pointer).with_context(|| format!("a row has no field {pointer}"))?;
            writer.write_field(cell(value, *decimals))?;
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
        assert_eq!(super::csv(&rows, &["x=at/0:3"], Some(2)).unwrap(), "x\n0.500\n");
        assert!(super::csv(&rows, &["missing"], None).is_err());
    }
}
