//! Any configuration file: what is read can be merged, questioned, written and read again.

#![no_main]

use simfirst::merge::affiliation::{Journey, Situation};
use simfirst::merge::{self, Position, prose};
use simfirst::mo::write::{self, TndsStyle};
use simfirst::mo::{Reader, xml};
use simfirst::{Mo, Policy};

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let assumed = Mo::ALL.get(bytes.len() % 24).copied();
    let Ok(parsed) = Reader::new().assume(assumed).keep_documents(true).read(bytes) else { return };
    let mut objects = parsed.objects;
    objects.sort_by_key(|object| object.mo());
    let tnds = write::tnds(&objects, TndsStyle::Full);
    let again = Reader::new().read(tnds.as_bytes()).unwrap().objects;
    assert_eq!(write::json(&again), write::json(&objects));
    for text in
        [write::json(&objects), write::toml(&objects)].iter().filter(|_| !objects.is_empty())
    {
        Reader::new().read(text.as_bytes()).unwrap();
    }
    for document in objects.chunks(1).filter_map(write::document) {
        xml::Element::parse(&document.text).unwrap();
    }

    let (usim, here) =
        (&objects[..objects.len().div_ceil(2)], Position::new(53.43, -3.01).unwrap());
    merge::ambiguities(usim, &objects);
    let resolution = merge::resolve(usim, &objects, Policy::Leaf);
    prose::permissions(&resolution, prose::Coverage::Outside(here));
    for object in &resolution.objects {
        Journey::new(object, &Situation::at(Position::new(0.0, 0.0).unwrap()))
            .advance(&Situation::at(here));
    }
});
