//! Provides the `messages!` macro, which declares a ROS 2 message as a Rust struct and derives its `.msg` definition
//! text from the same fields, so that the two cannot differ. Recordings store that text as the message's schema.

use std::collections::BTreeMap;

use serde::{Serialize, de::DeserializeOwned};

/// Each type's name, and its fields as a `.msg` file lists them.
pub(super) type Definitions = BTreeMap<&'static str, String>;

/// A ROS 2 message.
pub trait Message: Serialize + DeserializeOwned + Field {
    /// The type's name, as `package/Type`.
    const NAME: &str;

    /// Returns the type's name as `package/msg/Type`.
    fn full_name() -> String {
        Self::NAME.replacen('/', "/msg/", 1)
    }

    /// Returns the message's definition followed by the definitions of the types that it uses, as rosbag2 stores them.
    fn schema() -> String {
        let mut all = Definitions::new();
        Self::define(&mut all);
        let own = all.remove(Self::NAME).unwrap_or_default();
        all.iter().fold(own, |text, (name, fields)| format!("{text}{}\nMSG: {name}\n{fields}", "=".repeat(80)))
    }
}

/// A type that a field of a message may have.
pub trait Field {
    /// Returns the type's name in a `.msg` file.
    fn kind() -> String;
    /// Adds the definitions of this type and of the messages nested in it.
    fn define(_: &mut Definitions) {}
}

impl<T: Field> Field for Vec<T> {
    fn kind() -> String {
        T::kind() + "[]"
    }

    fn define(all: &mut Definitions) {
        T::define(all);
    }
}

macro_rules! primitive_fields {
    ($($kind:ty => $name:literal,)*) => {$(
        impl Field for $kind {
            fn kind() -> String {
                $name.into()
            }
        }
    )*};
}

primitive_fields! {
    bool => "bool",
    u8 => "uint8",
    i32 => "int32",
    u32 => "uint32",
    f64 => "float64",
    String => "string",
    serde_bytes::ByteBuf => "uint8[]",
    [f64; 9] => "float64[9]",
    [f64; 12] => "float64[12]",
    [[f64; 6]; 6] => "float64[36]",
}

macro_rules! messages {
    ($($ros_name:literal as $name:ident { $($field:ident: $kind:ty),* $(,)? })*) => {$(
        #[doc = concat!("`", $ros_name, "`.")]
        #[derive(Clone, Debug, Default, PartialEq, serde::Serialize, serde::Deserialize)]
        #[allow(missing_docs)]
        pub struct $name { $(pub $field: $kind,)* }

        impl super::Message for $name {
            const NAME: &str = $ros_name;
        }

        impl super::schema::Field for $name {
            fn kind() -> String {
                $ros_name.into()
            }

            fn define(all: &mut super::schema::Definitions) {
                let fields = [$(format!("{} {}\n", <$kind>::kind(), stringify!($field))),*];
                all.insert($ros_name, fields.concat());
                $(<$kind>::define(all);)*
            }
        }
    )*};
}

pub(super) use messages;
