//! What a card shares with its network.

use core::fmt;
use core::str::FromStr;

use simfirst_mo::hex;

use super::Block;
use super::milenage::Milenage;

/// The algorithm and the keys of a card. No command reads them, and `Debug` leaves the keys out.
///
/// The default is Milenage with K and OPc of test set 1 in TS 35.208, which are public.
#[derive(Clone)]
pub struct Credentials {
    /// The algorithm.
    pub algorithm: Algorithm,
    /// The subscriber's key.
    pub k: [u8; 16],
    operator: OperatorKey,
    pub(super) sqn: u64,
}

#[derive(Clone, Copy)]
enum OperatorKey {
    Op(Block),
    Opc(Block),
}

/// How a card works out its answer to a challenge.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Algorithm {
    /// `milenage`: TS 35.206.
    Milenage,
    /// `xor`: the test algorithm of TS 34.108 8.1.2. It uses neither OPc nor sequence numbers.
    Xor,
}

/// A value that is no algorithm, key or sequence number. It does not quote the value.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{0}")]
pub struct CredentialsError(&'static str);

impl Default for Credentials {
    fn default() -> Credentials {
        Credentials {
            algorithm: Algorithm::Milenage,
            k: 0x465B5CE8_B199B49F_AA5F0A2E_E238A6BC_u128.to_be_bytes(),
            operator: OperatorKey::Opc(0xCD63CB71_954A9F4E_48A5994E_37A02BAF_u128.to_be_bytes()),
            sqn: 0,
        }
    }
}

impl Credentials {
    /// Reads K, OP or OPc from 32 hex digits.
    pub fn parse_key(text: &str) -> Result<[u8; 16], CredentialsError> {
        let key = hex::decode(text).and_then(|bytes| bytes.try_into().ok());
        key.ok_or(CredentialsError("K, OP and OPc are 32 hex digits each"))
    }

    /// Sets the operator's key as it is for this one card.
    pub fn set_opc(&mut self, opc: [u8; 16]) {
        self.operator = OperatorKey::Opc(opc);
    }

    /// Sets the operator's key as it is for all its cards. The card derives OPc from it and K.
    pub fn set_op(&mut self, op: [u8; 16]) {
        self.operator = OperatorKey::Op(op);
    }

    /// Sets the highest sequence number that has been used. The card accepts only higher ones.
    pub fn set_sqn(&mut self, sqn: u64) -> Result<(), CredentialsError> {
        if sqn >> 48 != 0 {
            return Err(CredentialsError("a sequence number has at most 48 bits"));
        }
        self.sqn = sqn;
        Ok(())
    }

    pub(super) fn opc(&self) -> Block {
        match self.operator {
            OperatorKey::Op(op) => Milenage::opc(&self.k, op),
            OperatorKey::Opc(opc) => opc,
        }
    }
}

impl fmt::Debug for Credentials {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Credentials").field("algorithm", &self.algorithm).finish_non_exhaustive()
    }
}

impl FromStr for Algorithm {
    type Err = CredentialsError;

    fn from_str(name: &str) -> Result<Algorithm, CredentialsError> {
        match name.to_ascii_lowercase().as_str() {
            "milenage" => Ok(Algorithm::Milenage),
            "xor" => Ok(Algorithm::Xor),
            _ => Err(CredentialsError("the algorithm is milenage or xor")),
        }
    }
}
