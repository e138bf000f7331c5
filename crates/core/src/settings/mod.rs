//! Provides the macro that declares each setting once, with its default, range, config-file key and help text.
//!
//! [`settings!`](crate::settings!) makes a struct, its `Default` and its `validate` from such declarations. The config
//! file, `viewcast config`, error messages and Python's `config` all follow from [`Settings::fields`].
//!
//! ```
//! viewcast_core::settings! {
//!     /// How a wiper moves.
//!     pub struct WiperSettings {
//!         /// How far it swings to each side.
//!         #[setting(key = "wiper.swing_deg", range = 0.0..=90.0)]
//!         pub swing: f64 = 30f64.to_radians(),
//!     }
//! }
//!
//! let error = WiperSettings { swing: 2.0 }.validate().unwrap_err();
//! assert!(error.to_string().starts_with("swing must be from 0 to 90, not 114.59"));
//! ```

mod field;
mod value;

pub use self::{
    field::{Field, Key},
    value::{SerdeValue, SettingValue},
};
use crate::InvalidInput;

/// A struct that [`settings!`](crate::settings!) declared.
pub trait Settings: Default {
    /// Each field that has a key or a range.
    fn fields() -> Vec<Field<Self>>;

    /// The checks that no range expresses.
    fn check_rules(&self) -> Result<(), InvalidInput> {
        Ok(())
    }

    /// Returns an error for the first setting that is invalid.
    fn check(&self) -> Result<(), InvalidInput> {
        let fields = Self::fields();
        for field in &fields {
            field.check_range(self)?;
        }
        self.check_rules()?;
        // Dependent ranges come last, so that an error never blames a setting whose range derives from an invalid one.
        fields.iter().try_for_each(|field| field.check_dependent_range(self))
    }

    /// Returns the settings if they are valid, and otherwise an error that names the config key.
    fn checked(self) -> Result<Self, InvalidInput> {
        self.check().map_err(Self::with_config_key)?;
        Ok(self)
    }

    /// Replaces a setting's name in an error with its config key. Any other error is unchanged.
    fn with_config_key(error: InvalidInput) -> InvalidInput {
        match Self::fields().iter().find_map(|field| field.label_for(error.name())) {
            Some(label) => InvalidInput::new(label, error.problem()),
            None => error,
        }
    }
}

/// Declares a struct of settings. Each item of `#[setting(...)]` is a method of [`Field`], and the doc comment is also
/// the help in `viewcast config`.
///
/// Two clauses may follow the struct. `nested { ... }` gives keys to the parts of a field, such as `rig.body`, and
/// `rules = function;` adds [`Settings::check_rules`].
#[macro_export]
macro_rules! settings {
    (
        $(#[$attribute:meta])*
        $visibility:vis struct $name:ident {$(
            $(#[doc = $help:literal])*
            $(#[setting $options:tt])?
            pub $field:ident: $type:ty = $default:expr,
        )*}
        $(nested {$(
            $(#[doc = $nested_help:literal])*
            #[setting $nested_options:tt]
            $parent:ident $([$index:literal])? $(.$part:tt)*,
        )*})?
        $(rules = $rules:expr;)?
    ) => {
        $(#[$attribute])*
        #[derive(Clone, Debug, PartialEq)]
        $visibility struct $name {$(
            $(#[doc = $help])*
            pub $field: $type,
        )*}

        impl Default for $name {
            fn default() -> Self {
                Self { $($field: $default,)* }
            }
        }

        impl $name {
            /// Returns an error for the first setting that is out of range. Its message gives angles in degrees.
            #[allow(dead_code)]
            pub fn validate(&self) -> Result<(), $crate::InvalidInput> {
                $crate::settings::Settings::check(self)
            }
        }

        impl $crate::settings::Settings for $name {
            fn fields() -> Vec<$crate::settings::Field<Self>> {
                let fields = [
                    $($crate::settings!(@field [$($help)*] ($field) $($options)?),)*
                    $($($crate::settings!(
                        @field [$($nested_help)*] ($parent $([$index])? $(.$part)*) $nested_options
                    ),)*)?
                ];
                fields.into_iter().flatten().collect()
            }

            $(fn check_rules(&self) -> Result<(), $crate::InvalidInput> {
                $rules(self)
            })?
        }
    };

    (@field $help:tt $path:tt) => { None };
    (@field [$($help:literal)*] ($($path:tt)+) ($($option:ident $(= $argument:expr)?),* $(,)?)) => {
        Some(
            $crate::settings::Field::<Self>::new(
                stringify!($($path)+),
                &[$($help),*],
                |settings| &settings.$($path)+,
                |settings| &mut settings.$($path)+,
            )
            $(.$option($($argument)?))*
        )
    };
}
