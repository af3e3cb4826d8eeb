//! The test algorithm (TS 34.108 8.1.2), which network testers use. It keeps nothing secret.

use super::{Block, Functions, Keys, Sqn, part, xor};

/// XDOUT: K xor RAND.
pub(super) struct Xor(Block);

impl Xor {
    pub(super) fn new(k: &Block, rand: &Block) -> Xor {
        Xor(xor(*k, *rand))
    }
}

impl Functions for Xor {
    fn macs(&self, sqn: Sqn, amf: [u8; 2]) -> [[u8; 8]; 2] {
        let mut cdout = [0; 8];
        cdout[..6].copy_from_slice(&sqn);
        cdout[6..].copy_from_slice(&amf);
        [xor(part(&self.0, 0), cdout); 2]
    }

    fn ak(&self) -> Sqn {
        part(&self.0, 3)
    }

    fn resynchronisation_ak(&self) -> Sqn {
        self.ak()
    }

    fn keys(&self) -> Keys {
        Keys { res: self.0, res_len: 16, ck: part(&self.0, 1), ik: part(&self.0, 2) }
    }
}
