//! Turns the tables in `catalogue/` into static Rust tables. A table that contradicts itself
//! stops the build. The columns are described in `catalogue/README.md`.

mod abbreviations;
mod layout;
mod names;
mod nodes;
mod table;
mod xml;

use std::fmt::Write;
use std::{env, fs, path::Path};

use abbreviations::Abbreviations;
use names::Names;
use nodes::{Node, Tables};
use table::Row;

fn main() {
    println!("cargo::rerun-if-changed=catalogue");
    // The first round only finds out which names there are.
    let (_, names, elements) = generate(Names::default(), Abbreviations::default());
    let (files, ..) = generate(names.packed(), elements.packed());
    let out = env::var_os("OUT_DIR").expect("cargo sets OUT_DIR");
    for (name, code) in files {
        fs::write(Path::new(&out).join(name), code).expect("OUT_DIR is writable");
    }
}

/// Each file with its code.
fn generate(
    names: Names,
    mut elements: Abbreviations,
) -> ([(&'static str, String); 4], Names, Abbreviations) {
    let mos = table::read("mos.tsv");
    let unmapped = table::read("unmapped.tsv");

    let mut catalogue = format!("pub(super) static MOS: [MoDef; {}] = [", mos.len());
    let mut documents = format!("pub(super) static DOCUMENTS: [Mapping; {}] = [", mos.len());
    let mut layouts = format!("static LAYOUTS: [Layout; {}] = [", mos.len());
    let children = table::read("children.tsv");
    let mut tables = Tables::new(env::var_os("CARGO_FEATURE_CLAUSES").is_some(), names);
    let mut pools = xml::Pools::default();
    for mo in &mos {
        let is_wanted = is_built_in(&mo["name"]);
        let root = if is_wanted { Node::read(&mo["name"]) } else { Node::root() };
        let rows = if is_wanted && !mo["root"].is_empty() {
            table::read(&format!("xml/{}.tsv", &mo["name"]))
        } else {
            Vec::new()
        };
        let of_mo = |all: &[Row]| {
            all.iter()
                .filter(|row| is_wanted && row["mo"] == mo["name"])
                .cloned()
                .collect::<Vec<_>>()
        };
        writeln!(catalogue, "{},", mo_def(mo, &root, &mut tables)).unwrap();
        writeln!(
            documents,
            "{},",
            xml::mapping(mo, &root, &rows, &of_mo(&unmapped), &mut pools, &mut elements)
        )
        .unwrap();
        writeln!(layouts, "{},", layout::layout(mo, &root, &rows, &of_mo(&children))).unwrap();
    }
    let built_in = mos.iter().enumerate().filter(|(_, mo)| is_built_in(&mo["name"]));
    let (bits, names): (Vec<u16>, String) = built_in
        .map(|(index, mo)| (1 << index, format!("super::Mo::{},", nodes::camel_case(&mo["name"]))))
        .unzip();
    let built_in = format!(
        "pub(super) const BUILT_IN: &[super::Mo] = &[{names}]; pub(super) const BUILT_IN_MASK: \
         u16 = {};",
        bits.iter().sum::<u16>()
    );

    let files = [
        ("catalogue.rs", catalogue + "];" + &built_in + &sources(&mos) + &tables.to_rust()),
        ("element_names.rs", elements.to_rust()),
        ("documents.rs", documents + "];" + &pools.to_rust()),
        ("layouts.rs", layouts + "];"),
    ];
    (files, tables.names, elements)
}

/// An MO's name starts with its family. Those of `mcs` belong to all three services.
fn is_built_in(name: &str) -> bool {
    let has =
        |family: &str| env::var_os(format!("CARGO_FEATURE_{}", family.to_uppercase())).is_some();
    name.starts_with("mcs-") && ["mcptt", "mcdata", "mcvideo"].into_iter().any(has)
        || name.split('-').next().is_some_and(has)
}

fn mo_def(mo: &Row, root: &Node, tables: &mut Tables) -> String {
    let text =
        ["name", "urn", "other_urn"].map(|column| format!("{column}: {:?},", &mo[column])).concat();
    format!("MoDef {{ {text} root: {} }}", root.to_rust(0, tables))
}

/// These are for people. They stand apart, so that firmware does not link them.
fn sources(mos: &[Row]) -> String {
    let source = |mo: &Row| {
        let text = ["title", "specification", "clause"].map(|it| format!("{it}: {:?},", &mo[it]));
        format!("MoSource {{ {} }},", text.concat())
    };
    let all: String = mos.iter().map(source).collect();
    format!("pub(super) static MO_SOURCES: [MoSource; {}] = [{all}];", mos.len())
}
