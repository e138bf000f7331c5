//! Defines `Config`, which stores the values that the user has set by key (such as `plan.nodes`), and fills typed
//! settings structs from them.

use std::collections::BTreeMap;

use serde::Serialize;
use toml::Value;
use viewcast_core::{
    InvalidInput,
    settings::{Key, Settings},
};

/// The values that a config file, a flag or a job has set. Every other key has its default.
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

    /// Returns a config with every key at its default.
    pub fn cleared(&self) -> Self {
        Self::new(self.keys)
    }

    /// Returns the settings `S`, without checking their ranges.
    pub fn get<S: Settings>(&self) -> S {
        self.apply(S::default())
    }

    /// Returns the settings `S`, or an error that names the key which is out of range.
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

    /// Sets a key. Fails if the key does not exist or the value has the wrong type.
    pub fn set(&mut self, key: &str, value: impl Serialize) -> Result<(), InvalidInput> {
        let value = Value::try_from(value).map_err(|error| wrong_value(key, error))?;
        self.set_value(key, &value)
    }

    /// Sets the key if the flag was passed.
    pub fn set_if_given(&mut self, key: &str, flag: Option<impl Serialize>) -> Result<(), InvalidInput> {
        flag.map_or(Ok(()), |value| self.set(key, value))
    }

    /// Sets the key unless it is already set. Use this for a default that depends on the job's inputs.
    pub fn set_default(&mut self, key: &str, value: impl Serialize) -> Result<(), InvalidInput> {
        if self.has(key) { Ok(()) } else { self.set(key, value) }
    }

    /// Replaces the first item of a list, or appends the item if the list is empty.
    pub fn set_first(&mut self, key: &str, item: impl Serialize) -> Result<(), InvalidInput> {
        let mut list = self.value(key).and_then(Value::as_array).cloned().unwrap_or_default();
        list.splice(..list.len().min(1), [Value::try_from(item).map_err(|error| wrong_value(key, error))?]);
        self.set_value(key, &Value::Array(list))
    }

    pub fn has(&self, key: &str) -> bool {
        self.given.contains_key(key)
    }

    /// Copies every key that is set in `other`.
    pub fn overlay(&mut self, other: &Self) {
        self.given.extend(other.given.clone());
    }

    /// Returns the keys whose values differ from `other`'s, in the TOML tables that the `tables` filter accepts.
    pub fn differences(&self, other: &Self, tables: impl Fn(&str) -> bool) -> Vec<&'static str> {
        let names = self.keys.iter().map(|key| key.name).filter(|name| tables(table_of(name)));
        names.filter(|name| self.value(name) != other.value(name)).collect()
    }

    /// Returns the key's value, or else its default. A default that is derived from other settings is `None`.
    pub(super) fn value(&self, name: &str) -> Option<&Value> {
        self.given.get(name).or_else(|| self.keys.iter().find(|key| key.name == name)?.default.as_ref())
    }

    pub(super) fn set_value(&mut self, name: &str, value: &Value) -> Result<(), InvalidInput> {
        let key = self.keys.iter().find(|key| key.name == name).ok_or_else(|| self.unknown_key_error(name))?;
        self.given.insert(key.name, key.normalise(value).map_err(|problem| wrong_value(name, problem))?);
        Ok(())
    }

    pub(super) fn is_table(&self, name: &str) -> bool {
        self.keys.iter().any(|key| key.name != name && table_of(key.name) == name)
    }

    /// Builds the error for an unknown key. It lists the valid keys of that table, or the valid tables.
    fn unknown_key_error(&self, name: &str) -> InvalidInput {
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

/// Returns the TOML table that a key is in. A top-level key counts as a table of its own.
pub(super) fn table_of(key: &str) -> &str {
    key.split_once('.').map_or(key, |(table, _)| table)
}

fn wrong_value(key: &str, problem: impl std::fmt::Display) -> InvalidInput {
    InvalidInput::new(key, format!("has a wrong value: {problem}"))
}
