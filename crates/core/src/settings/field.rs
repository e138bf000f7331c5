//! Describes one field of a `settings!` struct: how to read and write it, its key in the config file, and its valid
//! range. The builder methods of [`Field`] are the options of `#[setting(...)]`.

use std::ops::RangeInclusive;

use toml::Value;

use super::{SettingValue, Settings};
use crate::{InvalidInput, argument};

type Range = RangeInclusive<f64>;

/// A field of the settings `S`. Its methods are the options of `#[setting(...)]`.
pub struct Field<S> {
    /// The names by which error messages refer to the setting.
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
    /// `path` is the field's path in the source, such as `rig.body`. Its last component is the setting's name.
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

    /// Declares the config key, as `table.name_unit`. With `_deg` in the key, the file has degrees and the field
    /// radians.
    pub fn key(self, key: &'static str) -> Self {
        Self { owns_key: true, ..self.shares(key) }
    }

    /// Takes the value from a key that another setting declares.
    pub fn shares(self, key: &'static str) -> Self {
        Self { key: Some(key), is_angle: key.contains("_deg"), ..self }
    }

    /// Marks a field with no `_deg` key as an angle: its value is in radians, and its range in degrees.
    pub fn angle(self) -> Self {
        Self { is_angle: true, ..self }
    }

    /// The command-line flag that overrides the key. Errors name both.
    pub fn flag(self, flag: &'static str) -> Self {
        Self { flag: Some(flag), ..self }
    }

    /// Sets the names that error messages use for the setting, if they differ from the field's name.
    pub fn names(self, names: &[&'static str]) -> Self {
        Self { names: names.into(), ..self }
    }

    /// Marks the default as depending on other settings, so a written config omits the key unless the user set it.
    pub fn derived(self) -> Self {
        Self { is_derived: true, ..self }
    }

    /// A value in TOML for `viewcast config` to show, where the default is `None`.
    pub fn example(self, example: &'static str) -> Self {
        Self { example: Some(example), ..self }
    }

    /// Sets the valid range of each number in the value, in the key's unit.
    pub fn range(self, range: Range) -> Self {
        Self { range: Some(range), ..self }
    }

    /// A range that depends on other settings.
    pub fn range_from(self, range: fn(&S) -> Range) -> Self {
        Self { dependent_range: Some(range), ..self }
    }

    /// Requires the value to be a minimum followed by a maximum.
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

    /// Sets the field from a config value, which is in the key's unit.
    pub fn set(&self, settings: &mut S, value: &Value) -> Result<(), String> {
        let value = if self.is_angle { map_floats(value, f64::to_radians) } else { value.clone() };
        (self.value_mut)(settings).set(&value)
    }

    /// Returns the field's value, in the key's unit.
    fn get(&self, settings: &S) -> Option<Value> {
        let value = (self.value)(settings).to_toml()?;
        // Rounding makes degrees that were converted to radians and back equal to what the user typed.
        let degrees = |radians: f64| format!("{:.11e}", radians.to_degrees()).parse().unwrap_or(f64::NAN);
        Some(if self.is_angle { map_floats(&value, degrees) } else { value })
    }

    /// Returns the key and flag to show in an error, if `name` refers to this setting.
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

/// A key of the config file, independent of the struct that declares it.
pub struct Key {
    /// The key's full name, as `table.name`.
    pub name: &'static str,
    /// The lines of its doc comment.
    pub help: &'static [&'static str],
    /// The default value. `None` if there is none, or if it depends on other settings.
    pub default: Option<Value>,
    /// A typical value, as TOML.
    pub example: Option<String>,
    normalise: Normaliser,
}

impl Key {
    /// Checks a value's type and returns its canonical form, such as 1.0 for 1 if the setting is a float.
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
