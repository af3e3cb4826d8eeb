//! The XML documents of TS 24.484 and TS 24.481, read in one pass by following their [`Mapping`].

mod conditions;
pub(crate) mod convert;
mod element_name;
mod mapping;
mod rules;
mod twins;
mod walk;

use alloc::boxed::Box;

use super::{Output, ReadError, ReadErrorKind, Reader};
use crate::Mo;
use crate::read::find_last;
use crate::suggest::Suggestion;
use crate::xml::Parser;
pub(crate) use conditions::Conditions;
use mapping::Mapping;

use crate::message;

pub(super) fn read<'a>(
    parser: &mut Parser<'a>,
    root: &'a str,
    reader: &Reader,
) -> Result<Output, ReadError> {
    let mo = identify(parser, root, reader.mo)?;
    if !mo.is_built_in() {
        return Err(parser.error(ReadErrorKind::Foreign, message!("this build leaves out {mo}")));
    }
    let start = parser.offset();
    let output = walk::read(parser, mo, reader)?;
    if output.objects.is_empty() && output.left_out == 0 {
        let message = message!("<{root}> has no <list-service>, so it is not a group document");
        return Err(parser.error_from(start, ReadErrorKind::Foreign, message));
    }
    Ok(output)
}

/// The user that a profile's root element, which has just started, says that it is for.
pub(super) fn xui(parser: &Parser<'_>, mo: Mo) -> Option<Box<str>> {
    let is_profile = mo.has_identity() && mo != Mo::McsGroupConfig;
    let mut attributes = parser.attributes().iter();
    let xui = attributes.find(|attribute| attribute.name.eq_ignore_ascii_case("XUI-URI"))?;
    (is_profile && !xui.value.is_empty()).then(|| (*xui.value).into())
}

/// The root's name says which document it is, except that the three service documents share one.
/// Their namespaces come in several spellings, which all name the service.
fn identify(parser: &Parser<'_>, root: &str, assumed: Option<Mo>) -> Result<Mo, ReadError> {
    let name = if root == "resource-lists" { "group" } else { root };
    let namespace = parser.namespace().to_ascii_lowercase();
    let root_of = |mo: &Mo| Mapping::of(*mo).root.name();
    let named = || Mo::EVERY.iter().copied().filter(|mo| root_of(mo).is(name));
    let in_namespace = |mo: &Mo| {
        mo.name().split('-').next().is_some_and(|service| find_last(&namespace, service).is_some())
    };

    let Some(first) = named().next().filter(|_| is_standard(&namespace)) else {
        let roots = Mo::ALL.iter().map(|mo| root_of(mo).text());
        let near = Suggestion::among(root, roots.filter(|name| name != root));
        let of =
            if namespace.is_empty() { "".into() } else { message!(" of {}", parser.namespace()) };
        let message = message!(
            "<{root}>{of} is not the root of TNDS or of a TS 24.484 or TS 24.481 document{near}"
        );
        return Err(parser.error(ReadErrorKind::Foreign, message));
    };
    if named().count() == 1 {
        return Ok(first);
    }
    named()
        .find(in_namespace)
        .or(assumed.filter(|mo| named().any(|other| other == *mo)))
        .ok_or_else(|| {
            parser.error(
                ReadErrorKind::UnknownMo,
                "this service configuration has no namespace to say which service it is for",
            )
        })
}

/// Prefixes and exact namespaces vary from file to file, so all that counts is whether an element
/// belongs to one of the standards. A vendor's element with a familiar name must not fill a leaf.
pub(crate) fn is_standard(namespace: &str) -> bool {
    let starts = |start: &str| {
        namespace.get(..start.len()).is_some_and(|found| found.eq_ignore_ascii_case(start))
    };
    namespace.is_empty()
        || ["urn:3gpp:", "urn:oma:xml:", "urn:ietf:params:xml:ns:"].into_iter().any(starts)
}
