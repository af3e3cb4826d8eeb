use alloc::format;
use alloc::string::String;
use alloc::vec::Vec;
use core::fmt::{self, Write};

use base64::Engine;
use base64::engine::general_purpose::STANDARD;

use crate::read::DOCUMENT_MARK;
use crate::xml::Escaped;
use crate::{Content, Format, Mo, Object, Tree, Value};

/// How much TNDS says besides the values.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum TndsStyle {
    /// Indented, with every node's format and ACL, and each root's `DDFName`.
    Full,
    /// For a card, where the tag names the MO: nested nodes with nothing that the catalogue knows.
    Compact,
    /// As `Compact`, with the nodes that all values share folded into one `Path`.
    Folded,
}

/// Writes objects as OMA DM TNDS. Only [`TndsStyle::Full`] can tell several MOs apart.
pub fn tnds(objects: &[Object], style: TndsStyle) -> String {
    let mut writer = Writer { out: String::new(), style, depth: 0 };
    // Writing to a `String` cannot fail.
    let _ = writer.file(&super::without_xui(objects));
    writer.out
}

struct Writer {
    out: String,
    style: TndsStyle,
    depth: usize,
}

impl Writer {
    fn file(&mut self, objects: &[Object]) -> fmt::Result {
        if self.style == TndsStyle::Full {
            self.line(format_args!(r#"<?xml version="1.0" encoding="UTF-8"?>"#))?;
        }
        self.line(format_args!(r#"<MgmtTree xmlns="syncml:dmddf1.2">"#))?;
        self.depth += 1;
        self.line(format_args!("<VerDTD>1.2</VerDTD>"))?;
        for &mo in Mo::ALL {
            Tree::instances(mo, objects).iter().try_for_each(|root| self.root(mo, root))?;
        }
        self.depth -= 1;
        self.line(format_args!("</MgmtTree>"))
    }

    fn root(&mut self, mo: Mo, root: &Tree) -> fmt::Result {
        let (mut top, mut path) = (root, String::new());
        if self.style == TndsStyle::Folded {
            while let [only] = top.children()
                && !top.properties.is_document
                && top.name != "Ext"
                && only.content != Content::Children(Vec::new())
            {
                write!(path, "{}{}", if path.is_empty() { "" } else { "/" }, top.name)?;
                top = only;
            }
        }
        self.node(top, &path, Some(mo), false)
    }

    fn node(
        &mut self,
        node: &Tree,
        path: &str,
        root_of: Option<Mo>,
        is_vendor: bool,
    ) -> fmt::Result {
        self.line(format_args!("<Node>"))?;
        self.depth += 1;
        self.line(format_args!("<NodeName>{}</NodeName>", Escaped(&node.name)))?;
        if !path.is_empty() {
            self.line(format_args!("<Path>{}</Path>", Escaped(path)))?;
        }
        self.properties(node, root_of, is_vendor)?;
        if node.properties.is_document {
            self.line(format_args!("<?{} {}?>", DOCUMENT_MARK.0, DOCUMENT_MARK.1))?;
        }
        match &node.content {
            Content::Leaf(Value::Present) => {}
            Content::Leaf(Value::Bytes(bytes)) => {
                self.line(format_args!("<Value>{}</Value>", STANDARD.encode(bytes)))?
            }
            Content::Leaf(value) => {
                self.line(format_args!("<Value>{}</Value>", Escaped(&value.text())))?
            }
            Content::Children(children) => {
                let is_vendor = is_vendor || node.name == "Ext";
                children.iter().try_for_each(|child| self.node(child, "", None, is_vendor))?;
            }
        }
        self.depth -= 1;
        self.line(format_args!("</Node>"))
    }

    fn properties(&mut self, node: &Tree, root_of: Option<Mo>, is_vendor: bool) -> fmt::Result {
        let format =
            if let Content::Leaf(value) = &node.content { value.format() } else { Format::Node };
        // XML cannot carry `bin`, so OMA DM sends bytes as `b64`.
        let name = if format == Format::Bin { "b64" } else { format.name() };
        let is_full = self.style == TndsStyle::Full;
        let is_needed =
            format == Format::Bin || (is_vendor && !matches!(format, Format::Chr | Format::Node));
        if !is_full && !is_needed {
            return Ok(());
        }
        let acl = Some(node.properties.acl.as_str()).filter(|acl| is_full && !acl.is_empty());
        let acl = acl.map(|acl| format!("<ACL>{}</ACL>", Escaped(acl))).unwrap_or_default();
        let urn = root_of
            .filter(|_| is_full)
            .map(|mo| format!("<Type><DDFName>{}</DDFName></Type>", mo.urn()))
            .unwrap_or_default();
        self.line(format_args!("<RTProperties>{acl}<Format><{name}/></Format>{urn}</RTProperties>"))
    }

    fn line(&mut self, text: fmt::Arguments<'_>) -> fmt::Result {
        match self.style {
            TndsStyle::Full => writeln!(self.out, "{:1$}{text}", "", self.depth * 2),
            _ => self.out.write_fmt(text),
        }
    }
}
