//! Transactions. A change loads the tree, edits it in memory, and writes back the difference.

use std::fs;
use std::path::{Path, PathBuf};

use rusqlite::{Connection, TransactionBehavior};
use simfirst_mo::Tree;

use crate::error::{Error, Failure, damaged};
use crate::rows::Rows;
use crate::{change, file, history, rows};

/// A device's store.
#[derive(Debug)]
pub struct Store {
    connection: Connection,
    path: PathBuf,
}

impl Store {
    /// Opens a store. One that is missing, damaged or not ours is an error, and is left as it is.
    pub fn open(path: impl AsRef<Path>) -> Result<Store, Error> {
        let path = path.as_ref();
        Ok(Store {
            connection: file::open(path).map_err(|failure| failure.about(path))?,
            path: path.into(),
        })
    }

    /// Opens a store, making an empty one that only its owner can read if there is no such file.
    pub fn open_or_create(path: impl AsRef<Path>) -> Result<Store, Error> {
        let path = path.as_ref();
        match Store::open(path) {
            Err(Error::Missing(_)) => file::create(path)
                .map_err(|failure| failure.about(path))
                .and_then(|()| Store::open(path)),
            opened => opened,
        }
    }

    /// An empty store that is gone when it is dropped.
    pub fn in_memory() -> Result<Store, Error> {
        let path = PathBuf::new();
        let mut connection =
            Connection::open_in_memory().map_err(|error| Failure::from(error).about(&path))?;
        file::initialise(&mut connection).map_err(|failure| failure.about(&path))?;
        Ok(Store { connection, path })
    }

    /// Whether `start`, the first bytes of a file, is the start of a SQLite file.
    pub fn is_sqlite(start: &[u8]) -> bool {
        start.starts_with(b"SQLite format 3\0")
    }

    /// The tree and its revision.
    pub(crate) fn tree(&mut self) -> Result<(Tree, u64), Error> {
        self.reading(|connection| load(connection).map(|(tree, _, revision)| (tree, revision)))
    }

    /// Runs `read` on one consistent revision.
    pub(crate) fn reading<R>(
        &mut self,
        read: impl FnOnce(&Connection) -> Result<R, Failure>,
    ) -> Result<R, Error> {
        let transaction = self.connection.transaction().map_err(Failure::from);
        transaction
            .and_then(|transaction| read(&transaction))
            .map_err(|failure| failure.about(&self.path))
    }

    /// Lets `edit` change the tree as one transaction. Gives its result and the newest revision,
    /// which is a new one only if something changed.
    pub(crate) fn change<R>(
        &mut self,
        origin: &str,
        edit: impl FnOnce(&mut Tree) -> Result<R, Failure>,
    ) -> Result<(R, u64), Error> {
        self.change_with(origin, |tree, _| edit(tree))
    }

    pub(crate) fn change_with<R>(
        &mut self,
        origin: &str,
        edit: impl FnOnce(&mut Tree, &Connection) -> Result<R, Failure>,
    ) -> Result<(R, u64), Error> {
        // SQLite does not stop the superuser.
        if fs::metadata(&self.path).is_ok_and(|file| file.permissions().readonly()) {
            return Err(Error::ReadOnly(self.path.clone()));
        }
        let transact = |connection: &mut Connection| {
            // Taking the write lock first lets writers queue; one that had read first would fail.
            let transaction =
                connection.transaction_with_behavior(TransactionBehavior::Immediate)?;
            let (old, rows, mut revision) = load(&transaction)?;
            let mut new = old.clone();
            let result = edit(&mut new, &transaction)?;
            let mut steps = Vec::new();
            change::diff(".", &old, &new, &mut steps);
            if !steps.is_empty() {
                revision += 1;
                rows::update(&transaction, &rows, &old, &new)?;
                history::record(&transaction, revision, origin, &new, &steps)?;
            }
            transaction.commit()?;
            Ok((result, revision))
        };
        transact(&mut self.connection).map_err(|failure: Failure| failure.about(&self.path))
    }

    pub(crate) fn vacuum(&mut self) -> Result<(), Error> {
        self.connection
            .execute_batch("VACUUM")
            .map_err(|error| Failure::from(error).about(&self.path))
    }

    pub(crate) fn path(&self) -> &Path {
        &self.path
    }
}

fn load(connection: &Connection) -> Result<(Tree, Rows, u64), Failure> {
    rows::check_integrity(connection)?;
    let ((revision, checksum), (tree, rows)) =
        (history::head(connection)?, rows::load(connection)?);
    if rows::checksum(&tree) == checksum {
        Ok((tree, rows, revision))
    } else {
        Err(damaged("its content does not match its checksum"))
    }
}
