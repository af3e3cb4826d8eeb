//! The twelve MOs and their nodes, as static tables built from `catalogue/*.tsv`.

mod mo;
mod name;
mod node_def;
mod syntax;

pub use mo::{Mo, UnknownMo};
pub(crate) use node_def::Treatment;
pub use node_def::{Format, NodeDef, Occurrence, Values};
pub use syntax::Syntax;

use mo::{MoDef, MoSource};
use name::Name;
use node_def::{Details, Rare, flag};

mod tables {
    // Which of these the tables need depends on the families that are built in.
    use super::*;

    include!(concat!(env!("OUT_DIR"), "/catalogue.rs"));
}
