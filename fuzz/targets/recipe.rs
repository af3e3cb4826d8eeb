//! Card profiles and pySim dumps: a card that can be made has an image that opens.

#![no_main]

use simfirst::CardRecipe;
use simfirst::card::sim::Card;

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    // A profile's documents could name any file on this machine.
    if bytes.windows(4).any(|word| word == b"ents") {
        return;
    }
    let file = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&file, bytes).unwrap();
    let (mut profile, mut dump) = (CardRecipe::default(), CardRecipe::default());
    let loaded =
        [profile.load_profile(&file).map(|()| profile), dump.load_pysim(&file).map(|_| dump)];
    for card in loaded.into_iter().flatten().flat_map(|recipe| recipe.build()) {
        Card::from_image(&card.to_image()).unwrap();
    }
});
