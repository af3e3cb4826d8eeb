//! `nodes/*.tsv` to tables of `NodeDef` values.

use std::collections::HashMap;

use crate::names::Names;
use crate::table::{self, Row};

pub(crate) struct Node {
    pub(crate) name: String,
    pub(crate) children: Vec<Node>,
    row: Row,
    /// Sits beside the profile or group `<x>` in the standard's tree, not below it.
    shared: bool,
}

/// What the nodes of all MOs point into.
pub(crate) struct Tables {
    has_clauses: bool,
    pub(crate) names: Names,
    nodes: Pool,
    details: Pool,
}

/// Runs of expressions. Equal runs, such as the children of most polygons, are stored once.
#[derive(Default)]
struct Pool {
    items: Vec<String>,
    starts: HashMap<Vec<String>, usize>,
}

impl Tables {
    pub(crate) fn new(has_clauses: bool, names: Names) -> Tables {
        let mut details = Pool::default();
        details.place(vec![structure("Details", &[])]);
        Tables { has_clauses, names, nodes: Pool::default(), details }
    }

    pub(crate) fn to_rust(&self) -> String {
        let table = |name: &str, kind: &str, Pool { items, .. }: &Pool| {
            format!(
                "pub(super) static {name}: [{kind}; {}] = [{}];\n",
                items.len(),
                items.join(",\n")
            )
        };
        self.names.to_rust()
            + &table("NODES", "NodeDef", &self.nodes)
            + &table("DETAILS", "Details", &self.details)
    }
}

impl Pool {
    fn place(&mut self, run: Vec<String>) -> usize {
        *self.starts.entry(run).or_insert_with_key(|run| {
            self.items.extend_from_slice(run);
            self.items.len() - run.len()
        })
    }
}

impl Node {
    /// The tree of one object. The leading `<x>` of a profile or group table becomes the root.
    pub(crate) fn read(mo: &str) -> Node {
        let rows = table::read(&format!("nodes/{mo}.tsv"));
        let has_entries = rows.iter().any(|row| &row["path"] == "<x>");
        let mut root = Node::root();
        for row in rows {
            let path = row["path"].to_owned();
            if path == "<x>" {
                root.row = row;
                continue;
            }
            let relative = in_object(&path);
            let (parent, name) = relative.rsplit_once('/').unwrap_or(("", relative));
            let node = Node::new(name, row, has_entries && relative == path);
            root.at_mut(parent).children.push(node);
        }
        if mo != "prose-public-safety" {
            for row in table::read(&format!("xml/{mo}.tsv")) {
                root.at_mut(in_object(&row["mo_path"])).row.set("absent", &row["absent"]);
            }
        }
        root
    }

    /// A root with nothing below it.
    pub(crate) fn root() -> Node {
        let mut root = Node::new("", Row::default(), false);
        for (column, value) in [("format", "node"), ("occurrence", "One"), ("access", "Get")] {
            root.row.set(column, value);
        }
        root
    }

    fn new(name: &str, row: Row, shared: bool) -> Node {
        Node { name: name.into(), children: Vec::new(), row, shared }
    }

    fn at_mut(&mut self, path: &str) -> &mut Node {
        self.indices(path).into_iter().fold(self, |node, index| &mut node.children[index])
    }

    /// A path as the position of each node among its siblings.
    pub(crate) fn indices(&self, path: &str) -> Vec<usize> {
        let mut node = self;
        let names = path.split('/').filter(|name| !name.is_empty());
        names
            .map(|name| {
                let index = node.children.iter().position(|child| child.name == name);
                let index = index.unwrap_or_else(|| panic!("no node {name} in {path}"));
                node = &node.children[index];
                index
            })
            .collect()
    }

    /// The node as an expression. Its children and details go in the tables.
    pub(crate) fn to_rust(&self, index: usize, tables: &mut Tables) -> String {
        let row = &self.row;
        let children: Vec<_> =
            self.children.iter().enumerate().map(|(i, child)| child.to_rust(i, tables)).collect();
        let clause = if tables.has_clauses {
            format!("clause: {:?}, ", &row["clause"])
        } else {
            String::new()
        };
        format!(
            "NodeDef {{ name: {}, {clause}index: {index}, format: Format::{}, \
             flags: flag::occurs(Occurrence::{}){}, \
             details: {}, first_child: {}, child_count: {} }}",
            tables.names.place(&self.name),
            camel_case(&row["format"]),
            &row["occurrence"],
            self.flags(),
            tables.details.place(vec![self.details(&mut tables.names)]),
            tables.nodes.place(children),
            self.children.len(),
        )
    }

