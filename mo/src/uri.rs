//! When two URIs are equal: RFC 3261 19.1.4 for SIP, RFC 3966 4 for telephone numbers, and
//! RFC 3986 6.2.2 for the rest.

use alloc::borrow::Cow;
use alloc::string::String;
use alloc::vec::Vec;
use core::ops::Range;

/// A SIP URI with one of these never equals one without. Any other parameter counts only if both
/// have it.
const SIGNIFICANT: [&str; 5] = ["maddr", "method", "transport", "ttl", "user"];

/// RFC 3986 3.1.
pub(crate) fn scheme_len(uri: &str) -> Option<usize> {
    let len =
        uri.bytes().position(|byte| !(byte.is_ascii_alphanumeric() || b"+-.".contains(&byte)))?;
    (uri.as_bytes()[len] == b':' && uri.as_bytes()[0].is_ascii_alphabetic()).then_some(len)
}

pub(crate) fn are_equal(a: &str, b: &str) -> bool {
    // Most URIs can differ from an equal one only in letter case, and need no copy to tell.
    if is_plain(a) && is_plain(b) && !a.eq_ignore_ascii_case(b) {
        return false;
    }
    let [a, b] = [a, b].map(|uri| canonical(uri.into()));
    let (Some(a), Some(b)) = (Sip::split(&a), Sip::split(&b)) else { return a == b };
    (a.address, a.headers) == (b.address, b.headers) && a.fits(&b) && b.fits(&a)
}

/// Whether a URI can be equal to one that has another canonical form.
pub(crate) fn has_optional_parameter(uri: &str) -> bool {
    uri.contains(';')
        && Sip::split(&canonical(uri.into()))
            .is_some_and(|sip| sip.parameters().any(|(name, _)| !SIGNIFICANT.contains(&name)))
}

/// One spelling for all that are equal, but for [optional parameters](has_optional_parameter).
pub(crate) fn canonical(mut uri: Cow<'_, str>) -> Cow<'_, str> {
    let is_plain = is_plain(&uri);
    if !is_plain {
        uri = unescaped(&uri).into();
    }
    for range in scheme_and_host(&uri) {
        if uri[range.clone()].bytes().any(|byte| byte.is_ascii_uppercase()) {
            uri.to_mut()[range].make_ascii_lowercase();
        }
    }
    if is_plain {
        return uri;
    }
    if let Some(number) = uri.strip_prefix("tel:") {
        return telephone(number).into();
    }
    let Some(sip) = Sip::split(&uri) else { return uri };
    let mut text = String::from(sip.address);
    push_sorted(&mut text, ';', &sip.parameters.to_ascii_lowercase(), ';');
    push_sorted(&mut text, '?', sip.headers, '&');
    text.into()
}

fn is_plain(uri: &str) -> bool {
    let is_telephone = uri.get(..4).is_some_and(|scheme| scheme.eq_ignore_ascii_case("tel:"));
    !is_telephone && !uri.bytes().any(|byte| matches!(byte, b'%' | b';' | b'?'))
}

/// The parts of a SIP URI whose scheme is in lower case.
struct Sip<'a> {
    /// Up to the end of the host and port.
    address: &'a str,
    parameters: &'a str,
    headers: &'a str,
}

impl<'a> Sip<'a> {
    fn split(uri: &'a str) -> Option<Sip<'a>> {
        if !uri.starts_with("sip:") && !uri.starts_with("sips:") {
            return None;
        }
        let [_, host] = scheme_and_host(uri);
        let (address, rest) = uri.split_at(host.end);
        let (parameters, headers) = rest.split_once('?').unwrap_or((rest, ""));
        let parameters = if parameters.is_empty() { "" } else { parameters.strip_prefix(';')? };
        Some(Sip { address, parameters, headers })
    }

    fn parameters(&self) -> impl Iterator<Item = (&'a str, &'a str)> {
        let all = self.parameters.split(';').filter(|parameter| !parameter.is_empty());
        all.map(|parameter| parameter.split_once('=').unwrap_or((parameter, "")))
    }

    /// Whether the other has nothing against any of our parameters.
    fn fits(&self, other: &Sip<'_>) -> bool {
        self.parameters().all(|(name, value)| {
            match other.parameters().find(|(theirs, _)| *theirs == name) {
                Some((_, theirs)) => theirs == value,
                None => !SIGNIFICANT.contains(&name),
            }
        })
    }
}

/// Letter case and visual separators do not count, except that a dot in a domain is no separator.
fn telephone(number: &str) -> String {
    let (mut text, mut parameters) = (String::from("tel:"), String::new());
    for (index, part) in number.to_ascii_lowercase().split(';').enumerate() {
        let (name, value) = part.split_at(part.find('=').map_or(0, |at| at + 1));
        let is_number = index == 0 || name == "ext=" || value.starts_with('+');
        let target = if index == 0 { &mut text } else { &mut parameters };
        target.push_str(name);
        target.extend(value.chars().filter(|c| !is_number || !"-.()".contains(*c)));
        parameters.push(';');
    }
    push_sorted(&mut text, ';', &parameters, ';');
    text
}

/// Far more parameters than a real URI has. Any beyond them stay in the order that they were
/// written, so that the memory for sorting is small whatever a card holds.
const MOST_SORTED: usize = 64;

/// Adds the items of a list in order, with `first` before the first.
fn push_sorted(text: &mut String, first: char, list: &str, separator: char) {
    let mut items = list.split(separator).filter(|item| !item.is_empty());
    let mut sorted: Vec<&str> = Vec::new();
    for item in items.by_ref().take(MOST_SORTED) {
        sorted.insert(sorted.partition_point(|other| *other <= item), item);
    }
    for (index, item) in sorted.into_iter().chain(items).enumerate() {
        text.push(if index == 0 { first } else { separator });
        text.push_str(item);
    }
}

/// A character that is not reserved equals its escape. The other escapes get capital letters.
fn unescaped(uri: &str) -> String {
    let mut pieces = uri.split('%');
    let mut text = String::from(pieces.next().unwrap_or_default());
    for piece in pieces {
        let digits = piece.get(..2).filter(|digits| digits.bytes().all(|b| b.is_ascii_hexdigit()));
        match digits.and_then(|digits| u8::from_str_radix(digits, 16).ok()) {
            Some(byte) if byte.is_ascii_alphanumeric() || b"-_.!~*'()".contains(&byte) => {
                text.push(byte.into())
            }
            _ => {
                text.push('%');
                text.push_str(&digits.unwrap_or_default().to_ascii_uppercase());
            }
        }
        text.push_str(&piece[digits.map_or(0, str::len)..]);
    }
    text
}

/// The two parts whose letter case does not matter.
fn scheme_and_host(uri: &str) -> [Range<usize>; 2] {
    let scheme = scheme_len(uri).unwrap_or(0);
    let mut start = if scheme > 0 { scheme + 1 } else { 0 };
    let end_of = |from: usize, stops: &[u8]| {
        from + uri.as_bytes()[from..].iter().take_while(|byte| !stops.contains(byte)).count()
    };
    let mut end = uri.len();
    let mut has_host = ["sip", "sips"].iter().any(|sip| sip.eq_ignore_ascii_case(&uri[..scheme]));
    if uri[start..].starts_with("//") {
        start += 2;
        end = end_of(start, b"/?#");
        has_host = true;
    }
    match end_of(start, b"@") {
        at if at < end => start = at + 1,
        _ if has_host => {}
        _ => return [0..scheme, 0..0],
    }
    [0..scheme, start..end_of(start, b"/;?#")]
}
