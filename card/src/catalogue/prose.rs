//! The sizes that we give the files of DF_ProSe. The standard leaves them to the card's issuer.

use super::files;
use crate::file::{Path, Structure};

/// A file's path, its structure, and its size if it is transparent.
pub(crate) type Shape = (Path, Structure, usize);

const fn records(len: u8, count: u8) -> Structure {
    Structure::LinearFixed { len, count }
}

/// Each file but EF_PST.
pub(crate) static USUAL_SHAPES: [Shape; 13] = [
    (files::EF_PROSE_MON.path, records(16, 8), 0),
    (files::EF_PROSE_ANN.path, records(16, 8), 0),
    (files::EF_PROSEFUNC.path, records(128, 1), 0),
    (files::EF_PROSE_RADIO_COM.path, Structure::Transparent, 510),
    (files::EF_PROSE_RADIO_MON.path, Structure::Transparent, 510),
    (files::EF_PROSE_RADIO_ANN.path, Structure::Transparent, 510),
    (files::EF_PROSE_POLICY.path, records(160, 8), 0),
    (files::EF_PROSE_PLMN.path, records(16, 8), 0),
    (files::EF_PROSE_GC.path, Structure::Transparent, 72),
    (files::EF_PROSE_UIRC.path, Structure::Transparent, 80),
    (files::EF_PROSE_GM_DISCOVERY.path, records(96, 8), 0),
    (files::EF_PROSE_RELAY.path, records(16, 8), 0),
    (files::EF_PROSE_RELAY_DISCOVERY.path, Structure::Transparent, 510),
];
