//! Revisions: what changed, going back, and forgetting.

use rusqlite::{Connection, OptionalExtension, params};
use simfirst_mo::{Acl, NodeDef, Tree, Value};

use crate::change::{self, Step};
use crate::counters::NewestCounters;
use crate::error::{Error, Failure, damaged};
use crate::place::Address;
use crate::{Store, rows};

/// One transaction that changed the store.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Revision {
    /// Its number. The empty store is revision 0.
    pub number: u64,
    /// When it was made, in UTC, such as `2026-01-31T08:15:00Z`.
    pub time: String,
    /// Who or what made it.
    pub origin: String,
    /// What it changed. For the oldest revision after pruning this is no longer known.
    pub changes: Vec<Change>,
}

/// One change to one node.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Change {
    /// The node's address.
    pub uri: String,
    /// What happened to it.
    pub kind: ChangeKind,
    /// A leaf's value before.
    pub old: Option<Value>,
    /// A leaf's value after.
    pub new: Option<Value>,
    /// Its ACL before and after, if that changed.
    pub acl: Option<[Acl; 2]>,
    /// How many leaves came or went with it.
    pub leaves: u64,
}

/// The kinds of [`Change`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum ChangeKind {
    /// The node was added, with everything below it.
    Add,
    /// The node was deleted, with everything below it.
    Delete,
    /// Its value or a property changed.
    Replace,
    /// Its children changed their order.
    Reorder,
}

impl ChangeKind {
    /// `add`, `delete`, `replace` or `reorder`.
    pub fn name(self) -> &'static str {
        match self {
            ChangeKind::Add => "add",
            ChangeKind::Delete => "delete",
            ChangeKind::Replace => "replace",
            ChangeKind::Reorder => "reorder",
        }
    }
}

impl Change {
    /// Whether the node is a key or password.
    pub fn is_secret(&self) -> bool {
        Address::parse(&self.uri)
            .and_then(|address| address.place().def())
            .is_some_and(NodeDef::is_secret)
    }

    fn of(step: Step) -> Option<Change> {
        let kinds = [ChangeKind::Add, ChangeKind::Delete, ChangeKind::Replace, ChangeKind::Reorder];
        let kind = kinds.into_iter().find(|kind| kind.name() == step.kind)?;
        let [old, new] = ["old", "new"].map(|side| change::decode(&step.detail[side]));
        let (old, new) = (old?, new?);
        Some(Change {
            uri: step.uri,
            kind,
            old: change::leaf(&old).cloned(),
            new: change::leaf(&new).cloned(),
            acl: Some([old.properties.acl, new.properties.acl])
                .filter(|[old, new]| kind == ChangeKind::Replace && old != new),
            leaves: step.detail["leaves"].as_u64().unwrap_or(0),
        })
    }
}

impl Store {
    /// The number of the newest revision.
    pub fn revision(&mut self) -> Result<u64, Error> {
        self.reading(|connection| Ok(head(connection)?.0))
    }

    /// The newest revisions, newest first: `limit` of them, or all.
    pub fn log(&mut self, limit: Option<usize>) -> Result<Vec<Revision>, Error> {
        self.reading(|connection| {
            rows::check_integrity(connection)?;
            let mut statement = connection
                .prepare("SELECT number, time, origin FROM revision ORDER BY number DESC")?;
            let rows = statement.query_map([], |row| {
                Ok((row.get::<_, i64>(0)? as u64, row.get(1)?, row.get(2)?))
            })?;
            let revision = |row: rusqlite::Result<_>| {
                let (number, time, origin) = row?;
                let changes =
                    steps(connection, number)?.into_iter().map(Change::of).collect::<Option<_>>();
                Ok(Revision {
                    number,
                    time,
                    origin,
                    changes: changes.ok_or_else(|| damaged("its history is malformed"))?,
                })
            };
            rows.take(limit.unwrap_or(usize::MAX)).map(revision).collect()
        })
    }

    /// Returns to the content of an earlier revision, as a new one. Gives the newest revision.
    ///
    /// The group counters of ProSe are the newest that there were, since they must never count
    /// backwards.
    pub fn rollback(&mut self, number: u64) -> Result<u64, Error> {
        let changed = self.change_with(&format!("rollback to {number}"), |tree, connection| {
            let wanted = connection.query_row(
                "SELECT checksum FROM revision WHERE number = ?",
                [number as i64],
                |row| row.get::<_, u32>(0),
            );
            let wanted =
                wanted.optional()?.ok_or_else(|| Error::NotFound(format!("revision {number}")))?;
            let mut counters = NewestCounters::default();
            counters.look_at(tree);
            for later in (number + 1..=head(connection)?.0).rev() {
                let is_undone =
                    steps(connection, later)?.iter().rev().all(|step| step.undo(tree).is_some());
                is_undone
                    .then_some(())
                    .ok_or_else(|| damaged(format!("revision {later} cannot be undone")))?;
                counters.look_at(tree);
            }
            if rows::checksum(tree) != wanted {
                return Err(damaged("its history does not lead back to that revision"));
            }
            counters.put_in(tree);
            Ok(())
        });
        changed.map(|((), revision)| revision)
    }

    /// Forgets all but the newest `keep` changes, and gives the space back. The revision before
    /// them can still be returned to. Gives the number of revisions that are gone.
    pub fn prune(&mut self, keep: u64) -> Result<usize, Error> {
        let (count, _) = self.change_with("", |_, connection| {
            let oldest = head(connection)?.0.saturating_sub(keep) as i64;
            connection.execute("DELETE FROM change WHERE revision <= ?", [oldest])?;
            Ok(connection.execute("DELETE FROM revision WHERE number < ?", [oldest])?)
        })?;
        self.vacuum().map(|()| count)
    }
}

/// The newest revision, and the checksum of its tree.
pub(crate) fn head(connection: &Connection) -> Result<(u64, u32), Failure> {
    let mut statement = connection
        .prepare_cached("SELECT number, checksum FROM revision ORDER BY number DESC LIMIT 1")?;
    Ok(statement.query_row([], |row| Ok((row.get::<_, i64>(0)? as u64, row.get(1)?)))?)
}

pub(crate) fn record(
    connection: &Connection,
    number: u64,
    origin: &str,
    tree: &Tree,
    steps: &[Step],
) -> Result<(), Failure> {
    let insert = "INSERT INTO revision VALUES (?, strftime('%Y-%m-%dT%H:%M:%SZ', 'now'), ?, ?)";
    connection.execute(insert, params![number as i64, origin, rows::checksum(tree)])?;
    let mut insert = connection.prepare_cached("INSERT INTO change VALUES (?, ?, ?, ?, ?)")?;
    for (step, sequence) in steps.iter().zip(0i64..) {
        insert.execute(params![
            number as i64,
            sequence,
            step.uri,
            step.kind,
            step.detail.to_string()
        ])?;
    }
    Ok(())
}

fn steps(connection: &Connection, revision: u64) -> Result<Vec<Step>, Failure> {
    let mut statement = connection.prepare_cached(
        "SELECT uri, kind, detail FROM change WHERE revision = ? ORDER BY sequence",
    )?;
    let rows = statement.query_map([revision as i64], |row| {
        Ok((row.get(0)?, row.get(1)?, row.get::<_, String>(2)?))
    })?;
    rows.map(|row| {
        let (uri, kind, detail) = row?;
        Ok(Step { uri, kind, detail: serde_json::from_str(&detail).map_err(damaged)? })
    })
    .collect()
}
