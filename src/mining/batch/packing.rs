//! Batches as bytes, on their way from a parallel worker or into a spool.
//!
//! A chunk is its number of rows and then sections, each after its length: the admitted rows, each
//! target, and for each column its flags, keys and words. Only this extension ever writes one.

use super::{Batch, Eligible, RowFilter, filter};
use crate::mining::runtime::chunks;
use crate::mining::runtime::chunks::widen;
use crate::mining::value::Census;

/// Packs batch after batch.
pub struct Packer {
    filter: Option<RowFilter>,
    /// What each target held in all rows, packed or not.
    pub censuses: Vec<Census>,
}

impl Packer {
    /// A packer of every row, or of `only` some.
    pub fn new(targets: usize, only: Option<Eligible>) -> Packer {
        Packer { filter: only.map(RowFilter::new), censuses: vec![Census::default(); targets] }
    }

    /// The chunk of a batch, unless it has no row to keep.
    pub fn pack(&mut self, batch: &Batch) -> Option<Vec<u8>> {
        batch.add_to(&mut self.censuses);
        let batch = self.filter.as_mut().map_or(batch, |filter| filter.sift(batch));
        (batch.rows() > 0).then(|| pack(batch))
    }
}

fn pack(batch: &Batch) -> Vec<u8> {
    let width = 1 + batch.targets.len() + 9 * batch.columns.len();
    let mut chunk = Vec::with_capacity((batch.rows() + 8) * width);
    chunk.extend((batch.rows() as u32).to_le_bytes());
    put_flags(&mut chunk, &batch.admitted);
    for outcomes in &batch.targets {
        put(&mut chunk, |chunk| chunk.extend_from_slice(bytemuck::cast_slice(outcomes)));
    }
    for column in &batch.columns {
        put_flags(&mut chunk, &column.present);
        put(&mut chunk, |chunk| {
            chunk.extend([column.rounded, column.nan].map(u8::from));
            chunks::pack(&column.keys, chunk);
        });
        put(&mut chunk, |chunk| {
            column.words.iter().for_each(|word| put(chunk, |chunk| chunk.extend_from_slice(word)));
        });
    }
    chunk
}

fn put(chunk: &mut Vec<u8>, write: impl FnOnce(&mut Vec<u8>)) {
    chunk.extend([0; 4]);
    let start = chunk.len();
    write(chunk);
    let len = (chunk.len() - start) as u32;
    chunk[start - 4..start].copy_from_slice(&len.to_le_bytes());
}

/// Flags that are all set take no room.
fn put_flags(chunk: &mut Vec<u8>, flags: &[bool]) {
    let bytes = if filter::all(flags) { &[] } else { bytemuck::cast_slice(flags) };
    put(chunk, |chunk| chunk.extend_from_slice(bytes));
}

fn sections(mut bytes: &[u8]) -> impl Iterator<Item = &[u8]> {
    std::iter::from_fn(move || {
        let (len, rest) = bytes.split_at_checked(4)?;
        let section;
        (section, bytes) = rest.split_at(widen(len) as usize);
        Some(section)
    })
}

/// A chunk, of which any part can be unpacked.
pub struct Packed<'a> {
    rows: usize,
    targets: usize,
    sections: Vec<&'a [u8]>,
}

impl<'a> Packed<'a> {
    /// The chunk of a batch with this many targets.
    pub fn new(chunk: &'a [u8], targets: usize) -> Packed<'a> {
        let (rows, rest) = chunk.split_at(4);
        Packed { rows: widen(rows) as usize, targets, sections: sections(rest).collect() }
    }

    /// Makes `batch` these columns and targets of the chunk.
    pub fn unpack(&self, columns: &[usize], targets: &[usize], batch: &mut Batch) {
        batch.reshape(self.rows, targets.len(), columns.len());
        get_flags(self.sections[0], &mut batch.admitted);
        for (outcomes, &target) in batch.targets.iter_mut().zip(targets) {
            outcomes.copy_from_slice(bytemuck::cast_slice(self.sections[1 + target]));
        }
        for (column, &position) in batch.columns.iter_mut().zip(columns) {
            let own = &self.sections[1 + self.targets + 3 * position..];
            get_flags(own[0], &mut column.present);
            (column.rounded, column.nan) = (own[1][0] != 0, own[1][1] != 0);
            chunks::unpack(&own[1][2..], &mut column.keys);
            column.words.clear();
            sections(own[2]).for_each(|word| column.words.push(word));
        }
    }
}

fn get_flags(bytes: &[u8], flags: &mut [bool]) {
    flags.fill(true);
    flags.iter_mut().zip(bytes).for_each(|(flag, &byte)| *flag = byte != 0);
}
