//! The card that [`Card::new`] makes.

use alloc::string::String;
use alloc::vec::Vec;
use alloc::{format, vec};

use super::new_file::{ARR_STRUCTURE, arr_content};
use super::{Card, NewFile, Profile};
use crate::catalogue::files::{self, FileSpec, STOCK};
use crate::catalogue::services::ServiceTable;
use crate::catalogue::stock::Stock;
use crate::file::{Aid, Path, Structure};
use crate::tlv::object;
use crate::{KeyRef, Protocol};

/// Services of EF_UST that no row of the table stands for: one that is always set, the GSM security
/// context, and DF_MCS, which is outside the USIM.
const UST_WITHOUT_FILES: [u16; 3] = [33, 38, files::UST_MCS];

impl Card {
    /// A card with a USIM that a device can start on. Its files for mission critical services are
    /// there and empty.
    pub fn new(profile: &Profile) -> Card {
        let mut card = Card::without_files(profile);
        let keys: Vec<KeyRef> = card.pins.all.iter().map(|pin| pin.reference).collect();
        for (mut file, content) in profile.files() {
            if file.structure == Structure::Directory {
                file.keys.clone_from(&keys);
            }
            let put = file.fcp().and_then(|fcp| card.files.put_stock(&file.path, fcp, &content));
            debug_assert_eq!(put, Ok(()));
        }
        if profile.is_pin_enabled {
            card.files.show_replacement(KeyRef::PIN, false);
        }
        card.follow_pin_status();
        card
    }

    /// A card with the protocol and keys of `profile` and an empty MF, to be filled by
    /// [`put_file`](Self::put_file).
    pub fn without_files(profile: &Profile) -> Card {
        let atr = profile.atr.clone().unwrap_or_else(|| atr(profile.protocol));
        let mut card = Card::empty(atr, profile.protocol, profile.pins());
        card.set_credentials(&profile.credentials);
        let put = NewFile::new(Path::MF, Structure::Directory, 0)
            .fcp()
            .and_then(|fcp| card.put_file(&Path::MF, fcp, &[]));
        debug_assert_eq!(put, Ok(()));
        card
    }
}

impl Profile {
    /// Each file with its content, parents first.
    fn files(&self) -> Vec<(NewFile, Vec<u8>)> {
        let directory = |path| (NewFile::new(path, Structure::Directory, 0), Vec::new());
        let mut all = vec![directory(Path::MF)];
        all.extend(self.applications().map(|(aid, _)| directory(Path::application(aid))));
        let (plmn, rules) = (self.imsi.plmn(self.mnc_length), arr_content());
        for usual in STOCK.iter().filter(|stock| self.has_isim || !is_in(stock, Aid::ISIM)) {
            let enlarged = self.enlarged.iter().find(|stock| stock.spec.path == usual.spec.path);
            let stock = enlarged.unwrap_or(usual);
            let mut file = NewFile::standard(&stock.spec, stock.structure, stock.size);
            let content = match self.made_content(&stock.spec) {
                Some(content) => content,
                None if stock.spec.name.ends_with("_ARR") => {
                    file.structure = ARR_STRUCTURE;
                    rules.clone()
                }
                None => stock.content(plmn),
            };
            file.size = match file.structure {
                Structure::BerTlv => self.capacity as usize,
                _ => file.size.max(content.len()),
            };
            all.push((file, content));
        }
        all
    }

    /// The content of a file that a pattern cannot give.
    fn made_content(&self, file: &FileSpec) -> Option<Vec<u8>> {
        let text = |text: String| object(0x80, text.as_bytes());
        Some(match file.name {
            "EF_DIR" => self.applications().flat_map(application_template).collect(),
            "EF_ICCID" => self.iccid.as_bytes().into(),
            "EF_IMSI" => self.imsi.as_bytes().into(),
            "EF_AD" => vec![0x00, 0x00, 0x00, self.mnc_length],
            "EF_UST" => service_table(Aid::USIM, 18, &UST_WITHOUT_FILES),
            "EF_ECC" => [[0x11, 0xF2], [0x19, 0xF1]].into_iter().flat_map(emergency_call).collect(),
            "EF_IST" => service_table(Aid::ISIM, 3, &[files::IST_MCS]),
            "EF_DOMAIN" => text(self.home_domain()),
            "EF_IMPI" => text(format!("{}@{}", self.imsi, self.home_domain())),
            "EF_IMPU" => text(format!("sip:{}@{}", self.imsi, self.home_domain())),
            // The first byte says that a host name follows.
            "EF_P_CSCF" => text(format!("\0pcscf.{}", self.home_domain())),
            _ => return None,
        })
    }

    /// TS 23.003 13.2 derives it from the IMSI, and 13.3 and 13.4B the identities from both.
    fn home_domain(&self) -> String {
        let (mcc, mnc) = self.imsi.network(self.mnc_length);
        format!("ims.mnc{mnc:0>3}.mcc{mcc}.3gppnetwork.org")
    }

    fn applications(&self) -> impl Iterator<Item = (Aid, &'static str)> + use<> {
        let all = [(Aid::USIM, "USIM"), (Aid::ISIM, "ISIM")];
        let on_card = all.into_iter().take(1 + usize::from(self.has_isim));
        on_card.map(|(start, label)| (whole_aid(start), label))
    }
}

fn is_in(stock: &Stock, application: Aid) -> bool {
    stock.spec.path.aid() == Some(application)
}

/// A record of EF_DIR (13.1).
fn application_template((aid, label): (Aid, &str)) -> Vec<u8> {
    object(0x61, &[object(0x4F, aid.as_bytes()), object(0x50, label.as_bytes())].concat())
}

/// A record of EF_ECC (TS 31.102 4.2.21): a number of three digits, no name and no category.
fn emergency_call(digits: [u8; 2]) -> Vec<u8> {
    [&digits[..], &[0xFF; 13], &[0x00]].concat()
}

/// A table with the service of each file that the application has, and some more.
fn service_table(application: Aid, len: usize, more: &[u16]) -> Vec<u8> {
    let own = STOCK.iter().filter(|stock| is_in(stock, application));
    let services: Vec<u16> = own.filter_map(|stock| stock.service).chain(more.to_vec()).collect();
    ServiceTable::with(len, &services).as_bytes().into()
}

/// No country and no provider (TS 101 220 4.2).
fn whole_aid(start: Aid) -> Aid {
    Aid::new(&[start.as_bytes(), &[0xFF, 0xFF, 0xFF, 0xFF, 0x89, 0x00, 0x00, 0x01, 0x00]].concat())
        .unwrap_or(start)
}

/// ISO/IEC 7816-3 8.2, with the historical bytes of clause 6.3.1.
fn atr(protocol: Protocol) -> Vec<u8> {
    let interface: &[u8] = match protocol {
        Protocol::T0 => &[0x96, 0x80, 0x1F, 0xC7],
        Protocol::T1 => &[0x96, 0x81, 0xB1, 0xFE, 0x45, 0x1F, 0xC7],
    };
    let mut atr =
        [&[0x3B, 0x9F], interface, &[0x80, 0x31, 0xE0, 0x73, 0xFE, 0x21, 0x17, 0x67], b"simfrst"]
            .concat();
    atr.push(atr[1..].iter().fold(0, |check, byte| check ^ byte));
    atr
}
