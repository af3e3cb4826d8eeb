use core::net::{IpAddr, Ipv4Addr, Ipv6Addr};

use crate::uri::scheme_len;

/// The form that a text leaf should have. It also says which letters may differ in case.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Syntax {
    /// A URI with a scheme.
    Uri,
    /// MCC and MNC (TS 23.003).
    Plmn,
    /// A binary identifier in hex.
    Hex,
    /// An IPv4 or IPv6 address.
    Ip,
    /// An IPv4 address.
    Ipv4,
    /// An IPv4 host address or network.
    Ipv4Net,
    /// An IPv6 host address or network.
    Ipv6Net,
    /// A fully qualified domain name.
    Fqdn,
    /// A host name.
    Hostname,
    /// A reference to a network access point.
    Nap,
    /// A data network name or APN.
    Dnn,
    /// `SST` or `SST:SD`.
    Snssai,
}

impl Syntax {
    pub(crate) fn description(self) -> &'static str {
        match self {
            Syntax::Uri => "a URI",
            Syntax::Plmn => "a PLMN (5 or 6 digits)",
            Syntax::Hex => "hex digits",
            Syntax::Ip => "an IP address",
            Syntax::Ipv4 => "an IPv4 address",
            Syntax::Ipv4Net => "an IPv4 address or network",
            Syntax::Ipv6Net => "an IPv6 address or network",
            Syntax::Fqdn | Syntax::Hostname => "a host name",
            Syntax::Nap => "an access point",
            Syntax::Dnn => "a DNN or APN",
            Syntax::Snssai => "an S-NSSAI (SST or SST:SD)",
        }
    }

    /// Whether `text` has this form.
    pub fn matches(self, text: &str) -> bool {
        let all = |text: &str, test: fn(&u8) -> bool| {
            !text.is_empty() && text.as_bytes().iter().all(test)
        };
        let host = text.split_once('/').map_or(text, |(host, _)| host);
        match self {
            Syntax::Uri => {
                scheme_len(text).is_some_and(|len| len + 1 < text.len())
                    && all(text, |byte| !matches!(byte, 0..=b' ' | b'"' | b'<' | b'>'))
            }
            Syntax::Plmn => matches!(text.len(), 5 | 6) && all(text, u8::is_ascii_digit),
            Syntax::Hex => all(text, u8::is_ascii_hexdigit),
            Syntax::Ip => text.parse::<IpAddr>().is_ok(),
            Syntax::Ipv4 => text.parse::<Ipv4Addr>().is_ok(),
            Syntax::Ipv4Net => host.parse::<Ipv4Addr>().is_ok(),
            Syntax::Ipv6Net => host.parse::<Ipv6Addr>().is_ok(),
            Syntax::Fqdn | Syntax::Hostname | Syntax::Dnn => {
                all(text, |byte| byte.is_ascii_alphanumeric() || b"-._".contains(byte))
            }
            Syntax::Nap => true,
            Syntax::Snssai => text.splitn(2, ':').all(|part| all(part, u8::is_ascii_hexdigit)),
        }
    }
}
