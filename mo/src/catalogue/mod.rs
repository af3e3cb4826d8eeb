//! The twelve MOs and their nodes, as static tables built from `catalogue/*.tsv`.

mod mo;
mod node_def;
mod syntax;

pub use mo::{Mo, UnknownMo};
pub(crate) use node_def::Treatment;
pub use node_def::{Format, NodeDef, Occurrence, Values};
pub use syntax::Syntax;

use mo::MoDef;
use node_def::{Details, Rare, flag};

mod tables {
    use super::{
        Details, Format, MoDef, NodeDef, Occurrence, Rare, Syntax, Treatment, Values, flag,
    };

    include!(concat!(env!("OUT_DIR"), "/catalogue.rs"));
}
