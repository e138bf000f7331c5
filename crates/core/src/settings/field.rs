//! One declared setting: where it lies in its struct, and how the config file knows it.

use std::ops::RangeInclusive;

use toml::Value;

use super::{SettingValue, Settings};
use crate::{InvalidInput, argument};

type Range = RangeInclusive<f64>;

/// A field of the settings `S`. Its methods are the options of `#[setting(...)]`.
pub struct Field<S> {
    /// What errors call it.
    names: Vec<&'static str>,
    help: &'static [&'static str],
    value: fn(&S) -> &dyn SettingValue,
    value_mut: fn(&mut S) -> &mut dyn SettingValue,
    key: Option<&'static str>,
    owns_key: bool,
    flag: Option<&'static str>,
    is_angle: bool,
    is_derived: bool,
    example: Option<&'static str>,
    range: Option<Range>,
    dependent_range: Option<fn(&S) -> Range>,
    is_ordered: bool,
}

impl<S: Settings> Field<S> {
    /// `path` is as the source spells it, such as `rig.body`. Its last name is the setting's.
    pub fn new(
        path: &'static str,
        help: &'static [&'static str],
        value: fn(&S) -> &dyn SettingValue,
        value_mut: fn(&mut S) -> &mut dyn SettingValue,
    ) -> Self {
        let name = path.rsplit(['.', '[']).map(str::trim).find(|part| part.starts_with(char::is_alphabetic));
        Self {
            names: name.into_iter().collect(),
            help,
            value,
            value_mut,
            key: None,
            owns_key: false,
            flag: None,
            is_angle: false,
            is_derived: false,
            example: None,
            range: None,
            dependent_range: None,
            is_ordered: false,
        }
    }

    /// Its key, as `table.name_unit`. With `_deg` in the key, the file has degrees and the field has radians.
    pub fn key(self, key: &'static str) -> Self {
        Self { owns_key: true, ..self.shares(key) }
    }

    /// It takes the value of a key that another setting declares.
    pub fn shares(self, key: &'static str) -> Self {
        Self { key: Some(key), is_angle: key.contains("_deg"), ..self }
    }

    /// It has no key to say so, but is in radians, with a range in degrees.
    pub fn angle(self) -> Self {
        Self { is_angle: true, ..self }
    }

    /// The command-line flag that overrides the key. Errors name both.
    pub fn flag(self, flag: &'static str) -> Self {
        Self { flag: Some(flag), ..self }
    }

    /// What errors call it, where that is not the field's name.
    pub fn names(self, names: &[&'static str]) -> Self {
        Self { names: names.into(), ..self }
    }

    /// Its default depends on other settings, so a written config leaves the key out unless it was given.
    pub fn derived(self) -> Self {
        Self { is_derived: true, ..self }
    }

    /// A value in TOML for `viewcast config` to show, where the default is `None`.
    pub fn example(self, example: &'static str) -> Self {
        Self { example: Some(example), ..self }
    }

    /// The range of each of its numbers, in the key's unit.
    pub fn range(self, range: Range) -> Self {
        Self { range: Some(range), ..self }
    }

    /// A range that depends on other settings.
    pub fn range_from(self, range: fn(&S) -> Range) -> Self {
        Self { dependent_range: Some(range), ..self }
    }

    /// It is a minimum and then a maximum.
    pub fn ordered(self) -> Self {
        Self { is_ordered: true, ..self }
    }

    /// The key that it declares, if any.
    pub fn declared_key(&self) -> Option<Key>
    where
        S: 'static,
    {
        let name = self.key.filter(|_| self.owns_key)?;
        let default = self.get(&S::default());
        let value_mut = self.value_mut;
        Some(Key {
            name,
            help: self.help,
            example: self.example.map(String::from).or(default.as_ref().map(Value::to_string)),
            default: default.filter(|_| !self.is_derived),
            normalise: Box::new(move |value| {
                let mut settings = S::default();
                let field = value_mut(&mut settings);
                field.set(value)?;
                Ok(field.to_toml().unwrap_or_else(|| value.clone()))
            }),
        })
    }

    /// The key that it takes its value from, and whether it declares that key.
    pub fn source(&self) -> Option<(&'static str, bool)> {
        Some((self.key?, self.owns_key))
    }

    /// `value` is in the key's unit.
    pub fn set(&self, settings: &mut S, value: &Value) -> Result<(), String> {
        let value = if self.is_angle { map_floats(value, f64::to_radians) } else { value.clone() };
        (self.value_mut)(settings).set(&value)
    }

    /// In the key's unit.
    fn get(&self, settings: &S) -> Option<Value> {
        let value = (self.value)(settings).to_toml()?;
        // Rounded, so that degrees that have been through radians come back as they were typed.
        let degrees = |radians: f64| format!("{:.11e}", radians.to_degrees()).parse().unwrap_or(f64::NAN);
        Some(if self.is_angle { map_floats(&value, degrees) } else { value })
    }

    /// Its key and flag, if an error that gives this name is about it.
    pub(super) fn label_for(&self, name: &str) -> Option<String> {
        let key = self.key.filter(|_| self.names.contains(&name))?;
        Some(self.flag.map_or(key.into(), |flag| format!("{key} ({})", argument(flag))))
    }

    pub(super) fn check_range(&self, settings: &S) -> Result<(), InvalidInput> {
        self.range.clone().map_or(Ok(()), |range| self.check_within(range, settings))
    }

    pub(super) fn check_dependent_range(&self, settings: &S) -> Result<(), InvalidInput> {
        self.dependent_range.map_or(Ok(()), |range| self.check_within(range(settings), settings))
    }

    fn check_within(&self, range: Range, settings: &S) -> Result<(), InvalidInput> {
        let name = self.names.first().copied().unwrap_or_default();
        let numbers = self.get(settings).as_ref().map(numbers_in).unwrap_or_default();
        for &number in &numbers {
            InvalidInput::check(name, number, range.clone())?;
        }
        if self.is_ordered && !numbers.chunks(2).all(|pair| pair.is_sorted()) {
            return Err(InvalidInput::new(name, "must give its least value first"));
        }
        Ok(())
    }
}

type Normaliser = Box<dyn Fn(&Value) -> Result<Value, String> + Send + Sync>;

/// A key of the config file, apart from the struct that declares it.
pub struct Key {
    /// As `table.name`.
    pub name: &'static str,
    /// The lines of its doc comment.
    pub help: &'static [&'static str],
    /// What it is when it is left out, unless that is nothing or depends on other settings.
    pub default: Option<Value>,
    /// A typical value, as TOML.
    pub example: Option<String>,
    normalise: Normaliser,
}

impl Key {
    /// Checks a value's type, and gives it as it would be written: 1.0 for 1, where the setting is a float.
    pub fn normalise(&self, value: &Value) -> Result<Value, String> {
        (self.normalise)(value)
    }
}

fn map_floats(value: &Value, convert: impl Fn(f64) -> f64 + Copy) -> Value {
    match value {
        Value::Float(number) => Value::Float(convert(*number)),
        Value::Array(items) => Value::Array(items.iter().map(|item| map_floats(item, convert)).collect()),
        other => other.clone(),
    }
}

fn numbers_in(value: &Value) -> Vec<f64> {
    match value {
        Value::Float(number) => vec![*number],
        Value::Integer(number) => vec![*number as f64],
        Value::Array(items) => items.iter().flat_map(numbers_in).collect(),
        _ => Vec::new(),
    }
}
