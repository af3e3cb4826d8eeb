use std::io;

/// Why a command could not be run with a card.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// pcscd or vpcd is missing.
    #[error("{0} is not installed")]
    NotInstalled(&'static str),
    /// The process may not make namespaces.
    #[error("cannot make a private network for pcscd: {0}")]
    NoNamespace(io::Error),
    /// pcscd did not come to show the card.
    #[error("{problem}")]
    #[non_exhaustive]
    NoCard {
        /// What happened.
        problem: &'static str,
        /// The last lines that pcscd printed.
        log: Vec<String>,
    },
    /// A folder or a process could not be made.
    #[error("cannot run the command with a card: {0}")]
    Io(#[from] io::Error),
}
