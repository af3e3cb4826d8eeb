//! `xml/*.tsv` to one tree of `Element` values for each document type.

use std::cell::RefCell;

use crate::abbreviations::Abbreviations;
use crate::nodes::{Node, camel_case, in_object};
use crate::table::Row;

pub(crate) fn mapping(
    mo: &Row,
    tree: &Node,
    rows: &[Row],
    unmapped: &[Row],
    pools: &mut Pools,
    names: &mut Abbreviations,
) -> String {
    let mut root = Element { name: mo["root"].into(), ..Element::default() };
    let mapper = Mapper { tree, rows, paths: RefCell::new(&mut pools.paths) };
    for row in rows.iter().filter(|row| !["-", "."].contains(&&row["xml_path"])) {
        for path in mapper.paths(row) {
            mapper.place(&mut root, row, &path);
        }
    }
    let unmapped: Vec<_> = unmapped.iter().map(|row| names.place(&row["element"])).collect();
    format!(
        "Mapping {{ root: {}, unmapped: &[{}] }}",
        root.to_rust(pools, names),
        unmapped.join(",")
    )
}

struct Mapper<'a> {
    tree: &'a Node,
    rows: &'a [Row],
    paths: RefCell<&'a mut Vec<usize>>,
}

impl Mapper<'_> {
    /// Every XML path that a row is read from: its own, and those that follow from an `alt`.
    fn paths(&self, row: &Row) -> Vec<String> {
        let mut paths = vec![row["xml_path"].to_owned()];
        paths.extend(row.list("alt").into_iter().map(String::from));
        for list in self.lists_above(row).filter(|list| !list["alt"].is_empty()) {
            let rest = row["xml_path"].strip_prefix(&list["xml_path"]);
            paths.extend(rest.map(|rest| format!("{}{rest}", &list["alt"])));
        }
        paths
    }

    /// The lists around a row that have one XML element for each entry, outermost first.
    fn lists_above<'a>(&'a self, row: &'a Row) -> impl Iterator<Item = &'a Row> {
        self.rows.iter().filter(|list| {
            list["conversion"].starts_with("list")
                && &list["mo_path"] != "<x>"
                && row["mo_path"].starts_with(&format!("{}/", &list["mo_path"]))
        })
    }

    /// The XML elements that each stand for an entry of a list.
    fn entry_paths(&self, list: &Row) -> Vec<String> {
        let paths = self.paths(list);
        let twins = paths.iter().filter_map(|path| twin(list, path));
        twins.chain(paths.iter().cloned()).collect()
    }

    fn place(&self, root: &mut Element, row: &Row, path: &str) {
        let inside = |list: &&Row| {
            self.entry_paths(list)
                .iter()
                .any(|entry| format!("{path}/").starts_with(&format!("{entry}/")))
        };
        let (open, outside): (Vec<_>, Vec<_>) = self.lists_above(row).partition(inside);
        let skip = open.last().map_or(0, |list| self.indices(list).len());
        let target = |indices: &[usize]| {
            format!("Target {{ scope: {}, path: {} }}", open.len(), self.path(&indices[skip..]))
        };
        let indices = self.indices(row);

        let conversion = &row["conversion"];
        if &row["mo_path"] == "<x>" {
            root.add(path, "Action::Object".into());
        } else if conversion.starts_with("list") {
            self.place_list(root, row, path, target(&indices[..indices.len() - 1]));
        } else if let Some(list) = outside.first() {
            let up = steps(path).count() + 1 - steps(&list["xml_path"]).count();
            let leaf = &indices[self.indices(list).len()..];
            root.add(path, format!("Action::Fallback {{ up: {up}, leaf: {} }}", self.path(leaf)));
        } else if !["single", "split"].contains(&conversion) {
            let (conversion, take) = (value_conversion(conversion), self.take(row));
            root.add(path, format!("Action::Leaf({}, {conversion}, {take})", target(&indices)));
            if let Some((rule, _)) = path.split_once("/cp:actions") {
                root.add(rule, "Action::Rule".into());
                root.add(&format!("{rule}/cp:conditions"), "Action::Conditions".into());
            }
        }
    }

    fn place_list(&self, root: &mut Element, row: &Row, path: &str, list: String) {
        let entry = |pairing: &str| format!("Action::Entry({list}, Pairing::{pairing})");
        match twin(row, path) {
            None => root.add(path, entry("None")),
            Some(twin) => {
                let by = if twin.ends_with("Area*") { "Position" } else { "Index" };
                root.add(path, entry(&format!("{by}(Twin::First)")));
                root.add(&twin, entry(&format!("{by}(Twin::Second)")));
            }
        }
        // An element that holds this list and nothing else states the list even when it is empty.
        let (wrapper, _) = path.rsplit_once('/').expect("a list is not the root");
        let others =
            self.rows.iter().filter(|other| !other["mo_path"].starts_with(&row["mo_path"]));
        let mut others = others.flat_map(|other| self.paths(other));
        if !wrapper.ends_with("anyExt")
            && !others.any(|path| path.starts_with(&format!("{wrapper}/")))
        {
            root.add(wrapper, format!("Action::List({list})"));
        }
    }

    fn take(&self, row: &Row) -> &'static str {
        let parent = row["mo_path"].rsplit_once('/').map_or("", |(parent, _)| parent);
        let splits = |list: &Row| &list["mo_path"] == parent && &list["conversion"] == "split";
        match &row["conversion"] {
            _ if self.rows.iter().any(splits) => "Take::Split",
            _ if row["xml_path"].contains("cp:actions") => "Take::Grant",
            "first-of-list" => "Take::First",
            _ => "Take::One",
        }
    }

    fn path(&self, indices: &[usize]) -> String {
        span(&mut self.paths.borrow_mut(), indices)
    }

    fn indices(&self, row: &Row) -> Vec<usize> {
        self.tree.indices(in_object(&row["mo_path"]))
    }
}

