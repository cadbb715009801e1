//! Blocks of datums to batches of keys, codes and outcomes, wherever the blocks come from.

use super::reader::{read_json_numbers, read_numbers, sql_type};
use super::{KeyReader, OutcomeReader};
use crate::mining::batch::{Batch, Dictionary, Form, Index, LONGEST, Vector};
use crate::mining::bucket::Isa;
use crate::mining::runtime::{Cause, Error, Result};
use crate::mining::value::{Kind, Outcome};
use crate::pg::sys::{Block, Datums, Spelling, Type, Value};

/// The most targets in a pack.
pub const PACK: usize = 100;

/// The error for columns that are not those of the plan.
pub fn mismatch() -> Error {
    Cause::InvalidArgument.error("the columns of a scan do not fit its plan")
}

/// A foreign table may declare another type than its remote column has.
pub fn check_type(actual: Type, declared: Type) -> Result<()> {
    if actual.reads_as(declared) {
        return Ok(());
    }
    Err(Cause::WrongType
        .error(format!("a remote column of type {} is declared with another type", actual.name()))
        .with_hint("Give the foreign table the types of the remote one."))
}

/// Reads blocks whose columns are some conditions, then the targets, then the inputs.
pub struct BatchReader {
    conditions: usize,
    targets: Targets,
    inputs: Vec<InputReader>,
    batch: Batch,
}

enum Targets {
    /// A column for each.
    Loose(Vec<OutcomeReader>),
    /// This many, in columns of `bytea` with a byte for each.
    Packed(usize),
}

enum InputReader {
    Value(KeyReader),
    /// Text that holds numbers, with its name.
    Numbers(String),
    JsonNumbers,
    Category(Spelling, Index),
}

impl BatchReader {
    /// For blocks with columns of these `types`. `names` are those of the inputs that are text.
    pub fn new(
        types: &[Type],
        conditions: usize,
        targets: usize,
        forms: &[Form],
        names: &[String],
    ) -> Result<BatchReader> {
        let (tests, rest) = types.split_at_checked(conditions).ok_or_else(mismatch)?;
        let (given, inputs) =
            rest.split_at(rest.len().checked_sub(forms.len()).ok_or_else(mismatch)?);
        let mut names = names.iter().cloned();
        /// The categories whose index may take more memory to be quick.
        const MOST_GUESSING: usize = 64;
        let mut quick = std::iter::repeat_with(Index::guessing).take(MOST_GUESSING);
        let input = |(&form, &actual): (&Form, &Type)| match form {
            Form::Value(Kind::Text) => {
                check_type(if actual == Type::BPCHAR { Type::TEXT } else { actual }, Type::TEXT)?;
                names.next().map(InputReader::Numbers).ok_or_else(mismatch)
            }
            Form::Value(Kind::Numeric) if actual == Type::JSONB => Ok(InputReader::JsonNumbers),
            Form::Value(kind) => check_type(actual, sql_type(kind))
                .map(|()| InputReader::Value(KeyReader::new(kind))),
            Form::Category => {
                Ok(InputReader::Category(actual.spelling(), quick.next().unwrap_or_default()))
            }
        };
        let inputs = forms.iter().zip(inputs).map(input).collect::<Result<_>>()?;
        let all_are = |types: &[Type], wanted: Type| types.iter().all(|&of_type| of_type == wanted);
        let targets = match all_are(given, Type::BYTEA) {
            _ if !all_are(tests, Type::BOOL) => return Err(mismatch()),
            true if given.len() == targets.div_ceil(PACK) => Targets::Packed(targets),
            false if given.len() == targets => Targets::Loose(outcome_readers(given)?),
            _ => return Err(mismatch()),
        };
        Ok(BatchReader { conditions, targets, inputs, batch: Batch::default() })
    }

    /// Keeps long values of categories whole, for a coordinator that knows no stand-ins.
    pub fn keep_long_values(&mut self) {
        for input in &mut self.inputs {
            if let InputReader::Category(spelling @ Spelling::Brief { .. }, _) = input {
                *spelling = Spelling::Contents;
            }
        }
    }

    /// The batch of a block.
    pub fn read(&mut self, block: Block) -> Result<&Batch> {
        Isa::best().vectorized(
            #[inline(always)]
            || self.fill(block),
        )?;
        Ok(&self.batch)
    }

    #[inline(always)]
    fn fill(&mut self, Block { rows, columns }: Block) -> Result<()> {
        let (tests, rest) = columns.split_at(self.conditions);
        let (targets, inputs) = rest.split_at(rest.len() - self.inputs.len());
        let count = if let Targets::Packed(count) = self.targets { count } else { targets.len() };
        let batch = &mut self.batch;
        batch.reshape(rows, count, inputs.len());

        batch.admitted.fill(true);
        for test in tests {
            for ((admitted, &bits), null) in
                batch.admitted.iter_mut().zip(test.bits()).zip(test.nulls())
            {
                *admitted &= !null & (bits as u8 != 0);
            }
        }
        match &self.targets {
            Targets::Loose(readers) => {
                for ((reader, cells), outcomes) in
                    readers.iter().zip(targets).zip(&mut batch.targets)
                {
                    reader.read(cells, outcomes);
                }
            }
            Targets::Packed(_) => batch
                .targets
                .chunks_mut(PACK)
                .zip(targets)
                .try_for_each(|(to, packs)| unpack(packs, to))?,
        }
        for ((reader, cells), column) in self.inputs.iter_mut().zip(inputs).zip(&mut batch.columns)
        {
            match reader {
                InputReader::Value(reader) => reader.read(cells, &batch.admitted, column)?,
                InputReader::Numbers(name) => read_numbers(cells, name, column)?,
                InputReader::JsonNumbers => read_json_numbers(cells, column),
                InputReader::Category(spelling, index) => {
                    read_codes(cells, *spelling, index, column)
                }
            }
        }
        Ok(())
    }
}

/// The readers of targets of these types.
pub fn outcome_readers(types: &[Type]) -> Result<Vec<OutcomeReader>> {
    types.iter().map(|&of_type| OutcomeReader::of(of_type).ok_or_else(mismatch)).collect()
}

fn unpack(packs: &Datums, targets: &mut [Vec<Outcome>]) -> Result<()> {
    for (row, pack) in packs.iter().enumerate() {
        let bytes = pack.map(|pack| pack.bytes()).filter(|bytes| bytes.len() == targets.len());
        let outcomes: &[Outcome] = bytemuck::cast_slice(bytes.ok_or_else(mismatch)?);
        targets.iter_mut().zip(outcomes).for_each(|(target, &outcome)| target[row] = outcome);
    }
    Ok(())
}

fn read_codes(cells: &Datums, spelling: Spelling, index: &mut Index, column: &mut Vector) {
    let Vector { keys, present, words, .. } = column;
    index.turn_over(words);
    present.iter_mut().zip(cells.nulls()).for_each(|(present, null)| *present = !null);
    let is_variable = matches!(spelling, Spelling::Brief { .. });
    for (key, value) in keys.iter_mut().zip(cells.iter()) {
        *key = match value
            .filter(|_| is_variable)
            .and_then(Value::in_place)
            .filter(|word| word.len() <= LONGEST)
        {
            Some(word) => index.code(words, word),
            None => value.map_or(0, |value| code_of_any(value, spelling, index, words)),
        } as i64;
    }
}

#[inline(never)]
fn code_of_any(
    value: Value,
    spelling: Spelling,
    index: &mut Index,
    words: &mut Dictionary,
) -> usize {
    spelling.word(
        value,
        #[inline(always)]
        |word| index.code(words, word),
    )
}
