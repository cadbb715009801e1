//! The binary form of a summary, on disk and on the wire. `docs/format.md` describes it.

use super::Summary;
use super::buckets::{FORMAT_VERSION, check_sizes, check_version};
use crate::mining::runtime::{Cause, Result, host};
use crate::mining::stats::{Bucket, Tally};
use crate::mining::value::{Bounds, Kind};

const WORD: usize = 8;
const HEADER: usize = 12 + 2 * WORD;
const ROUNDED: u8 = 1;

/// The bytes of a summary.
pub fn write(summary: &Summary) -> Vec<u8> {
    let (cuts, buckets) = (summary.cuts.len(), summary.buckets.len());
    let mut bytes = host::with_capacity(HEADER + WORD * (cuts + 4 * buckets));
    bytes.extend([FORMAT_VERSION, summary.kind as u8, u8::from(summary.rounded) * ROUNDED, 0]);
    bytes.extend((cuts as u32).to_be_bytes());
    bytes.extend((buckets as u32).to_be_bytes());
    let mut put = |words: &[i64]| bytes.extend(words.iter().flat_map(|word| word.to_be_bytes()));
    put(&[summary.population.weight, summary.population.total]);
    put(&summary.cuts);
    for Bucket { bounds, tally } in &summary.buckets {
        put(&[bounds.low, bounds.high, tally.weight, tally.total]);
    }
    bytes
}

/// A valid summary, or an error.
pub fn read(bytes: &[u8]) -> Result<Summary> {
    parse(bytes).and_then(Summary::validated).map_err(|fault| {
        Cause::BadBinary.error(format!("invalid binary form of bucket_counts: {fault}"))
    })
}

fn parse(bytes: &[u8]) -> Result<Summary, String> {
    if let Some(&version) = bytes.first() {
        check_version(version.into())?;
    }
    let Some((header, body)) = bytes.split_first_chunk::<HEADER>() else {
        return Err(format!("{} bytes are fewer than the {HEADER} of the header", bytes.len()));
    };
    let kind = Kind::STORED.into_iter().find(|&kind| kind as u8 == header[1]);
    let kind = kind.ok_or_else(|| format!("value type {} is unknown", header[1]))?;
    if header[2] & !ROUNDED != 0 || header[3] != 0 {
        return Err(format!("flags {:#04x} {:#04x} are unknown", header[2], header[3]));
    }
    let sizes = header[4..].as_chunks().0;
    let [cuts, buckets] = [0, 1].map(|index| u32::from_be_bytes(sizes[index]) as usize);
    // The claimed sizes are held against the real length before anything is allocated.
    check_sizes(cuts, buckets)?;
    let (expected, actual) = (HEADER + WORD * (cuts + 4 * buckets), bytes.len());
    if expected != actual {
        return Err(format!(
            "{cuts} cuts and {buckets} buckets take {expected} bytes, not {actual}"
        ));
    }

    let population = header[12..].as_chunks().0;
    let [rows, hits] = [0, 1].map(|index| i64::from_be_bytes(population[index]));
    let (cut_words, bucket_words) = body.as_chunks::<WORD>().0.split_at(cuts);
    let mut summary = Summary {
        kind,
        rounded: header[2] == ROUNDED,
        population: Tally { weight: rows, total: hits },
        cuts: host::with_capacity(cuts),
        buckets: host::with_capacity(buckets),
    };
    summary.cuts.extend(cut_words.iter().map(|&word| i64::from_be_bytes(word)));
    summary.buckets.extend(bucket_words.as_chunks().0.iter().map(|words| {
        let [low, high, rows, hits] = words.map(i64::from_be_bytes);
        Bucket { bounds: Bounds { low, high }, tally: Tally { weight: rows, total: hits } }
    }));
    Ok(summary)
}
