//! The card that [`Card::new`] makes.

use alloc::vec::Vec;
use alloc::{format, vec};

use super::new_file::{ARR_STRUCTURE, arr_content};
use super::{Card, NewFile, Profile};
use crate::catalogue::files;
use crate::catalogue::services::ServiceTable;
use crate::file::{Aid, Path, Structure};
use crate::tlv::object;
use crate::{KeyRef, Protocol};

impl Card {
    /// A card with a USIM, whose files for mission critical services are there and empty.
    pub fn new(profile: &Profile) -> Card {
        let mut card = Card::without_files(profile);
        let mf = (NewFile::new(Path::MF, Structure::Directory, 0), Vec::new());
        for (mut file, content) in [mf].into_iter().chain(profile.files()) {
            file.keys = card.pins.all.iter().map(|pin| pin.reference).collect();
            let put = file.fcp().and_then(|fcp| card.files.put(&file.path, fcp, &content));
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
        let put = NewFile::new(Path::MF, Structure::Directory, 0)
            .fcp()
            .and_then(|fcp| card.put_file(&Path::MF, fcp, &[]));
        debug_assert_eq!(put, Ok(()));
        card
    }
}

impl Profile {
    fn files(&self) -> Vec<(NewFile, Vec<u8>)> {
        let directory = |path| (NewFile::new(path, Structure::Directory, 0), Vec::new());
        let transparent = |path, content: &[u8]| {
            (NewFile::new(path, Structure::Transparent, content.len()), content.to_vec())
        };
        let records = |path, len, count, content| {
            (NewFile::new(path, Structure::LinearFixed { len, count }, 0), content)
        };

        let applications = [(Aid::USIM, "USIM"), (Aid::ISIM, "ISIM")]
            .map(|(start, label)| (whole_aid(start), label));
        let listed = applications[..1 + usize::from(self.has_isim)].iter();
        let dir = listed.flat_map(|(aid, label)| {
            object(0x61, &[object(0x4F, aid.as_bytes()), object(0x50, label.as_bytes())].concat())
        });

        let mut all = vec![
            (NewFile::new(files::EF_ARR.path, ARR_STRUCTURE, 0), arr_content()),
            records(files::EF_DIR.path, 26, 2, dir.collect()),
            transparent(files::EF_ICCID.path, self.iccid.as_bytes()),
            // Some tools look for DF_TELECOM only on a card that has DF_GSM.
            directory(files::DF_GSM.path),
            directory(files::DF_TELECOM.path),
            directory(files::DF_MCS.path),
            transparent(files::EF_MST.path, &[0x00, 0x00, 0x00]),
            (
                NewFile::new(files::EF_MCS_CONFIG.path, Structure::BerTlv, self.capacity as usize),
                Vec::new(),
            ),
            directory(Path::application(applications[0].0)),
            transparent(files::EF_IMSI.path, self.imsi.as_bytes()),
            transparent(files::EF_UST.path, ServiceTable::with(18, &[files::UST_MCS]).as_bytes()),
            transparent(files::EF_AD.path, &[0x00, 0x00, 0x00, self.mnc_length]),
        ];
        all.extend([directory(files::DF_PROSE.path), transparent(files::EF_PST.path, &[0x00; 3])]);
        all.extend(
            self.prose_shapes
                .iter()
                .map(|&(path, structure, size)| (NewFile::new(path, structure, size), Vec::new())),
        );
        if self.has_isim {
            // The identities that TS 23.003 13.2 to 13.4B derive from the IMSI.
            let (mcc, mnc) = self.imsi.network(self.mnc_length);
            let domain = format!("ims.mnc{mnc:0>3}.mcc{mcc}.3gppnetwork.org");
            let private = format!("{}@{domain}", self.imsi);
            all.extend([
                directory(Path::application(applications[1].0)),
                transparent(files::EF_IMPI.path, &object(0x80, private.as_bytes())),
                transparent(files::EF_DOMAIN.path, &object(0x80, domain.as_bytes())),
                records(
                    files::EF_IMPU.path,
                    64,
                    1,
                    object(0x80, format!("sip:{private}").as_bytes()),
                ),
                transparent(files::EF_ISIM_AD.path, &[0x00, 0x00, 0x00]),
                transparent(
                    files::EF_IST.path,
                    ServiceTable::with(3, &[files::IST_MCS]).as_bytes(),
                ),
            ]);
        }
        all
    }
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
