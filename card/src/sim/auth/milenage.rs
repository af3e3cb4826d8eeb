//! Milenage (TS 35.206 4.1).

use aes::Aes128;
use aes::cipher::{BlockCipherEncrypt, KeyInit};

use super::{Block, Functions, Keys, Sqn, part, xor};

#[derive(Clone)]
pub(super) struct Milenage {
    cipher: Aes128,
    opc: Block,
}

/// The algorithm with one RAND.
pub(super) struct Challenge<'a> {
    milenage: &'a Milenage,
    temp: Block,
    /// OUT2 has both f5 and f2.
    out2: Block,
}

impl Milenage {
    pub(super) fn new(k: &Block, opc: Block) -> Milenage {
        Milenage { cipher: Aes128::new(k.into()), opc }
    }

    /// The OPc that an operator's OP gives with this K.
    pub(super) fn opc(k: &Block, op: Block) -> Block {
        xor(Milenage::new(k, op).encrypt(op), op)
    }

    pub(super) fn challenge(&self, rand: &Block) -> Challenge<'_> {
        let temp = self.encrypt(xor(*rand, self.opc));
        Challenge { milenage: self, temp, out2: self.out(temp, 0, 1) }
    }

    /// OUT2 to OUT5. The rotation is in bytes, and the constant goes into the last byte.
    fn out(&self, temp: Block, rotation: usize, constant: u8) -> Block {
        let mut input: Block = part(&xor(temp, self.opc), rotation);
        input[15] ^= constant;
        xor(self.encrypt(input), self.opc)
    }

    fn encrypt(&self, block: Block) -> Block {
        let mut block = block.into();
        self.cipher.encrypt_block(&mut block);
        block.into()
    }
}

impl Functions for Challenge<'_> {
    fn macs(&self, sqn: Sqn, amf: [u8; 2]) -> [[u8; 8]; 2] {
        let mut in1 = [0; 16];
        for half in in1.chunks_exact_mut(8) {
            half[..6].copy_from_slice(&sqn);
            half[6..].copy_from_slice(&amf);
        }
        let opc = self.milenage.opc;
        let out1 = xor(self.milenage.encrypt(xor(self.temp, part(&xor(in1, opc), 8))), opc);
        [part(&out1, 0), part(&out1, 8)]
    }

    fn ak(&self) -> Sqn {
        part(&self.out2, 0)
    }

    fn resynchronisation_ak(&self) -> Sqn {
        part(&self.milenage.out(self.temp, 12, 8), 0)
    }

    fn keys(&self) -> Keys {
        let (ck, ik) = (self.milenage.out(self.temp, 4, 2), self.milenage.out(self.temp, 8, 4));
        Keys { res: part(&self.out2, 8), res_len: 8, ck, ik }
    }
}
