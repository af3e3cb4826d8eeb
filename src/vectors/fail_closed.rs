//! Cases in which pairing too freely, or not freely enough, gives a user a value that is not
//! theirs.

use crate::{Mo, Value};
use fastrand::Rng;

use super::cases::{Case, Made, PROFILE, case, focus, object, profile, put};
use super::random::{Leaf, uri};

const PRIVATE_CALL: &str = "Common/PrivateCall/Authorised";

pub(super) fn other_user(rng: &mut Rng) -> Made {
    let attributes = format!(r#"XUI-URI="{}" user-profile-index="1""#, uri(rng, "other"));
    let description = "A document whose XUI-URI is another user's grants this user nothing";
    grants_nothing(&uri(rng, "user"), 3, description, &attributes)
}

pub(super) fn invalid_identity(rng: &mut Rng) -> Made {
    let user = uri(rng, "user");
    let attributes = format!(r#"XUI-URI="{user}" user-profile-index="{}""#, rng.u16(256..));
    grants_nothing(&user, 8, "A profile whose index is invalid pairs with nothing", &attributes)
}

/// The card has a document with these attributes that grants private calls, and the ME forbids
/// them.
fn grants_nothing(user: &str, rule: u8, description: &'static str, attributes: &str) -> Made {
    let document = format!(
        r#"<mcptt-user-profile xmlns="urn:3gpp:mcptt:user-profile:1.0" {attributes}>
  <ruleset xmlns="urn:ietf:params:xml:ns:common-policy"><rule id="r"><actions>
    <allow-private-call xmlns="urn:3gpp:mcptt:user-profile:1.0">true</allow-private-call>
  </actions></rule></ruleset>
</mcptt-user-profile>"#
    );
    let denied = Value::Bool(false);
    let own = object(
        PROFILE,
        &[
            ("Common/MCPTTUserID", user.into()),
            ("Common/MCPTTUserProfileIndex", 1.into()),
            (PRIVATE_CALL, denied.clone()),
        ],
    )?;
    // The card's object only switches the service on. The document takes its place.
    let sides = [vec![own.clone()], vec![own]];
    let shown = focus(PROFILE, Some(&format!("{user}#1")), &[(PRIVATE_CALL, &denied, "me")]);
    Ok(Case {
        spoil: put(PROFILE, Some(document.into_bytes())),
        ..case(rule, description, sides, vec![shown])?
    })
}

pub(super) fn two_fragments(rng: &mut Rng) -> Made {
    let is_plain = |leaf: &Leaf| leaf.mo == PROFILE && !leaf.def.is_shared();
    let (user, leaf) = (uri(rng, "user"), Leaf::pick(rng, is_plain));
    let other = Leaf::pick(rng, |other| is_plain(other) && other.path != leaf.path);
    let ([won, lost], [unrelated, _]) = (leaf.values(rng), other.values(rng));
    let sides = [
        vec![
            profile(&user, 1, &other, &unrelated)?,
            object(PROFILE, &[(&leaf.path, won.clone())])?,
        ],
        vec![object(PROFILE, &[(&leaf.path, lost)])?],
    ];
    let shown = focus(PROFILE, Some(&format!("{user}#1")), &[(&leaf.path, &won, "usim")]);
    case(3, "Where the ME's fragment applies, the USIM's does too, and wins", sides, vec![shown])
}

pub(super) fn equal_uris(rng: &mut Rng) -> Made {
    let (mo, list) = (Mo::McpttUeConfig, "Common/MCPTTGroupCall/PrioritizedMCPTTGroup");
    let at = |entry: &str| format!("{list}/{entry}/MCPTTGroupPriorityHierarchy");
    let (group, priority) = (uri(rng, "group"), Value::Int(rng.i64(0..7)));
    let [equal, unequal] = [group.replacen(":g", ":%67", 1), group.replacen(":g", ":G", 1)]
        .map(|key| format!("[{key}]"));
    let sides = [
        vec![object(mo, &[(&at(&format!("[{group}]")), priority.clone())])?],
        vec![object(mo, &[(&at(&equal), 7.into()), (&at(&unequal), 7.into())])?],
    ];
    let shown = [
        (&*at("1"), &priority, "usim"),
        (&*at("2"), &7.into(), "me"),
        (&*at("3"), &Value::Present, ""),
    ];
    let description = "An escaped letter in a URI's user part is the same, and a capital is not";
    case(4, description, sides, vec![focus(mo, None, &shown)])
}
