//! Defines `Description`, the output of `viewcast info` for one file: its kind, JSON fields and a text summary.

use serde::Serialize;
use serde_json::Value;

#[derive(Serialize)]
pub struct Description {
    pub kind: &'static str,
    /// A JSON object.
    #[serde(flatten)]
    pub fields: Value,
    #[serde(skip)]
    pub summary: String,
}

impl Description {
    /// Combines two descriptions of a file that can be read in two ways. Where both have a field, `self`'s is kept.
    pub fn merged_with(mut self, other: Self) -> Self {
        if let (Value::Object(fields), Value::Object(other_fields)) = (&mut self.fields, other.fields) {
            for (key, value) in other_fields {
                fields.entry(key).or_insert(value);
            }
        }
        Self { summary: format!("{}\n{}", self.summary, other.summary), ..self }
    }
}
