//! `xml/*.tsv` and `children.tsv` to the `Layout` from which each document type is written.

use crate::nodes::{Node, in_object};
use crate::table::Row;
use crate::xml::value_conversion;

pub(crate) fn layout(mo: &Row, tree: &Node, rows: &[Row], children: &[Row]) -> String {
    let rows: Vec<_> =
        rows.iter().filter(|row| &row["xml_path"] != "-" && &row["mo_path"] != "<x>").collect();

    let children: Vec<_> = children
        .iter()
        .map(|row| format!("(&{:?}, &{:?})", row.list("parents"), row.list("children")))
        .collect();
    format!(
        "Layout {{ root: {:?}, namespace: {:?}, places: {}, children: &[{}] }}",
        &mo["root"],
        &mo["namespace"],
        places(tree, &rows, 0, ""),
        children.join(","),
    )
}

/// The rows that are in no inner list. `skip` indices and `prefix` lead to where they start.
fn places(tree: &Node, rows: &[&Row], skip: usize, prefix: &str) -> String {
    let is_list =
        |row: &Row| row["conversion"].starts_with("list") || &row["conversion"] == "split";
    let is_in = |row: &Row, list: &Row| {
        is_list(list) && row["mo_path"].starts_with(&format!("{}/", &list["mo_path"]))
    };
    let own = rows
        .iter()
        .filter(|row| &row["conversion"] != "single" && !rows.iter().any(|list| is_in(row, list)));
    let place = |row: &&Row| {
        let indices = tree.indices(in_object(&row["mo_path"]));
        let paths = [&row["xml_path"]].into_iter().chain(row.list("alt"));
        let paths: Vec<_> =
            paths.filter_map(|path| path.strip_prefix(prefix)).map(unstarred).collect();
        let inner: Vec<_> = rows.iter().copied().filter(|inner| is_in(inner, row)).collect();
        let kind = match &row["conversion"] {
            "split" => "Kind::Split".into(),
            conversion if is_list(row) => {
                let around = &row["xml_path"]
                    [..=row["xml_path"].rfind('/').expect("a list is not the root")];
                let twin = conversion.strip_prefix("list-merge:").map(unstarred);
                format!(
                    "Kind::List {{ twin: {twin:?}, places: {}, fallbacks: &[{}] }}",
                    places(tree, &inner, indices.len(), around),
                    fallbacks(tree, &inner, row, prefix),
                )
            }
            conversion => format!("Kind::Leaf({})", value_conversion(conversion)),
        };
        let end = indices.len() - usize::from(is_list(row));
        let is_repeated = row["conversion"].starts_with("per-member");
        format!(
            "Place {{ node: &{:?}, paths: &{paths:?}, is_repeated: {is_repeated}, kind: \
             {kind} }},\n",
            &indices[skip..end]
        )
    };
    format!("&[{}]", own.map(place).collect::<String>())
}

/// The elements beside a list's entries that give a value to those that lack one.
fn fallbacks(tree: &Node, inner: &[&Row], list: &Row, prefix: &str) -> String {
    let depth = tree.indices(in_object(&list["mo_path"])).len();
    let stars = |path: &str| path.matches('*').count();
    let outside = inner
        .iter()
        .filter(|row| !row["alt"].is_empty() && stars(&row["alt"]) < stars(&list["xml_path"]));
    let pair = |row: &&Row| {
        let leaf = &tree.indices(in_object(&row["mo_path"]))[depth..];
        format!("({:?}, &{leaf:?}),", unstarred(&row["alt"][prefix.len()..]))
    };
    outside.map(pair).collect()
}

fn unstarred(path: &str) -> String {
    path.replace('*', "")
}
