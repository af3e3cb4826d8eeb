//! GSMTAP in a pcap file: each exchange is a UDP packet to port 4729, shaped as under T=0.

use std::boxed::Box;
use std::io::{self, Write};
use std::time::{SystemTime, UNIX_EPOCH};
use std::vec::Vec;

use pcap_file::DataLink;
use pcap_file::pcap::{PcapHeader, PcapPacket, PcapWriter};

use crate::apdu::{Command, Ins, StatusWord};

const PORT: [u8; 2] = 4729u16.to_be_bytes();

/// Version 2, four words long, of type SIM.
const GSMTAP: [u8; 16] = [2, 4, 4, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0];

pub(super) struct Capture(PcapWriter<Box<dyn Write + Send>>);

impl Capture {
    pub(super) fn new(out: Box<dyn Write + Send>) -> io::Result<Capture> {
        let header = PcapHeader { datalink: DataLink::RAW, ..PcapHeader::default() };
        PcapWriter::with_header(out, header).map(Capture).map_err(io::Error::other)
    }

    /// A packet has a header of five bytes, the data of one direction, and the status word. An
    /// exchange with data both ways is therefore shown as T=0 would have made it, in two.
    pub(super) fn record(&mut self, command: &[u8], response: &[u8]) -> io::Result<()> {
        let (Some(command), Some((data, status))) =
            (Command::parse(command), StatusWord::split(response))
        else {
            return self.packet(&[command, response].concat());
        };
        let header = |ins: Ins, p1, p2, p3: usize| {
            [command.cla & if ins == command.ins { 0xFF } else { 0x7F }, ins.0, p1, p2, p3 as u8]
        };
        let own = |p3| header(command.ins, command.p1, command.p2, p3);
        match (command.data, data) {
            ([], []) => self.packet(&[&own(command.le.unwrap_or(0).into())[..], response].concat()),
            ([], one_way) | (one_way, []) => {
                self.packet(&[&own(one_way.len()), one_way, &status.to_bytes()].concat())
            }
            (sent, received) => {
                self.packet(&[&own(sent.len()), sent, &[0x61, received.len() as u8]].concat())?;
                self.packet(
                    &[&header(Ins::GET_RESPONSE, 0, 0, received.len())[..], response].concat(),
                )
            }
        }
    }

    fn packet(&mut self, tpdu: &[u8]) -> io::Result<()> {
        let udp_length = (8 + GSMTAP.len() + tpdu.len().min(1024)) as u16;
        let [high, low] = (20 + udp_length).to_be_bytes();
        let mut ip = [0x45, 0, high, low, 0, 0, 0, 0, 64, 17, 0, 0, 127, 0, 0, 1, 127, 0, 0, 1];
        let sum: u32 =
            ip.as_chunks().0.iter().map(|&word| u32::from(u16::from_be_bytes(word))).sum();
        ip[10..12].copy_from_slice(&(!((sum & 0xFFFF) + (sum >> 16)) as u16).to_be_bytes());
        let bytes: Vec<u8> = [
            &ip[..],
            &PORT,
            &PORT,
            &udp_length.to_be_bytes(),
            &[0, 0],
            &GSMTAP,
            &tpdu[..tpdu.len().min(1024)],
        ]
        .concat();

        let time = SystemTime::now().duration_since(UNIX_EPOCH).unwrap_or_default();
        let packet = PcapPacket::new(time, bytes.len() as u32, bytes).map_err(io::Error::other)?;
        self.0.write_packet(&packet).and_then(|_| self.0.flush()).map_err(io::Error::other)
    }
}
