//! The card's side of authentication and key agreement (TS 33.102 6.3.3).

mod credentials;
mod milenage;
mod sequence;
mod xor;

use alloc::vec::Vec;

use subtle::ConstantTimeEq;

pub use credentials::{Algorithm, Credentials, CredentialsError};
use milenage::Milenage;
use sequence::Sequences;
use xor::Xor;

type Block = [u8; 16];
type Sqn = [u8; 6];

/// With this AMF a tester asks a test USIM to resynchronise (TS 34.108 8.1.2.2).
const AMF_RESYNCHRONISE: [u8; 2] = [0xFF, 0xFF];

/// The functions of TS 33.102 6.3.2, for one key and one challenge.
trait Functions {
    /// f1 and f1*.
    fn macs(&self, sqn: Sqn, amf: [u8; 2]) -> [[u8; 8]; 2];
    /// f5.
    fn ak(&self) -> Sqn;
    /// f5*.
    fn resynchronisation_ak(&self) -> Sqn;
    /// f2, f3 and f4.
    fn keys(&self) -> Keys;
}

/// What the card gives for a challenge that it accepts.
pub(super) struct Keys {
    res: Block,
    res_len: usize,
    pub(super) ck: Block,
    pub(super) ik: Block,
}

pub(super) enum Verdict {
    /// With the sequence number that must never be accepted again.
    Accepted(Keys, u64),
    /// With the AUTS.
    OutOfSequence([u8; 14]),
    WrongMac,
}

/// The keys and the sequence numbers. The USIM and the ISIM share them, so that a challenge which
/// one has accepted cannot be played to the other.
#[derive(Clone)]
pub(super) struct Authenticator {
    credentials: Credentials,
    milenage: Milenage,
    sequences: Sequences,
}

impl Authenticator {
    pub(super) fn new(credentials: &Credentials) -> Authenticator {
        Authenticator {
            credentials: credentials.clone(),
            milenage: Milenage::new(&credentials.k, credentials.opc()),
            sequences: Sequences::used_up_to(credentials.sqn),
        }
    }

    /// Judges a challenge, and changes nothing. With `distrusts`, no sequence number is fresh.
    pub(super) fn judge(&self, rand: &Block, autn: &Block, distrusts: bool) -> Verdict {
        match self.credentials.algorithm {
            Algorithm::Milenage => judge(&self.milenage.challenge(rand), autn, |sqn, _| {
                let is_fresh = !distrusts && self.sequences.is_fresh(sqn);
                (!is_fresh).then(|| self.sequences.highest())
            }),
            // A test USIM keeps no sequence numbers.
            Algorithm::Xor => judge(&Xor::new(&self.credentials.k, rand), autn, |sqn, amf| {
                (distrusts || amf == AMF_RESYNCHRONISE).then_some(sqn)
            }),
        }
    }

    /// Records that a sequence number was used, and says whether that has to be saved.
    pub(super) fn accept(&mut self, sqn: u64) -> bool {
        let keeps_numbers = self.credentials.algorithm == Algorithm::Milenage;
        if keeps_numbers {
            self.sequences.record(sqn);
        }
        keeps_numbers
    }

    /// For the GSM context, in which the network does not prove itself.
    pub(super) fn keys(&self, rand: &Block) -> Keys {
        match self.credentials.algorithm {
            Algorithm::Milenage => self.milenage.challenge(rand).keys(),
            Algorithm::Xor => Xor::new(&self.credentials.k, rand).keys(),
        }
    }

    /// The field of an image.
    pub(super) fn to_bytes(&self) -> Vec<u8> {
        let Credentials { algorithm, k, .. } = &self.credentials;
        let algorithm = [u8::from(*algorithm == Algorithm::Xor)];
        [&algorithm[..], k, &self.credentials.opc(), &self.sequences.to_bytes()].concat()
    }

    pub(super) fn from_bytes(bytes: &[u8]) -> Option<Authenticator> {
        let (&algorithm, rest) = bytes.split_first()?;
        let (k, rest) = rest.split_first_chunk()?;
        let (opc, rest) = rest.split_first_chunk()?;
        let mut credentials = Credentials::default();
        credentials.algorithm =
            *[Algorithm::Milenage, Algorithm::Xor].get(usize::from(algorithm))?;
        credentials.k = *k;
        credentials.set_opc(*opc);
        let sequences = Sequences::from_bytes(rest)?;
        Some(Authenticator { sequences, ..Authenticator::new(&credentials) })
    }
}

impl core::fmt::Debug for Authenticator {
    fn fmt(&self, f: &mut core::fmt::Formatter<'_>) -> core::fmt::Result {
        self.credentials.algorithm.fmt(f)
    }
}

/// TS 31.102 7.1.1.1. If `objection` has one to the sequence number, it gives the card's own.
fn judge(
    functions: &impl Functions,
    autn: &Block,
    objection: impl FnOnce(u64, [u8; 2]) -> Option<u64>,
) -> Verdict {
    let (concealed, amf, mac) = (part(autn, 0), part(autn, 6), part::<8>(autn, 8));
    let sqn = xor(concealed, functions.ak());
    let [expected, _] = functions.macs(sqn, amf);
    // The MAC comes first, so that a forged challenge never earns an AUTS.
    if !bool::from(expected.ct_eq(&mac)) {
        return Verdict::WrongMac;
    }
    let sqn = sequence::number(sqn);
    let Some(own) = objection(sqn, amf).map(sequence::bytes) else {
        return Verdict::Accepted(functions.keys(), sqn);
    };
    let mut auts = [0; 14];
    auts[..6].copy_from_slice(&xor(own, functions.resynchronisation_ak()));
    auts[6..].copy_from_slice(&functions.macs(own, [0x00, 0x00])[1]);
    Verdict::OutOfSequence(auts)
}

impl Keys {
    pub(super) fn res(&self) -> &[u8] {
        &self.res[..self.res_len]
    }

    /// Conversion c2 of TS 33.102 6.8.1.2.
    pub(super) fn sres(&self) -> [u8; 4] {
        self.res().as_chunks().0.iter().copied().fold([0; 4], xor)
    }

    /// Conversion c3.
    pub(super) fn kc(&self) -> [u8; 8] {
        let both = xor(self.ck, self.ik);
        xor(part(&both, 0), part(&both, 8))
    }
}

fn xor<const N: usize>(a: [u8; N], b: [u8; N]) -> [u8; N] {
    core::array::from_fn(|index| a[index] ^ b[index])
}

/// N bytes of a block from `start` on, going round at its end.
fn part<const N: usize>(block: &Block, start: usize) -> [u8; N] {
    core::array::from_fn(|index| block[(start + index) % 16])
}
