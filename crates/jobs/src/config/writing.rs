//! Serialises the config: as TOML that `--config` can read back, as JSON, and as the commented defaults that
//! `viewcast config` prints.

use std::fmt::Write;

use anyhow::Result;
use serde_json::json;
use toml::{Table, Value};
use viewcast_core::settings::Key;

use super::values::Config;

const PREAMBLE: &str = "\
# Viewcast's settings, at their defaults: the Athena rover of the mast paper.
# Keep what you change, and pass the file with --config. An unknown key is an error.
# A key's name ends in its unit. A key that is commented out has no default, or one that depends on other settings.
# Where that is camera.height_m, the value here is for a height of 1.4 m.

";

impl Config {
    /// Returns every key that has a value, as TOML that `--config` can read.
    pub fn text(&self) -> Result<String> {
        to_toml(self.keys.iter().filter_map(|key| Some((key, self.value(key.name)?))))
    }

    /// Every key, with null for those that have no value.
    pub fn json(&self) -> serde_json::Value {
        let mut tables = json!({});
        for key in self.keys {
            let slot = key.name.split('.').fold(&mut tables, |table, name| &mut table[name]);
            *slot = json!(self.value(key.name));
        }
        tables
    }

    /// Every key with its help and its default, as `viewcast config` prints them.
    pub fn commented_defaults(&self) -> Result<String> {
        let mut text = String::from(PREAMBLE);
        let mut current_table = "";
        for key in self.keys {
            let (table, name) = key.name.split_once('.').unwrap_or(("", key.name));
            if table != current_table {
                writeln!(text, "\n[{table}]")?;
                current_table = table;
            }
            for line in key.help {
                writeln!(text, "#{line}")?;
            }
            match &key.default {
                Some(list) if list.get(0).is_some_and(Value::is_table) => text += &to_toml([(key, list)])?,
                Some(value) => writeln!(text, "{name} = {value}")?,
                None => writeln!(text, "# {name} = {}", key.example.as_deref().unwrap_or_default())?,
            }
        }
        Ok(text)
    }
}

fn to_toml<'a>(entries: impl IntoIterator<Item = (&'a Key, &'a Value)>) -> Result<String> {
    let mut root = Table::new();
    for (key, value) in entries {
        match key.name.split_once('.') {
            Some((table, name)) => {
                if let Value::Table(keys) = root.entry(table).or_insert(Table::new().into()) {
                    keys.insert(name.into(), value.clone());
                }
            }
            None => _ = root.insert(key.name.into(), value.clone()),
        }
    }
    Ok(toml::to_string(&root)?)
}
