use std::path::{Path, PathBuf};

use rusqlite::ErrorCode;
use simfirst_mo::{EditError, Mo, NotPicked, PathError};

/// Why the store could not be read or changed. In every case it is as it was.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// There is no such file.
    #[error("there is no ME store {}", .0.display())]
    Missing(PathBuf),
    /// The file is something else.
    #[error("{} is not a simfirst ME store: {what}", path.display())]
    #[non_exhaustive]
    Foreign {
        /// The file.
        path: PathBuf,
        /// What it is.
        what: &'static str,
    },
    /// A later release made the store.
    #[error("the ME store {} has schema version {version}, which needs a newer \
        simfirst", path.display())]
    #[non_exhaustive]
    Newer {
        /// The file.
        path: PathBuf,
        /// Its schema version.
        version: i32,
    },
    /// The store is not as it was written.
    #[error("the ME store {} is damaged: {problem}", path.display())]
    #[non_exhaustive]
    Damaged {
        /// The file.
        path: PathBuf,
        /// What is wrong.
        problem: String,
    },
    /// The file or its folder may not be written.
    #[error("the ME store {} or its folder is read-only", .0.display())]
    ReadOnly(PathBuf),
    /// There is no room for the change.
    #[error("the disk that holds the ME store {} is full", .0.display())]
    Full(PathBuf),
    /// Another program has held the store for a minute.
    #[error("another program keeps the ME store {} busy", .0.display())]
    Busy(PathBuf),
    /// The file cannot be opened, read or written.
    #[error("cannot use the ME store {}: {problem}", path.display())]
    #[non_exhaustive]
    Io {
        /// The file.
        path: PathBuf,
        /// The cause.
        problem: String,
    },
    /// No object, or more than one, fits what was asked for.
    #[error(
        "{} {mo} in the store fits{found}",
        if found.is_ambiguous { "more than one" } else { "no" }
    )]
    #[non_exhaustive]
    Object {
        /// The MO.
        mo: Mo,
        /// The objects that there are.
        found: NotPicked,
    },
    /// The store has no such node or revision.
    #[error("the store has no {0}")]
    NotFound(String),
    /// The root's ACL cannot be empty, since every other node may inherit it.
    #[error("the root's ACL cannot be empty")]
    EmptyRootAcl,
    /// Text that cannot identify a DM server.
    #[error(
        "`{0}` cannot identify a server; that takes printable ASCII without a space, `=`, `&`, \
         `*` or `+`"
    )]
    ServerId(String),
    /// The change is not one that the MO allows.
    #[error(transparent)]
    Edit(#[from] EditError),
}

impl From<PathError> for Error {
    fn from(error: PathError) -> Error {
        Error::Edit(error.into())
    }
}

impl Error {
    /// Whether the request was wrong, and not the store.
    pub fn is_bad_request(&self) -> bool {
        matches!(
            self,
            Error::Object { .. }
                | Error::NotFound(_)
                | Error::EmptyRootAcl
                | Error::ServerId(_)
                | Error::Edit(_)
        )
    }

    pub(crate) fn io(path: &Path, error: &std::io::Error) -> Error {
        match error.kind() {
            std::io::ErrorKind::StorageFull => Error::Full(path.into()),
            _ => Error::Io { path: path.into(), problem: error.to_string() },
        }
    }
}

/// An error before it is known which file it is about.
#[derive(Debug)]
pub(crate) enum Failure {
    Sql(rusqlite::Error),
    Damaged(String),
    Known(Error),
}

impl Failure {
    pub(crate) fn about(self, path: &Path) -> Error {
        let path = path.to_owned();
        let error = match self {
            Failure::Sql(error) => error,
            Failure::Damaged(problem) => return Error::Damaged { path, problem },
            Failure::Known(error) => return error,
        };
        match error.sqlite_error_code() {
            Some(ErrorCode::NotADatabase) => {
                Error::Foreign { path, what: "it is not a SQLite file, or its start is damaged" }
            }
            Some(ErrorCode::ReadOnly) => Error::ReadOnly(path),
            Some(ErrorCode::DiskFull) => Error::Full(path),
            Some(ErrorCode::DatabaseBusy | ErrorCode::DatabaseLocked) => Error::Busy(path),
            // Our statements fail in these ways only if the tables are not as we made them.
            Some(
                ErrorCode::DatabaseCorrupt | ErrorCode::Unknown | ErrorCode::ConstraintViolation,
            )
            | None => Error::Damaged { path, problem: error.to_string() },
            Some(_) => Error::Io { path, problem: error.to_string() },
        }
    }
}

impl From<rusqlite::Error> for Failure {
    fn from(error: rusqlite::Error) -> Failure {
        Failure::Sql(error)
    }
}

impl From<Error> for Failure {
    fn from(error: Error) -> Failure {
        Failure::Known(error)
    }
}

pub(crate) fn damaged(problem: impl ToString) -> Failure {
    Failure::Damaged(problem.to_string())
}