    fn flags(&self) -> String {
        let row = &self.row;
        let derived = [
            ("ENTRY", self.name == "<x>"),
            ("OPEN", self.name == "Ext"),
            ("SHARED", self.shared),
            ("OPTIONAL", &row["status"] == "Optional"),
            ("REPLACE", row["access"].contains("Replace")),
        ];
        let derived = derived.into_iter().filter(|(_, set)| *set).map(|(name, _)| name.to_owned());
        let is_flag = |role: &&str| !role.starts_with("lifted=") && !TREATMENTS.contains(role);
        let roles = row.list("roles").into_iter().filter(is_flag);
        derived
            .chain(roles.map(|role| role.to_uppercase().replace('-', "_")))
            .map(|name| format!(" | flag::{name}"))
            .collect()
    }

    fn details(&self, names: &mut Names) -> String {
        let row = &self.row;
        let paths = |column| slices(row.list(column).into_iter().map(|path| self.indices(path)));

        let treatment = row.list("roles").into_iter().find(|role| TREATMENTS.contains(role));
        let rare = [
            ("Default", format!("{:?}", &row["default"])),
            ("Absent", format!("&{:?}", row.list("absent"))),
            ("Names", paths("names")),
            ("Aliases", format!("&{:?}", row.list("aliases"))),
            ("Shortcuts", slices(self.lifted(1).into_iter())),
            ("Successor", format!("{:?}", in_object(&row["successor"]))),
        ];
        let rare = rare.iter().filter(|(_, value)| says_anything(value));
        let rare: String = rare.map(|(kind, value)| format!("Rare::{kind}({value}),")).collect();
        let mut fields = vec![
            ("values", values(&row["values"])),
            ("key", paths("key")),
            ("rare", format!("&[{rare}]")),
        ];
        if !row["unit"].is_empty() {
            fields.push(("unit", names.place(&row["unit"])));
        }
        fields.extend(
            treatment.map(|role| ("treatment", format!("Treatment::{}", camel_case(role)))),
        );
        structure("Details", &fields)
    }

    /// The descendants, `depth` or more levels down, that an older release had as children of the
    /// node `depth - 1` levels above this one.
    fn lifted(&self, depth: usize) -> Vec<Vec<usize>> {
        let role = format!("lifted={}", depth - 1);
        let mut found = Vec::new();
        for (index, child) in self.children.iter().enumerate() {
            if child.row.list("roles").contains(&role.as_str()) {
                found.push(vec![index]);
            }
            found.extend(child.lifted(depth + 1).iter().map(|rest| [&[index], &rest[..]].concat()));
        }
        found
    }
}

/// A table's path without the profile or group `<x>`.
pub(crate) fn in_object(path: &str) -> &str {
    path.strip_prefix("<x>").map_or(path, |rest| rest.trim_start_matches('/'))
}

/// A structure with those of the fields that say anything.
fn structure(name: &str, fields: &[(&str, String)]) -> String {
    let stated = fields.iter().filter(|(_, value)| says_anything(value));
    match stated.map(|(field, value)| format!("{field}: {value},")).collect::<String>() {
        stated if stated.is_empty() => format!("{name}::NONE"),
        stated => format!("{name} {{ {stated} ..{name}::NONE }}"),
    }
}

fn says_anything(expression: &str) -> bool {
    !["\"\"", "&[]", "Values::Any"].contains(&expression)
}

fn slices(paths: impl Iterator<Item = Vec<usize>>) -> String {
    format!("&[{}]", paths.map(|path| format!("&{path:?}")).collect::<Vec<_>>().join(","))
}

fn values(cell: &str) -> String {
    let range = |item: &str| {
        let (low, high) = item.split_once('-').unwrap_or((item, item));
        Some((low.parse::<i64>().ok()?, high.parse::<i64>().ok()?))
    };
    let items: Vec<_> = cell.split('|').collect();
    match items.iter().map(|item| range(item)).collect::<Option<Vec<_>>>() {
        _ if cell.is_empty() => "Values::Any".into(),
        _ if cell == "uint" => "Values::Ranges(&[(0, i64::MAX)])".into(),
        Some(ranges) => format!("Values::Ranges(&{ranges:?})"),
        None if items.len() > 1 => format!("Values::Words(&{items:?})"),
        None => format!("Values::Syntax(Syntax::{})", camel_case(cell)),
    }
}

pub(crate) fn camel_case(words: &str) -> String {
    words.split('-').map(|word| word[..1].to_uppercase() + &word[1..]).collect()
}

/// The roles that few nodes have, and no node two of. They take no bit of the flags.
const TREATMENTS: &[&str] = &["document", "none-if-empty", "rule", "whole"];
