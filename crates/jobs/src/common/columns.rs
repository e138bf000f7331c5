//! Converts the lists of rows in a command's results to typed columns, from which the Python package builds NumPy
//! structured arrays.

use viewcast_planners::rocks::Outcome;

/// One of the lists of rows in a job's JSON. It has its columns even if it has no rows.
pub struct Table {
    /// Where the list is in the JSON, such as `/plans/0/waypoints`.
    pub pointer: String,
    pub columns: Columns,
}

/// Each column with its name.
pub type Columns = Vec<(String, Column)>;

/// A column of values. A JSON null becomes NaN or an empty string, so an optional integer is stored as a float.
#[derive(Debug, PartialEq)]
pub enum Column {
    Float(Vec<f64>),
    Integer(Vec<i64>),
    Bool(Vec<bool>),
    Text(Vec<String>),
}

impl Table {
    pub(crate) fn new<R: ToColumns>(pointer: &str, rows: &[R]) -> Self {
        Self { pointer: pointer.into(), columns: R::to_columns("", rows.iter().collect()) }
    }
}

/// Converts a list of rows, or the values of one of their fields, to columns.
pub(crate) trait ToColumns {
    /// `name` is that of the field that holds the values.
    fn to_columns(name: &str, values: Vec<&Self>) -> Columns;
}

/// Declares structs whose fields are a table's columns. A field that is itself a row adds its own columns.
macro_rules! rows {
    ($(
        $(#[$attribute:meta])*
        $visibility:vis struct $row:ident {
            $($(#[$field_attribute:meta])* $field_visibility:vis $field:ident: $type:ty,)*
        }
    )*) => {$(
        $(#[$attribute])*
        $visibility struct $row {
            $($(#[$field_attribute])* $field_visibility $field: $type,)*
        }

        impl $crate::common::columns::ToColumns for $row {
            fn to_columns(_: &str, rows: Vec<&Self>) -> $crate::common::columns::Columns {
                let mut columns = Vec::new();
                $(
                    let name = stringify!($field).trim_start_matches("r#");
                    let values = rows.iter().map(|row| &row.$field).collect();
                    columns.extend(<$type as $crate::common::columns::ToColumns>::to_columns(name, values));
                )*
                columns
            }
        }
    )*};
}
pub(crate) use rows;

/// Implements `ToColumns` for each listed type, given its `Column` variant and a conversion for one value.
macro_rules! column_kinds {
    ($($type:ty => $kind:ident($convert:expr),)*) => {$(
        impl ToColumns for $type {
            fn to_columns(name: &str, values: Vec<&Self>) -> Columns {
                let convert: fn(&Self) -> _ = $convert;
                vec![(name.into(), Column::$kind(values.into_iter().map(convert).collect()))]
            }
        }
    )*};
}

column_kinds! {
    f64 => Float(|&value| finite_or_nan(Some(value))),
    // Go through the decimal text to match the JSON: casting 0.1f32 to f64 does not give 0.1.
    f32 => Float(|value| finite_or_nan(serde_json::to_string(value).ok().and_then(|text| text.parse().ok()))),
    Option<f64> => Float(|&value| finite_or_nan(value)),
    Option<u32> => Float(|value| value.map_or(f64::NAN, f64::from)),
    Option<i64> => Float(|value| value.map_or(f64::NAN, |value| value as f64)),
    i64 => Integer(|&value| value),
    u32 => Integer(|&value| value.into()),
    usize => Integer(|&value| value as i64),
    bool => Bool(|&value| value),
    String => Text(String::clone),
    &'static str => Text(|&value| value.into()),
    Outcome => Text(name_in_json),
    Option<Outcome> => Text(name_in_json),
}

/// `bands` becomes `band_0`, `band_1` and so on, since a data frame takes no list in a cell.
impl<const N: usize> ToColumns for [f64; N] {
    fn to_columns(name: &str, values: Vec<&Self>) -> Columns {
        let singular = name.trim_end_matches('s');
        let column = |index| {
            let items = values.iter().map(|array| &array[index]).collect();
            f64::to_columns(&format!("{singular}_{index}"), items)
        };
        (0..N).flat_map(column).collect()
    }
}

/// A list of no fixed length has no column.
impl<T> ToColumns for Vec<T> {
    fn to_columns(_: &str, _: Vec<&Self>) -> Columns {
        Columns::new()
    }
}

/// JSON has no infinity, and writes it as null.
fn finite_or_nan(value: Option<f64>) -> f64 {
    value.filter(|value| value.is_finite()).unwrap_or(f64::NAN)
}

fn name_in_json(choice: &impl serde::Serialize) -> String {
    serde_json::json!(choice).as_str().unwrap_or_default().into()
}

#[cfg(test)]
mod tests {
    use super::{Column::*, *};

    rows! {
        struct Inner {
            score: f32,
        }

        struct Outer {
            inner: Inner,
            r#type: Option<Outcome>,
            count: usize,
            bands: [f64; 2],
        }
    }

    #[test]
    fn columns_have_the_values_of_the_json_and_exist_without_rows() {
        let row = |r#type| Outer { inner: Inner { score: 0.1 }, r#type, count: 3, bands: [1.0, 2.0] };
        let table = Table::new("/rows", &[row(Some(Outcome::Lost)), row(None)]);
        let (names, columns): (Vec<_>, Vec<_>) = table.columns.into_iter().unzip();
        assert_eq!(names, ["score", "type", "count", "band_0", "band_1"]);
        assert_eq!(columns[..3], [Float(vec![0.1; 2]), Text(vec!["lost".into(), "".into()]), Integer(vec![3; 2])]);
        assert_eq!(columns[4], Float(vec![2.0; 2]));

        let empty = Table::new::<Outer>("/rows", &[]);
        assert_eq!(empty.columns[2], ("count".into(), Integer(Vec::new())));
    }
}