/// The sibling element whose entries join those of `path` in one list.
fn twin(list: &Row, path: &str) -> Option<String> {
    let name = list["conversion"].strip_prefix("list-merge:")?;
    Some(format!("{}/{name}", path.rsplit_once('/')?.0))
}

pub(crate) fn value_conversion(cell: &str) -> String {
    let name = match cell.trim_start_matches("per-member+") {
        hex if hex.starts_with("hex-int") => {
            return format!("Conversion::HexInt({})", hex.strip_prefix("hex-int:").unwrap_or("1"));
        }
        "bool" | "first-of-list" => "copy",
        other => other,
    };
    format!("Conversion::{}", camel_case(name))
}

/// The element names of a path. The reader looks through `anyExt` and ignores prefixes.
fn steps(path: &str) -> impl Iterator<Item = &str> {
    let names = path.split('/').filter(|step| *step != "anyExt");
    names.map(|step| step.rsplit(':').next().unwrap_or(step).trim_end_matches('*'))
}

#[derive(Default)]
struct Element {
    name: String,
    actions: Vec<String>,
    children: Vec<Element>,
}

impl Element {
    fn add(&mut self, path: &str, action: String) {
        let element = steps(path).fold(self, |element, name| {
            let found = element.children.iter().position(|child| child.name == name);
            let index = found.unwrap_or_else(|| {
                element.children.push(Element { name: name.into(), ..Element::default() });
                element.children.len() - 1
            });
            &mut element.children[index]
        });
        if !element.actions.contains(&action) {
            element.actions.push(action);
        }
    }

    fn to_rust(&self, pools: &mut Pools, names: &mut Abbreviations) -> String {
        let children: Vec<_> =
            self.children.iter().map(|child| child.to_rust(pools, names)).collect();
        let (name, actions) = (names.place(&self.name), span(&mut pools.actions, &self.actions));
        format!(
            "Element {{ name: {name}, actions: {actions}, children: {} }}",
            span(&mut pools.elements, &children)
        )
    }
}

/// What elements refer to by position, which takes half the flash that references would.
#[derive(Default)]
pub(crate) struct Pools {
    paths: Vec<usize>,
    actions: Vec<String>,
    elements: Vec<String>,
}

impl Pools {
    pub(crate) fn to_rust(&self) -> String {
        format!(
            "static PATHS: &[u8] = &{:?};\nstatic ACTIONS: &[Action] \
             = &[{}];\nstatic ELEMENTS: &[Element] = &[{}];",
            self.paths,
            self.actions.join(",\n"),
            self.elements.join(",\n"),
        )
    }
}

/// Where `items` are in `pool`, after adding them unless it has them.
fn span<T: Clone + PartialEq>(pool: &mut Vec<T>, items: &[T]) -> String {
    let start =
        (0..pool.len()).find(|&start| pool[start..].starts_with(items)).unwrap_or_else(|| {
            pool.extend_from_slice(items);
            pool.len() - items.len()
        });
    format!("Span({start}, {})", items.len())
}
