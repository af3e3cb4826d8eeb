//! Random commands from two servers, against a model that is a flat map of addresses.

mod common;

use std::collections::BTreeMap;

use common::{answers, dump, message, store_with};
use proptest::prelude::*;
use proptest::sample::select;
use proptest::test_runner::RngSeed;

const TOP: &str = "./mcptt-ue-config/1/Ext";
const TOP_ACL: &str = "Add=*&Get=*&Replace=a";

/// Each node by its path below `TOP`: its value if it is a leaf, and its ACL.
#[derive(Clone)]
struct Model(BTreeMap<String, (Option<u8>, String)>);

#[derive(Clone, Debug)]
enum Step {
    Add(Option<u8>),
    Replace(u8),
    Delete,
    SetAcl(&'static str),
}

fn parent(path: &str) -> &str {
    path.rsplit_once('/').map_or("", |(parent, _)| parent)
}

impl Model {
    fn may(&self, server: &str, right: &str, path: &str) -> bool {
        match &self.0[path].1 {
            acl if acl.is_empty() => self.may(server, right, parent(path)),
            acl => acl.split('&').any(|entry| {
                entry
                    .strip_prefix(right)
                    .is_some_and(|servers| servers.contains('*') || servers.contains(server))
            }),
        }
    }

    fn add(&mut self, server: &str, path: &str, value: Option<u8>) -> u16 {
        let above = parent(path);
        match self.0.get(above).map_or_else(|| self.clone().add(server, above, None), |_| 200) {
            200 if !self.0.contains_key(above) => _ = self.add(server, above, None),
            200 => {}
            refusal => return refusal,
        }
        match self.0[above] {
            (Some(_), _) => 405,
            _ if !self.may(server, "Add", above) => 425,
            _ if self.0.contains_key(path) => 418,
            _ => {
                let is_own = value.is_none() && !self.may(server, "Replace", above);
                self.0.insert(
                    path.into(),
                    (
                        value,
                        if is_own {
                            format!("Add={server}&Delete={server}&Replace={server}")
                        } else {
                            String::new()
                        },
                    ),
                );
                200
            }
        }
    }

    fn run(&mut self, server: &str, path: &str, step: &Step) -> u16 {
        let is_within = |other: &str| other == path || other.starts_with(&format!("{path}/"));
        match (step, self.0.get(path).map(|(value, _)| value.is_some())) {
            (Step::Add(value), _) => return self.add(server, path, *value),
            (_, None) => return 404,
            (Step::Replace(_), Some(false)) => return 405,
            (Step::Replace(value), _) if self.may(server, "Replace", path) => {
                self.0.get_mut(path).unwrap().0 = Some(*value)
            }
            (Step::Delete, _)
                if self
                    .0
                    .keys()
                    .filter(|other| is_within(other))
                    .all(|other| self.may(server, "Delete", other)) =>
            {
                self.0.retain(|other, _| !is_within(other))
            }
            (Step::SetAcl(acl), Some(is_leaf))
                if self.may(server, "Replace", parent(path))
                    || (!is_leaf && self.may(server, "Replace", path)) =>
            {
                self.0.get_mut(path).unwrap().1 = acl.to_string()
            }
            _ => return 425,
        }
        200
    }

    fn atomic(&mut self, server: &str, steps: &[(String, Step)]) -> Vec<u16> {
        let (mut trial, mut codes) = (self.clone(), vec![200]);
        for (path, step) in steps {
            codes.push(if codes.iter().all(|&code| code == 200) {
                trial.run(server, path, step)
            } else {
                215
            });
        }
        if codes.iter().all(|&code| code == 200) {
            *self = trial;
        } else {
            codes.iter_mut().filter(|code| **code == 200).for_each(|code| *code = 216);
            codes[0] = 507;
        }
        codes
    }
}

fn text((path, step): &(String, Step)) -> String {
    match step {
        Step::Add(None) => format!("Add {TOP}{path}"),
        Step::Add(Some(value)) => format!("Add {TOP}{path} int:{value}"),
        Step::Replace(value) => format!("Replace {TOP}{path} {value}"),
        Step::Delete => format!("Delete {TOP}{path}"),
        Step::SetAcl(acl) => format!("Replace {TOP}{path}?prop=ACL {acl}"),
    }
}

fn step() -> impl Strategy<Value = (String, Step)> {
    let acls = &[
        "",
        "Get=*",
        "Add=*&Delete=*&Get=*&Replace=*",
        "Add=b&Get=b&Replace=a+b",
        "Delete=a&Get=a",
    ][..];
    let step = prop_oneof![3 => any::<Option<u8>>().prop_map(Step::Add), 1 => any::<u8>().prop_map(Step::Replace), 1 => Just(Step::Delete), 2 => select(acls).prop_map(Step::SetAcl)];
    (prop::collection::vec(select(&["/x", "/y"][..]), 1..4).prop_map(|names| names.concat()), step)
}

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(4), failure_persistence: None, ..ProptestConfig::with_cases(128) })]

    #[test]
    fn the_store_answers_as_the_model_and_can_go_back_to_any_revision(
        messages in prop::collection::vec((select(&["a", "b"][..]), any::<bool>(), prop::collection::vec(step(), 1..4)), 1..24),
    ) {
        let mut store = store_with("{'mcptt-ue-config': {'Ext': {}}}");
        let first = store.set_acl(TOP, TOP_ACL.parse().unwrap(), "test").unwrap();
        let mut model = Model([(String::new(), (None, TOP_ACL.into()))].into());
        let mut history = vec![(first, dump(&mut store))];
        for (server, is_atomic, steps) in &messages {
            let script = steps.iter().map(text).collect::<Vec<_>>().join("; ");
            let (script, expected) = match is_atomic {
                true => (format!("Atomic{{; {script}; }}"), model.atomic(server, steps)),
                false => (script, steps.iter().map(|(path, step)| model.run(server, path, step)).collect()),
            };
            let reply = store.apply(&message(&script), server).unwrap();
            prop_assert_eq!(reply.statuses.iter().map(|status| status.code).collect::<Vec<_>>(), expected, "{}", script);
            history.push((reply.revision, dump(&mut store)));
        }
        prop_assert_eq!(dump(&mut store).matches("<Node>").count(), model.0.len() + 1);
        for (path, (value, acl)) in &model.0 {
            prop_assert_eq!(&store.acl(&format!("{TOP}{path}")).unwrap().own.to_string(), acl);
            if let Some(value) = value {
                let expected = if model.may("b", "Get", path) { format!("200 [{value}]") } else { "425".into() };
                prop_assert_eq!(answers(&store.apply(&message(&format!("Get {TOP}{path}")), "b").unwrap()), expected);
            }
        }
        for (revision, content) in history {
            store.rollback(revision).unwrap();
            prop_assert_eq!(dump(&mut store), content);
        }
    }
}
