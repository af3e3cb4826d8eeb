//! The difference between two trees, as steps that can be undone. A step is as large as what it
//! changed: adding a subtree records only where.

use std::collections::{HashMap, HashSet};

use serde_json::{Value as Json, json};
use simfirst_mo::{Content, Tree, Value, hex};

use crate::delta;

/// One row of the `change` table.
pub(crate) struct Step {
    pub(crate) uri: String,
    pub(crate) kind: String,
    pub(crate) detail: Json,
}

pub(crate) fn diff(uri: &str, old: &Tree, new: &Tree, steps: &mut Vec<Step>) {
    let mut push =
        |uri: String, kind: &str, detail| steps.push(Step { uri, kind: kind.into(), detail });
    let below = |child: &Tree| format!("{uri}/{}", child.name);
    if leaf(old) != leaf(new) || old.properties != new.properties {
        let mut detail = json!({"old": describe(old), "new": describe(new)});
        if let Some(document) = &old.properties.document {
            detail["document"] =
                delta::encode(document, new.properties.document.as_deref().unwrap_or_default());
        }
        push(uri.into(), "replace", detail);
    }

    let after: HashMap<_, _> = new.children().iter().map(|child| (&child.name, child)).collect();
    // A node that turns from a leaf into a subtree, or back, is another node.
    let stays = |child: &Tree| {
        after.get(&child.name).is_some_and(|new| leaf(new).is_some() == leaf(child).is_some())
    };
    for (index, gone) in old.children().iter().enumerate().rev().filter(|(_, child)| !stays(child))
    {
        push(
            below(gone),
            "delete",
            json!({"index": index, "old": encode(gone), "leaves": count_leaves(gone)}),
        );
    }
    let staying: Vec<_> = old.children().iter().filter(|child| stays(child)).collect();
    let names: HashSet<_> = staying.iter().map(|child| &child.name).collect();
    let (kept, added): (Vec<_>, Vec<_>) =
        new.children().iter().partition(|child| names.contains(&child.name));
    if kept.iter().map(|child| &child.name).ne(staying.iter().map(|child| &child.name)) {
        push(
            uri.into(),
            "reorder",
            json!({"order": staying.iter().map(|child| &child.name).collect::<Vec<_>>()}),
        );
    }
    for child in added {
        push(below(child), "add", json!({"new": describe(child), "leaves": count_leaves(child)}));
    }
    for child in staying.into_iter().filter(|child| *child != after[&child.name]) {
        diff(&below(child), child, after[&child.name], steps);
    }
}

impl Step {
    /// Takes `root` back to before this step; `None` if the step does not fit it.
    pub(crate) fn undo(&self, root: &mut Tree) -> Option<()> {
        let (parent, name) = self.uri.rsplit_once('/').unwrap_or_default();
        match self.kind.as_str() {
            "add" => {
                let siblings = find(root, parent)?.children_mut()?;
                siblings.remove(siblings.iter().rposition(|child| child.name == name)?);
            }
            "delete" => {
                let siblings = find(root, parent)?.children_mut()?;
                let index = usize::try_from(self.detail["index"].as_u64()?)
                    .ok()
                    .filter(|&index| index <= siblings.len())?;
                siblings.insert(index, decode(&self.detail["old"])?);
            }
            "replace" => {
                let (node, old) = (find(root, &self.uri)?, decode(&self.detail["old"])?);
                let later = std::mem::replace(&mut node.properties, old.properties).document;
                if let Some(delta) = self.detail.get("document") {
                    node.properties.document =
                        Some(delta::decode(delta, later.as_deref().unwrap_or_default())?.into());
                }
                if let Content::Leaf(_) = old.content {
                    node.content = old.content;
                }
            }
            "reorder" => {
                let order: HashMap<_, _> = self.detail["order"]
                    .as_array()?
                    .iter()
                    .filter_map(Json::as_str)
                    .zip(0..)
                    .collect();
                find(root, &self.uri)?
                    .children_mut()?
                    .sort_by_key(|child| order.get(child.name.as_str()).copied());
            }
            _ => return None,
        }
        Some(())
    }
}

fn find<'a>(root: &'a mut Tree, uri: &str) -> Option<&'a mut Tree> {
    uri.split('/').skip(1).try_fold(root, |node, name| {
        node.children_mut()?.iter_mut().find(|child| child.name == name)
    })
}

pub(crate) fn leaf(tree: &Tree) -> Option<&Value> {
    if let Content::Leaf(value) = &tree.content { Some(value) } else { None }
}

fn count_leaves(tree: &Tree) -> usize {
    usize::from(leaf(tree).is_some()) + tree.children().iter().map(count_leaves).sum::<usize>()
}

/// A node without its name and children.
fn describe(tree: &Tree) -> Json {
    let mut node = match leaf(tree) {
        None => json!({}),
        Some(Value::Bool(value)) => json!({"value": value}),
        Some(Value::Int(value)) => json!({"value": value}),
        Some(Value::Text(value)) => json!({"value": value}),
        Some(bytes @ Value::Bytes(_)) => json!({"value": [bytes.to_string()]}),
        Some(_) => json!({"value": null}),
    };
    if !tree.properties.acl.is_empty() {
        node["acl"] = tree.properties.acl.as_str().into();
    }
    if tree.properties.is_document {
        node["document"] = true.into();
    }
    node
}

/// A node with its name and everything below it.
fn encode(tree: &Tree) -> Json {
    let mut node = describe(tree);
    node["name"] = tree.name.as_str().into();
    if let Some(document) = &tree.properties.document {
        node["text"] = Json::from(&**document);
    }
    if !tree.children().is_empty() {
        node["children"] = tree.children().iter().map(encode).collect();
    }
    node
}

pub(crate) fn decode(node: &Json) -> Option<Tree> {
    let content = match node.get("value") {
        None => Content::Children(
            node["children"].as_array().into_iter().flatten().map(decode).collect::<Option<_>>()?,
        ),
        Some(Json::Bool(value)) => Content::Leaf(Value::Bool(*value)),
        Some(Json::Number(value)) => Content::Leaf(Value::Int(value.as_i64()?)),
        Some(Json::String(value)) => Content::Leaf(Value::Text(value.clone())),
        Some(Json::Null) => Content::Leaf(Value::Present),
        Some(bytes) => Content::Leaf(Value::Bytes(hex::decode(bytes[0].as_str()?)?)),
    };
    let mut tree = Tree::new(node["name"].as_str().unwrap_or_default(), content);
    tree.properties.acl = node["acl"].as_str().unwrap_or_default().parse().ok()?;
    tree.properties.is_document = node["document"] == true;
    tree.properties.document = node["text"].as_str().map(Into::into);
    Some(tree)
}
