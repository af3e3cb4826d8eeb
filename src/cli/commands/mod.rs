//! The commands that are not about one side alone, one in each file.

pub(crate) mod affiliation;
pub(crate) mod ambiguities;
pub(crate) mod check;
pub(crate) mod convert;
pub(crate) mod counters;
pub(crate) mod demo;
mod expect;
pub(crate) mod explain;
pub(crate) mod get;
pub(crate) mod manual;
pub(crate) mod prose;
pub(crate) mod readers;
pub(crate) mod resolve;
pub(crate) mod schema;
pub(crate) mod vectors;
mod watch;

/// The choice of most commands that print a result.
#[derive(Clone, Copy, PartialEq, Eq, clap::ValueEnum)]
pub(crate) enum TextOrJson {
    #[value(alias = "text")]
    Table,
    Json,
}
