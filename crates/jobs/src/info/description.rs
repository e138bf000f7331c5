//! What is said of one file, as JSON fields and in words.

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
    /// For a file that is two things at once. Where both have a field, this one's is kept.
    pub fn merged_with(mut self, other: Self) -> Self {
        if let (Value::Object(fields), Value::Object(other_fields)) = (&mut self.fields, other.fields) {
            for (key, value) in other_fields {
                fields.entry(key).or_insert(value);
            }
        }
        Self { summary: format!("{}\n{}", self.summary, other.summary), ..self }
    }
}
