//! The header in the repository is the one that the sources give.

use std::{env, fs};

#[test]
fn the_header_is_current() {
    let config = cbindgen::Config::from_file("cbindgen.toml").unwrap();
    let mut header = Vec::new();
    cbindgen::Builder::new()
        .with_config(config)
        .with_src("src/lib.rs")
        .generate()
        .unwrap()
        .write(&mut header);
    if env::var_os("UPDATE_HEADER").is_some() {
        fs::write("include/simfirst.h", &header).unwrap();
    }
    assert!(
        fs::read("include/simfirst.h").unwrap() == header,
        "run `UPDATE_HEADER=1 cargo test -p simfirst-ffi`"
    );
}
