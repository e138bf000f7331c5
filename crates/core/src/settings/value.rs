//! Converts the value of each setting to and from TOML, for the config file.

use std::{net::Ipv4Addr, path::PathBuf, time::Duration};

use serde::{Serialize, de::DeserializeOwned};
use toml::Value;

/// The type of a setting.
pub trait SettingValue {
    /// Converts the value to TOML. `None` means that the key is omitted.
    fn to_toml(&self) -> Option<Value>;

    /// Parses a TOML value. The error says what was expected.
    fn from_toml(value: &Value) -> Result<Self, String>
    where
        Self: Sized;

    /// [`from_toml`](Self::from_toml), for a trait object.
    fn set(&mut self, value: &Value) -> Result<(), String>;
}

/// Marks a type whose serde form is its form in the config file, such as an enum of choices.
pub trait SerdeValue: Serialize + DeserializeOwned {}

impl SerdeValue for f64 {}
impl SerdeValue for bool {}
impl SerdeValue for String {}
impl SerdeValue for PathBuf {}
impl SerdeValue for Ipv4Addr {}

/// Implements `set`, which is identical for every type.
macro_rules! set_from_toml {
    () => {
        fn set(&mut self, value: &Value) -> Result<(), String> {
            *self = Self::from_toml(value)?;
            Ok(())
        }
    };
}

impl<T: SerdeValue> SettingValue for T {
    fn to_toml(&self) -> Option<Value> {
        Value::try_from(self).ok()
    }

    fn from_toml(value: &Value) -> Result<Self, String> {
        value.clone().try_into().map_err(|error: toml::de::Error| error.to_string().trim_end().replace('\n', " "))
    }

    set_from_toml!();
}

macro_rules! whole_numbers {
    ($($type:ty),*) => {$(
        impl SettingValue for $type {
            fn to_toml(&self) -> Option<Value> {
                Some(Value::Integer(i64::try_from(*self).unwrap_or(i64::MAX)))
            }

            fn from_toml(value: &Value) -> Result<Self, String> {
                let number = value.as_integer().and_then(|number| Self::try_from(number).ok());
                number.ok_or_else(|| format!("expected a whole number within range, not {value}"))
            }

            set_from_toml!();
        }
    )*};
}
whole_numbers!(u32, u64, usize);

/// A duration is written in seconds.
impl SettingValue for Duration {
    fn to_toml(&self) -> Option<Value> {
        Some(Value::Float(self.as_secs_f64()))
    }

    fn from_toml(value: &Value) -> Result<Self, String> {
        let seconds = f64::from_toml(value)?;
        Self::try_from_secs_f64(seconds).map_err(|_| format!("expected a number of seconds from 0, not {seconds:?}"))
    }

    set_from_toml!();
}

impl<T: SettingValue> SettingValue for Option<T> {
    fn to_toml(&self) -> Option<Value> {
        self.as_ref()?.to_toml()
    }

    fn from_toml(value: &Value) -> Result<Self, String> {
        T::from_toml(value).map(Some)
    }

    set_from_toml!();
}

impl<T: SettingValue> SettingValue for Vec<T> {
    fn to_toml(&self) -> Option<Value> {
        array_of(self)
    }

    fn from_toml(value: &Value) -> Result<Self, String> {
        let items = value.as_array().ok_or_else(|| format!("expected a list, not {value}"))?;
        let read = |(item, number): (&Value, u32)| match T::from_toml(item) {
            Err(problem) if item.is_table() => Err(format!("in its table number {number}, {problem}")),
            result => result,
        };
        items.iter().zip(1..).map(read).collect()
    }

    set_from_toml!();
}

impl<T: SettingValue, const N: usize> SettingValue for [T; N] {
    fn to_toml(&self) -> Option<Value> {
        array_of(self)
    }

    fn from_toml(value: &Value) -> Result<Self, String> {
        let items = Vec::from_toml(value)?;
        items.try_into().map_err(|items: Vec<T>| format!("expected {N} values, not {}", items.len()))
    }

    set_from_toml!();
}

fn array_of(items: &[impl SettingValue]) -> Option<Value> {
    items.iter().map(SettingValue::to_toml).collect::<Option<_>>().map(Value::Array)
}
