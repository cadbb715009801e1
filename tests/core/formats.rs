//! The stored forms: exact round trips, and no harm from damaged input.

use optrules::mining::bucket::Random;
use optrules::mining::runtime::Cause;
use optrules::mining::stats::Tally;
use optrules::mining::summary::{Summary, binary, text};
use optrules::mining::value::Kind;
use rand::RngExt;

use crate::model::*;
use crate::usable::assert_usable;
use crate::values::any_key;

fn any_summary(random: &mut Random) -> Summary {
    let kind = pick(random, &Kind::STORED);
    let size = random.random_range(0..12);
    let rows: Vec<Row> = (0..size).map(|_| (any_key(random, kind), random.random())).collect();
    let mut summary = Summary { kind, ..summary(&rows, &random_cuts(random, &rows, 5)) };
    summary.population +=
        pick(random, &[Tally::default(), Tally { weight: 1 << 62, total: 3 << 60 }]);
    summary
}

fn mutate(random: &mut Random, bytes: &mut Vec<u8>) {
    for _ in 0..random.random_range(1..4) {
        let (at, other) =
            (random.random_range(0..bytes.len()), random.random_range(0..bytes.len()));
        match random.random_range(0..6) {
            0 => bytes[at] ^= 1 << random.random_range(0..8),
            1 => bytes[at] = pick(random, b"0159-.e\",[]\x00\x7f\xff"),
            2 => bytes.insert(at, bytes[other]),
            3 => bytes.swap(at, other),
            4 if bytes.len() > 1 => _ = bytes.remove(at),
            _ => bytes.truncate(at + 1),
        }
    }
}

#[test]
fn both_forms_round_trip() {
    seeded(3000).for_each(|mut random| assert_usable(&any_summary(&mut random)));
}

#[test]
fn damaged_input_is_an_error_or_a_valid_summary() {
    let mut survivors = 0;
    for mut random in seeded(60_000) {
        let summary = any_summary(&mut random);
        let (mut bytes, mut json) = (binary::write(&summary), text::write(&summary).into_bytes());
        mutate(&mut random, &mut bytes);
        mutate(&mut random, &mut json);
        let reads = [(binary::read(&bytes), Cause::BadBinary), (text::read(&json), Cause::BadText)];
        for (read, cause) in reads {
            survivors += usize::from(read.is_ok());
            read.map_or_else(|error| assert_eq!(error.cause(), cause), |read| assert_usable(&read));
        }
    }
    assert!(survivors > 1000, "the mutations are too rough to reach the validator");
}

#[test]
fn a_claimed_size_is_held_against_the_real_one() {
    for (cuts, complaint) in [(u32::MAX, "at most 2000000"), (2_000_000, "bytes, not 28")] {
        let mut bytes = binary::write(&summary(&[], &[]));
        bytes[4..8].copy_from_slice(&cuts.to_be_bytes());
        assert!(binary::read(&bytes).unwrap_err().message().contains(complaint));
    }
}
