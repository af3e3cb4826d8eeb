//! Turns the tables in `catalogue/` into static Rust tables. A table that contradicts itself
//! stops the build. The columns are described in `catalogue/README.md`.

mod layout;
mod nodes;
mod table;
mod xml;

use std::fmt::Write;
use std::{env, fs, path::Path};

use nodes::Node;
use table::Row;

fn main() {
    println!("cargo::rerun-if-changed=catalogue");
    let mos = table::read("mos.tsv");
    let unmapped = table::read("unmapped.tsv");

    let mut catalogue = format!("pub(super) static MOS: [MoDef; {}] = [", mos.len());
    let mut documents = format!("pub(super) static DOCUMENTS: [Mapping; {}] = [", mos.len());
    let mut layouts = format!("static LAYOUTS: [Layout; {}] = [", mos.len());
    let children = table::read("children.tsv");
    for mo in &mos {
        let root = Node::read(&mo["name"]);
        writeln!(catalogue, "{},", mo_def(mo, &root)).unwrap();
        writeln!(documents, "{},", xml::mapping(mo, &root, &unmapped)).unwrap();
        writeln!(layouts, "{},", layout::layout(mo, &root, &children)).unwrap();
    }

    let out = env::var_os("OUT_DIR").expect("cargo sets OUT_DIR");
    fs::write(Path::new(&out).join("catalogue.rs"), catalogue + "];").unwrap();
    fs::write(Path::new(&out).join("documents.rs"), documents + "];").unwrap();
    fs::write(Path::new(&out).join("layouts.rs"), layouts + "];").unwrap();
}

fn mo_def(mo: &Row, root: &Node) -> String {
    let text = ["name", "title", "specification", "clause", "urn", "other_urn"]
        .map(|column| format!("{column}: {:?},", &mo[column]))
        .concat();
    format!("MoDef {{ {text} root: {} }}", root.to_rust(0))
}
