//! A large deployment: a profile with 200 groups and 500 contacts, and 50 groups of 40 members.

use std::ops::Range;

/// The documents of one side, `scale` times the usual size. With `is_card`, half the entries are
/// others than the ME has, and the rest differ in a value.
pub(crate) fn documents(scale: usize, is_card: bool) -> [String; 2] {
    let each = |count: usize, entry: &dyn Fn(usize) -> String| {
        let numbers: Range<usize> = if is_card { count / 2..count * 3 / 2 } else { 0..count };
        numbers.map(entry).collect::<String>()
    };
    let (side, priority) = if is_card { ("Crew", 7) } else { ("Staff", 5) };
    let contacts = each(500 * scale, &|n| {
        format!(
            r#"
        <PrivateCallURI index="{n}">
          <uri-entry>sip:user-{n}@northgate.example</uri-entry>
          <display-name xml:lang="en">{side} {n}</display-name>
        </PrivateCallURI>"#
        )
    });
    let groups = each(200 * scale, &|n| {
        format!(
            r#"
      <entry index="{n}">
        <uri-entry>sip:group-{n}@northgate.example</uri-entry>
        <display-name xml:lang="en">{side} group {n}</display-name>
      </entry>"#
        )
    });
    let members = each(40, &|n| {
        format!(
            r#"
      <entry uri="sip:user-{n}@northgate.example">
        <gi:user-priority>{priority}</gi:user-priority>
        <gi:participant-type>First responder</gi:participant-type>
      </entry>"#
        )
    });
    let services = each(50 * scale, &|n| {
        format!(
            r#"
  <list-service uri="sip:group-{n}@northgate.example">
    <display-name>{side} group {n}</display-name>
    <list>{members}
    </list>
    <gi:owner>Northgate Fire and Rescue</gi:owner>
  </list-service>"#
        )
    });
    let profile = format!(
        r#"<?xml version="1.0" encoding="UTF-8"?>
<mcptt-user-profile xmlns="urn:3gpp:mcptt:user-profile:1.0" user-profile-index="1">
  <Common>
    <MCPTTUserID><uri-entry>sip:ada@northgate.example</uri-entry></MCPTTUserID>
    <PrivateCall>
      <PrivateCallList>{contacts}
      </PrivateCallList>
    </PrivateCall>
  </Common>
  <OnNetwork>
    <MCPTTGroupInfo>{groups}
    </MCPTTGroupInfo>
  </OnNetwork>
</mcptt-user-profile>
"#
    );
    [
        profile,
        format!(
            "<group xmlns=\"urn:oma:xml:poc:list-service\" \
             xmlns:gi=\"urn:3gpp:ns:mcpttGroupInfo:1.0\">{services}\n</group>\n"
        ),
    ]
}
