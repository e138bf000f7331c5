//! The values that a user has given, and the settings that follow from them.

use std::collections::BTreeMap;

use serde::Serialize;
use toml::Value;
use viewcast_core::{
    InvalidInput,
    settings::{Key, Settings},
};

/// The keys that a file, a flag or a job has set. Any other has its default.
#[derive(Clone)]
pub struct Config {
    /// Every key that there is, grouped by table.
    pub(super) keys: &'static [Key],
    given: BTreeMap<&'static str, Value>,
}

impl Config {
    pub(crate) fn new(keys: &'static [Key]) -> Self {
        Self { keys, given: BTreeMap::new() }
    }

    /// With every key at its default.
    pub fn cleared(&self) -> Self {
        Self::new(self.keys)
    }

    /// The settings `S`, which may be out of range.
    pub fn get<S: Settings>(&self) -> S {
        self.apply(S::default())
    }

    /// The settings `S`, or an error that names the key which is out of range.
    pub fn load<S: Settings>(&self) -> Result<S, InvalidInput> {
        self.get::<S>().checked()
    }

    /// Overrides `settings`, whose defaults the caller may have derived from other settings.
    pub fn apply<S: Settings>(&self, mut settings: S) -> S {
        for field in S::fields() {
            let value = match field.source() {
                Some((key, true)) => self.given.get(key),
                Some((shared_key, false)) => self.value(shared_key),
                None => None,
            };
            if let Some(value) = value {
                field.set(&mut settings, value).expect("a value's type is checked when it is set");
            }
        }
        settings
    }

    /// Refuses a key that does not exist, and a value of the wrong type.
    pub fn set(&mut self, key: &str, value: impl Serialize) -> Result<(), InvalidInput> {
        let value = Value::try_from(value).map_err(|error| wrong_value(key, error))?;
        self.set_value(key, &value)
    }

    /// For a flag, which may be left out.
    pub fn set_if_given(&mut self, key: &str, flag: Option<impl Serialize>) -> Result<(), InvalidInput> {
        flag.map_or(Ok(()), |value| self.set(key, value))
    }

    /// For a default that depends on the job's inputs.
    pub fn set_default(&mut self, key: &str, value: impl Serialize) -> Result<(), InvalidInput> {
        if self.has(key) { Ok(()) } else { self.set(key, value) }
    }

    /// Replaces the first item of a list, or gives an empty list one.
    pub fn set_first(&mut self, key: &str, item: impl Serialize) -> Result<(), InvalidInput> {
        let mut list = self.value(key).and_then(Value::as_array).cloned().unwrap_or_default();
        list.splice(..list.len().min(1), [Value::try_from(item).map_err(|error| wrong_value(key, error))?]);
        self.set_value(key, &Value::Array(list))
    }

    pub fn has(&self, key: &str) -> bool {
        self.given.contains_key(key)
    }

    /// Takes every key that `other` has been given.
    pub fn overlay(&mut self, other: &Self) {
        self.given.extend(other.given.clone());
    }

    /// The keys whose values differ, within `tables`.
    pub fn differences(&self, other: &Self, tables: impl Fn(&str) -> bool) -> Vec<&'static str> {
        let names = self.keys.iter().map(|key| key.name).filter(|name| tables(table_of(name)));
        names.filter(|name| self.value(name) != other.value(name)).collect()
    }

    /// What was given, or else the default, unless that is derived from other settings.
    pub(super) fn value(&self, name: &str) -> Option<&Value> {
        self.given.get(name).or_else(|| self.keys.iter().find(|key| key.name == name)?.default.as_ref())
    }

    pub(super) fn set_value(&mut self, name: &str, value: &Value) -> Result<(), InvalidInput> {
        let key = self.keys.iter().find(|key| key.name == name).ok_or_else(|| self.unknown(name))?;
        self.given.insert(key.name, key.normalise(value).map_err(|problem| wrong_value(name, problem))?);
        Ok(())
    }

    pub(super) fn is_table(&self, name: &str) -> bool {
        self.keys.iter().any(|key| key.name != name && table_of(key.name) == name)
    }

    /// Lists the keys of the same table, or at the top level the tables.
    fn unknown(&self, name: &str) -> InvalidInput {
        if self.is_table(name) {
            return InvalidInput::new(name, "must be a table");
        }
        let names = self.keys.iter().map(|key| key.name);
        let mut known: Vec<&str> = match name.split_once('.').filter(|(table, _)| self.is_table(table)) {
            Some((table, _)) => names.filter_map(|name| name.strip_prefix(table)?.strip_prefix('.')).collect(),
            None => names.map(table_of).collect(),
        };
        known.dedup();
        InvalidInput::new(name, format!("is an unknown key; expected one of {}", known.join(", ")))
    }
}

/// A key at the top level counts as a table of its own.
pub(super) fn table_of(key: &str) -> &str {
    key.split_once('.').map_or(key, |(table, _)| table)
}

fn wrong_value(key: &str, problem: impl std::fmt::Display) -> InvalidInput {
    InvalidInput::new(key, format!("has a wrong value: {problem}"))
}
