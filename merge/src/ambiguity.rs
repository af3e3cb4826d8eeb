//! Where devices that read the standard differently would use different values.

use alloc::collections::{BTreeMap, BTreeSet};
use alloc::format;
use alloc::string::String;
use alloc::vec::Vec;

use simfirst_mo::{Identity, Mo, NodeDef, Object, Value};

use crate::{Parameter, Policy, Resolved, Source, resolve};

/// Finds every parameter on which the three policies disagree, the most serious kind first.
///
/// No finding means that all three give the same values.
pub fn ambiguities(usim: &[Object], me: &[Object]) -> Vec<Finding> {
    let [leaf, list, object] =
        [Policy::Leaf, Policy::List, Policy::Object].map(|policy| resolve(usim, me, policy));
    // Objects pair alike under every policy, and the USIM's entries keep their positions.
    let results = leaf.objects.iter().zip(&list.objects).zip(&object.objects);
    let mut findings: Vec<_> =
        results.flat_map(|((leaf, list), object)| compare([leaf, list, object])).collect();
    findings.sort_by_key(|finding| finding.kind);
    findings
}

/// The parameters of one object, or one list in it, that are ambiguous for one reason.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Finding {
    /// The reason.
    pub kind: FindingKind,
    /// The object's MO.
    pub mo: Mo,
    /// The object.
    pub identity: Identity,
    /// The list's path, if they are in one.
    pub list: Option<String>,
    /// The entries concerned: the key of each, or else its position.
    pub entries: Vec<String>,
    /// The parameters, with the paths that they have under [`Policy::Leaf`].
    pub parameters: Vec<Disagreement>,
}

/// Why parameters are ambiguous, in order of how much it matters.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
#[non_exhaustive]
pub enum FindingKind {
    /// The ME adds entries to a list of permitted users.
    WidensPermission,
    /// An ME value holds only because the USIM's document leaves out an element, whose absence
    /// means something else.
    AbsentElement,
    /// The ME adds entries to another list.
    AddsEntries,
    /// The ME adds leaves to entries that the USIM has.
    FillsEntries,
    /// The ME adds leaves to an object that the USIM has.
    FillsObject,
    /// Neither side states the leaves. They get defaults because the ME has the node that they are
    /// in.
    Defaults,
}

impl FindingKind {
    /// The name in JSON output, such as `widens-permission`.
    pub fn name(self) -> &'static str {
        self.describe().0
    }

    /// What it means, in a sentence without its full stop.
    pub fn reason(self) -> &'static str {
        self.describe().1
    }

    fn describe(self) -> (&'static str, &'static str) {
        match self {
            Self::WidensPermission => {
                ("widens-permission", "the ME permits users whom the USIM does not list")
            }
            Self::AbsentElement => (
                "absent-element",
                "the USIM's document implies another value by leaving the element out",
            ),
            Self::AddsEntries => ("adds-entries", "the ME has entries that the USIM lacks"),
            Self::FillsEntries => ("fills-entries", "the ME adds values to entries of the USIM"),
            Self::FillsObject => ("fills-object", "the ME adds values to an object of the USIM"),
            Self::Defaults => (
                "defaults",
                "neither side states these; they are the standard's defaults, which hold only \
                 where the ME's nodes are used",
            ),
        }
    }
}

/// One parameter under each policy.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Disagreement {
    /// Its path.
    pub path: String,
    /// Its leaf.
    pub def: &'static NodeDef,
    /// What the USIM's document implies for it, in a [`FindingKind::AbsentElement`].
    pub implied: Option<Value>,
    values: [Option<Value>; 3],
}

impl Disagreement {
    /// The value under a policy, if it has one.
    pub fn value(&self, policy: Policy) -> Option<&Value> {
        self.values[policy as usize].as_ref()
    }
}

fn compare(results: [&Resolved; 3]) -> Vec<Finding> {
    let mut findings: Vec<Finding> = Vec::new();
    let mut by_place = BTreeMap::new();
    let mut seen_entries = BTreeSet::new();
    for (index, result) in results.iter().enumerate() {
        result.root.for_each_leaf(|path, def, _| {
            let parameters =
                results.map(|result| result.root.find(path).and_then(|node| node.leaf()));
            let values = parameters.map(|parameter| parameter.map(Parameter::value));
            let implied = parameters[0].and_then(Parameter::implied_by_usim);
            let is_seen = values[..index].iter().any(Option::is_some);
            if is_seen || (implied.is_none() && values.iter().all(|value| *value == values[0])) {
                return;
            }
            let (kind, entry) = classify(path, results);
            let is_default =
                parameters.iter().flatten().all(|found| found.source == Source::Default);
            let kind = match kind {
                _ if implied.is_some() => FindingKind::AbsentElement,
                FindingKind::FillsEntries | FindingKind::FillsObject if is_default => {
                    FindingKind::Defaults
                }
                kind => kind,
            };
            let list =
                entry.and_then(|entry| entry.rsplit_once('/')).map(|(list, _)| String::from(list));
            let place = *by_place.entry((kind, list.clone())).or_insert(findings.len());
            if place == findings.len() {
                let (mo, identity) = (result.mo, result.identity.clone());
                findings.push(Finding {
                    kind,
                    mo,
                    identity,
                    list,
                    entries: Vec::new(),
                    parameters: Vec::new(),
                });
            }
            let finding = &mut findings[place];
            if let Some(entry) =
                entry.filter(|&entry| seen_entries.insert((kind, String::from(entry))))
            {
                let key = result.root.find(entry).and_then(|entry| entry.key());
                let position = entry.rsplit('/').next().unwrap_or(entry);
                finding.entries.push(key.map_or_else(|| position.into(), |key| format!("{key}")));
            }
            let values = values.map(|value| value.cloned());
            finding.parameters.push(Disagreement {
                path: path.into(),
                def,
                implied: implied.cloned(),
                values,
            });
        });
    }
    findings
}

/// The kind of finding for a leaf, and the path of the entry that it is grouped under: the
/// outermost that only the ME has, or else the outermost of all.
fn classify<'a>(
    path: &'a str,
    [leaf, list, object]: [&Resolved; 3],
) -> (FindingKind, Option<&'a str>) {
    let above = path.match_indices('/').map(|(end, _)| &path[..end]);
    let mut entries =
        above.filter(|above| leaf.root.find(above).is_some_and(|node| node.def().is_entry()));
    let Some(added) = entries.clone().find(|entry| object.root.find(entry).is_none()) else {
        let outermost = entries.next();
        return (
            if outermost.is_some() { FindingKind::FillsEntries } else { FindingKind::FillsObject },
            outermost,
        );
    };
    let in_list = added.rsplit_once('/').and_then(|(list, _)| leaf.root.find(list));
    // A fragment without the list says nothing about who is permitted. A document does.
    let usim_has_a_say = list.root.find(added).is_none() || leaf.usim_is_document;
    let widens = usim_has_a_say && in_list.is_some_and(|list| list.def().lists_permitted_users());
    (if widens { FindingKind::WidensPermission } else { FindingKind::AddsEntries }, Some(added))
}
