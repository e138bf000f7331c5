//! Parses config values from TOML (the config file) or JSON, and rejects unknown keys and invalid values.

use std::path::{Path, PathBuf};

use anyhow::{Context, Result, ensure};
use toml::{Table, Value, de::DeTable};
use viewcast_core::InvalidInput;

use super::{rover::VERSION, values::Config};

/// The maximum nesting of brackets. It is far more than any setting needs, because brackets in comments count too.
const MAX_DEPTH: i32 = 1000;
/// The maximum characters in a line of an error message, which may quote the file.
const MAX_LINE_LENGTH: usize = 1000;
/// Keys that list files.
const FILE_LISTS: [&str; 2] = ["camera_driver.calibrations", "camera_driver.folders"];

impl Config {
    /// Returns a copy of this config, overridden by the keys in a TOML file.
    pub fn with_file(&self, file: &Path) -> Result<Self> {
        let text = viewcast_formats::read_text(file)?;
        let mut config = self.with_text(&text).with_context(|| file.display().to_string())?;

        // Resolve paths against the config file's folder, since a service's working directory seldom holds the files.
        let folder = std::path::absolute(file)?.with_file_name("");
        for key in FILE_LISTS {
            let names = config.value(key).and_then(Value::as_array).into_iter().flatten().filter_map(Value::as_str);
            let files: Vec<PathBuf> = names.map(|name| folder.join(name)).collect();
            config.set(key, files)?;
        }
        Ok(config)
    }

    /// Returns a copy of this config, overridden by the keys in TOML text.
    pub fn with_text(&self, text: &str) -> Result<Self> {
        // The TOML parser limits the depth too, but only after it has stored every token in memory.
        let depths = text.bytes().scan(0, |depth, byte| {
            *depth += i32::from(b"[{".contains(&byte)) - i32::from(b"]}".contains(&byte));
            Some(*depth)
        });
        ensure!(depths.max() <= Some(MAX_DEPTH), malformed(format!("is nested more than {MAX_DEPTH} deep")));

        let tables = text.parse().map_err(|error| malformed(format!("is not valid: {error}")))?;
        let config = self.with_tables(tables).map_err(|error| {
            let line = line_of(error.name(), text).map_or(String::new(), |line| format!(" (line {line})"));
            InvalidInput::new(shortened(error.name()), shortened(error.problem()) + &line)
        })?;
        config.validate()?;
        Ok(config)
    }

    /// Returns a copy of this config, overridden by a JSON object with the same layout as the TOML file. Keys whose
    /// value is null are ignored.
    pub fn with_json(&self, text: &str) -> Result<Self> {
        let mut json: serde_json::Value = serde_json::from_str(text).map_err(malformed)?;
        for table in json.as_object_mut().into_iter().flat_map(|tables| tables.values_mut()) {
            table.as_object_mut().into_iter().for_each(|keys| keys.retain(|_, value| !value.is_null()));
        }
        let config = self.with_tables(serde_json::from_value(json).map_err(malformed)?)?;
        config.validate()?;
        Ok(config)
    }

    fn with_tables(&self, tables: Table) -> Result<Self, InvalidInput> {
        // Check the version first, since a newer file would otherwise fail on its unknown keys.
        if let Some(version) = tables.get("version").filter(|version| version.as_integer() != Some(VERSION.into())) {
            let problem = format!("is {version}, and this Viewcast reads version {VERSION}");
            return Err(InvalidInput::new("version", problem));
        }

        let mut config = self.clone();
        for (name, value) in tables {
            match value {
                Value::Table(keys) if self.is_table(&name) => {
                    for (key, value) in keys {
                        config.set_value(&format!("{name}.{key}"), &value)?;
                    }
                }
                value => config.set_value(&name, &value)?,
            }
        }
        Ok(config)
    }
}

fn line_of(key: &str, text: &str) -> Option<usize> {
    let tables = DeTable::parse(text).ok()?;
    let mut names = key.splitn(2, '.');
    let mut value = tables.get_ref().get(names.next()?)?;
    if let Some(name) = names.next() {
        value = value.get_ref().get(name)?;
    }
    // In a list of tables, the line of the first would mislead.
    if value.get_ref().get(0).is_some_and(|first| first.get_ref().is_table()) {
        return None;
    }
    Some(text[..value.span().start].matches('\n').count() + 1)
}

fn malformed(problem: impl ToString) -> InvalidInput {
    InvalidInput::new("the config", shortened(&problem.to_string()))
}

fn shortened(message: &str) -> String {
    let lines: Vec<String> = message.lines().map(|line| line.chars().take(MAX_LINE_LENGTH).collect()).collect();
    lines.join("\n")
}
