//! The `node` table to and from a [`Tree`].

use std::collections::HashMap;

use rusqlite::types::ValueRef;
use rusqlite::{Connection, Row, params};
use simfirst_mo::{Content, MAX_DEPTH, Tree, Value};

use crate::error::{Failure, damaged};

/// Leaves room to put a node between two others without moving either.
const GAP: i64 = 64;

/// Where the nodes of a [`Tree`] are in the table. It has the same shape as the tree.
pub(crate) struct Rows {
    id: i64,
    position: i64,
    children: Vec<Rows>,
}

/// Loads the whole tree. Children come after their parents, so going backwards each node is
/// complete when it is reached.
pub(crate) fn load(connection: &Connection) -> Result<(Tree, Rows), Failure> {
    let query = "SELECT id, parent, position, name, format, value, acl, is_document, document \
        FROM node ORDER BY id DESC";
    let mut statement = connection.prepare_cached(query)?;
    let mut found = statement.query([])?;
    let mut waiting: HashMap<i64, (usize, Vec<(Tree, Rows)>)> = HashMap::new();
    while let Some(row) = found.next()? {
        let (mut tree, mut rows) =
            (node(row)?, Rows { id: row.get(0)?, position: row.get(2)?, children: Vec::new() });
        let mut height = 0;
        if let Some(own) = tree.children_mut()
            && let Some((below, mut children)) = waiting.remove(&rows.id)
        {
            children.reverse();
            children.sort_by_key(|(_, rows)| rows.position);
            (*own, rows.children) = children.into_iter().unzip();
            height = below + 1;
        }
        match row.get(1)? {
            _ if height > MAX_DEPTH => break,
            Some(parent) => {
                let (below, siblings) = waiting.entry(parent).or_default();
                *below = height.max(*below);
                siblings.push((tree, rows));
            }
            None if waiting.is_empty() => return Ok((tree, rows)),
            None => break,
        }
    }
    Err(damaged("its nodes do not form a tree"))
}

/// Makes the table hold `new` where it holds `old`, touching only the rows that differ.
pub(crate) fn update(
    connection: &Connection,
    rows: &Rows,
    old: &Tree,
    new: &Tree,
) -> Result<(), Failure> {
    if columns(old) != columns(new) || old.properties != new.properties {
        let (format, value) = columns(new);
        let update = "UPDATE node SET format = ?2, value = ?3, acl = ?4, is_document = ?5, \
            document = ?6 WHERE id = ?1";
        connection.prepare_cached(update)?.execute(params![
            rows.id,
            format,
            value,
            new.properties.acl.as_str(),
            new.properties.is_document,
            new.properties.document.as_deref()
        ])?;
    }
    let mut before: HashMap<_, _> = old
        .children()
        .iter()
        .zip(&rows.children)
        .map(|(old, rows)| (&old.name, (old, rows)))
        .collect();
    let mut last = 0;
    for child in new.children() {
        match before.remove(&child.name) {
            Some((old, rows)) => {
                last = rows.position.max(last + 1);
                if last != rows.position {
                    connection
                        .prepare_cached("UPDATE node SET position = ?2 WHERE id = ?1")?
                        .execute([rows.id, last])?;
                }
                if old != child {
                    update(connection, rows, old, child)?;
                }
            }
            None => {
                last += if before.is_empty() { GAP } else { 1 };
                insert(connection, Some(rows.id), last, child)?;
            }
        }
    }
    before.into_values().try_for_each(|(_, rows)| delete(connection, rows))
}

pub(crate) fn insert(
    connection: &Connection,
    parent: Option<i64>,
    position: i64,
    tree: &Tree,
) -> Result<(), Failure> {
    let (format, value) = columns(tree);
    let statement = "INSERT INTO node (parent, position, name, format, value, acl, is_document, \
        document) VALUES (?, ?, ?, ?, ?, ?, ?, ?)";
    let values = params![
        parent,
        position,
        tree.name,
        format,
        value,
        tree.properties.acl.as_str(),
        tree.properties.is_document,
        tree.properties.document.as_deref()
    ];
    let id = connection.prepare_cached(statement)?.insert(values)?;
    tree.children()
        .iter()
        .zip(1..)
        .try_for_each(|(child, n)| insert(connection, Some(id), n * GAP, child))
}

/// The CRC-32 of everything that the tree says.
pub(crate) fn checksum(tree: &Tree) -> u32 {
    fn add(bytes: &mut Vec<u8>, tree: &Tree) {
        let (format, value) = columns(tree);
        let count = (tree.children().len() as i64).to_be_bytes();
        let number;
        let content = match value {
            ValueRef::Text(content) | ValueRef::Blob(content) => content,
            ValueRef::Integer(value) => {
                number = value.to_be_bytes();
                &number
            }
            _ => &count,
        };
        let properties = &tree.properties;
        for field in [
            tree.name.as_bytes(),
            format.as_bytes(),
            content,
            properties.acl.as_str().as_bytes(),
            &[properties.is_document.into()],
            properties.document.as_deref().unwrap_or_default().as_bytes(),
        ] {
            bytes.extend_from_slice(field);
            bytes.push(0xFF);
        }
        tree.children().iter().for_each(|child| add(bytes, child));
    }
    let mut bytes = Vec::new();
    add(&mut bytes, tree);
    crc32fast::hash(&bytes)
}

fn delete(connection: &Connection, rows: &Rows) -> Result<(), Failure> {
    connection.prepare_cached("DELETE FROM node WHERE id = ?")?.execute([rows.id])?;
    rows.children.iter().try_for_each(|child| delete(connection, child))
}

fn columns(tree: &Tree) -> (&'static str, ValueRef<'_>) {
    let Content::Leaf(value) = &tree.content else {
        return ("node", ValueRef::Null);
    };
    let stored = match value {
        Value::Bool(value) => ValueRef::Integer((*value).into()),
        Value::Int(value) => ValueRef::Integer(*value),
        Value::Text(value) => ValueRef::Text(value.as_bytes()),
        Value::Bytes(value) => ValueRef::Blob(value),
        _ => ValueRef::Null,
    };
    (value.format().name(), stored)
}

fn node(row: &Row<'_>) -> Result<Tree, Failure> {
    let text = |column| row.get_ref(column)?.as_str().map_err(damaged);
    let content = match text(4)? {
        "node" => Content::Children(Vec::new()),
        "chr" => Content::Leaf(Value::Text(row.get(5)?)),
        "int" => Content::Leaf(Value::Int(row.get(5)?)),
        "bool" => Content::Leaf(Value::Bool(row.get(5)?)),
        "bin" => Content::Leaf(Value::Bytes(row.get(5)?)),
        "null" => Content::Leaf(Value::Present),
        _ => return Err(damaged("a node has an unknown format")),
    };
    let mut tree = Tree::new(text(3)?, content);
    tree.properties.acl = text(6)?.parse().map_err(damaged)?;
    tree.properties.is_document = row.get(7)?;
    tree.properties.document = row.get(8)?;
    Ok(tree)
}

/// Checks the structure of the whole file, so that nothing is written to a damaged one.
pub(crate) fn check_integrity(connection: &Connection) -> Result<(), Failure> {
    let verdict: String = connection.query_row("PRAGMA quick_check(1)", [], |row| row.get(0))?;
    if verdict == "ok" { Ok(()) } else { Err(damaged(verdict.lines().last().unwrap_or_default())) }
}
