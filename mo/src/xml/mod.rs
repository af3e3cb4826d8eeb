//! XML: a pull parser that every reader uses, and a tree for the few jobs that need one.

mod element;
mod parser;
mod text;

pub use element::Element;
pub use parser::{Attribute, Event, Parser};
pub use text::Escaped;
pub(crate) use text::{declaration, is_char};
