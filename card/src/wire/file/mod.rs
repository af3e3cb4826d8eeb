//! Naming and describing the files of a card (clauses 8 and 11.1.1.3).

mod fcp;
mod path;
pub(crate) mod rules;

pub use fcp::{Fcp, FcpError, Structure};
pub use path::{Aid, Fid, Path, PathError, Sfi};

pub(crate) use fcp::Security;
