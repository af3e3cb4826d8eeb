//! The conditions of a rule (RFC 4745 7), all of which must hold for the rule to apply.

use alloc::string::String;
use alloc::vec::Vec;

use crate::uri;

#[derive(Default)]
pub(crate) struct Conditions {
    /// The terms of each `identity`.
    identities: Vec<Vec<Term>>,
    /// The names of the others.
    others: Vec<String>,
}

/// A `one` or a `many`, or an `except` that narrows the last of those.
struct Term {
    is_exception: bool,
    id: Option<String>,
    domain: Option<String>,
}

impl Conditions {
    /// Takes note of an element inside `conditions`, with its `id` and its `domain`.
    /// `is_condition` says that it is a child of that, and not further down.
    pub(crate) fn note(
        &mut self,
        element: &str,
        is_condition: bool,
        [id, domain]: [Option<&str>; 2],
    ) {
        let is = |name: &str| element.eq_ignore_ascii_case(name);
        let is_term = is("one") || is("many") || is("except");
        if is("identity") || (is_term && is_condition) {
            self.identities.push(Vec::new());
        } else if is_condition {
            self.others.push(element.into());
        }
        if let Some(terms) = self.identities.last_mut().filter(|_| is_term) {
            // A `one` that names nobody must not stand for everybody.
            let id = id.or(is("one").then_some(""));
            let [id, domain] = [id, domain].map(|text| text.map(String::from));
            terms.push(Term { is_exception: is("except"), id, domain });
        }
    }

    /// Whether the identities let the rule be for a profile's user, who may have several names.
    pub(crate) fn include(&self, user: &[&str]) -> bool {
        let fits = |term: &Term| {
            user.iter().any(|name| {
                term.id.as_ref().is_none_or(|id| uri::are_equal(name, id))
                    && term.domain.as_ref().is_none_or(|domain| is_in_domain(name, domain))
            })
        };
        let is_met = |terms: &[Term]| terms.iter().all(|term| fits(term) != term.is_exception);
        self.identities.iter().all(|terms| terms.chunk_by(|_, next| next.is_exception).any(is_met))
    }

    /// Whether the identities leave anyone out.
    pub(crate) fn name_users(&self) -> bool {
        let is_everyone = |terms: &Vec<Term>| {
            matches!(&terms[..], [Term { is_exception: false, id: None, domain: None }])
        };
        !self.identities.iter().all(is_everyone)
    }

    /// About how long the list of those that we cannot judge is.
    pub(crate) fn text_len(&self) -> usize {
        self.others.iter().map(|name| size_of::<String>() + name.len()).sum()
    }

    /// The conditions that we cannot judge, as a message names them. A group document does not say
    /// who the UE's user is, only that the user is a member.
    pub(crate) fn unjudged(&self, is_of_group: bool) -> Vec<String> {
        let is_met = |name: &&String| is_of_group && name.eq_ignore_ascii_case("is-list-member");
        let others = self.others.iter().filter(|name| !is_met(name));
        let mut names: Vec<_> = others.map(|name| alloc::format!("<{name}>")).collect();
        if is_of_group && self.name_users() {
            let mut identity = String::from("<identity>");
            let named = self.identities.iter().flatten().filter(|term| !term.is_exception);
            if let Some(first) =
                named.filter_map(|term| term.id.as_ref().or(term.domain.as_ref())).next()
            {
                identity += &alloc::format!(" ({first})");
            }
            names.push(identity);
        }
        names
    }
}

fn is_in_domain(uri: &str, domain: &str) -> bool {
    let after_user = uri.bytes().skip_while(|&byte| byte != b'@').skip(1);
    let host = after_user.take_while(|byte| !b":;?".contains(byte));
    host.map(|byte| byte.to_ascii_lowercase())
        .eq(domain.bytes().map(|byte| byte.to_ascii_lowercase()))
}
