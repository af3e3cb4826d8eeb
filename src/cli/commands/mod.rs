//! The commands, one in each file or folder.

pub(crate) mod affiliation;
pub(crate) mod ambiguities;
pub(crate) mod card;
pub(crate) mod check;
pub(crate) mod completions;
pub(crate) mod convert;
pub(crate) mod counters;
pub(crate) mod demo;
pub(crate) mod diff;
pub(crate) mod dm;
pub(crate) mod explain;
pub(crate) mod get;
pub(crate) mod man;
pub(crate) mod me;
pub(crate) mod prose;
pub(crate) mod readers;
pub(crate) mod resolve;
pub(crate) mod schema;
pub(crate) mod vectors;

/// The choice of most commands that print a result.
#[derive(Clone, Copy, PartialEq, Eq, clap::ValueEnum)]
pub(crate) enum TextOrJson {
    #[value(alias = "text")]
    Table,
    Json,
}
