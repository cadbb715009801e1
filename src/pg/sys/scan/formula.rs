//! Evaluates an expression of a table's columns for a block of rows, by the server's own routines.
//!
//! An expression of one column is evaluated once for each distinct value in the block. That makes a
//! condition cheap whatever its type, operator and collation.

use pgrx::pg_sys::{self, Datum};

use super::cells::Datums;
use crate::mining::batch::{Dictionary, Index};
use crate::pg::sys::Type;
use crate::pg::sys::boundary::guard;

/// Blocks that are evaluated row by row after one in which most values differed.
const REST: u32 = 64;

unsafe extern "C-unwind" {
    fn datumCopy(value: Datum, by_value: bool, len: i32) -> Datum;
    fn datumGetSize(value: Datum, by_value: bool, len: i32) -> usize;
    fn ProcessInterrupts();
    fn MemoryContextReset(context: pg_sys::MemoryContext);
}

/// A column that an expression reads.
#[derive(Clone, Copy)]
pub struct FormulaInput {
    /// Its number in the table.
    pub number: usize,
    /// Its place among the columns of a block.
    pub place: usize,
    /// The length of its type, unless that is passed by value.
    pub len: Option<i16>,
}

/// An expression that is not volatile.
pub struct Formula {
    state: *mut pg_sys::ExprState,
    context: *mut pg_sys::ExprContext,
    layout: (i16, bool),
    operands: Vec<FormulaInput>,
    /// The rows that are evaluated, and their results.
    rows: Vec<u32>,
    results: Datums,
    /// For each row, the position of its result.
    codes: Vec<u32>,
    distinct: (Index, Dictionary),
    resting: u32,
}

impl Formula {
    /// # Safety
    /// `expression` must read only the `operands`, from the scan slot of `node`, which is virtual,
    /// holds a row, and is the scan tuple of the node's context. The node must outlast the formula.
    pub unsafe fn new(
        expression: *mut pg_sys::Expr,
        node: *mut pg_sys::PlanState,
        operands: Vec<FormulaInput>,
    ) -> Formula {
        // SAFETY: the caller's promise.
        let (state, context, result) = unsafe {
            let result = Type::base(pg_sys::exprType(expression.cast()));
            (pg_sys::ExecInitExpr(expression, node), (*node).ps_ExprContext, result)
        };
        let (len, by_value, _) = result.layout();
        let (rows, results, codes, distinct) = Default::default();
        Formula {
            state,
            context,
            layout: (len, by_value),
            operands,
            rows,
            results,
            codes,
            distinct,
            resting: 0,
        }
    }

    /// Fills `output` for the `rows` rows of `columns`. Its datums are in the current context.
    /// Returns what they leave of `room` bytes, or gives up if they take more.
    pub fn evaluate(
        &mut self,
        columns: &[Datums],
        rows: usize,
        output: &mut Datums,
        room: usize,
    ) -> Option<usize> {
        self.rows.clear();
        self.codes.clear();
        match self.operands[..] {
            [] => {
                self.rows.push(0);
                self.codes.resize(rows, 0);
            }
            [only] if self.resting == 0 => {
                self.find_distinct(&columns[only.place], only.len);
                self.resting = if 2 * self.rows.len() > rows { REST } else { 0 };
            }
            _ => {
                self.resting = self.resting.saturating_sub(1);
                self.rows.extend(0..rows as u32);
                let left = self.run(columns, room);
                std::mem::swap(output, &mut self.results);
                return left;
            }
        }
        let left = self.run(columns, room)?;
        output.resize(rows);
        for ((value, null), &code) in
            output.values.iter_mut().zip(&mut output.nulls).zip(&self.codes)
        {
            (*value, *null) =
                (self.results.values[code as usize], self.results.nulls[code as usize]);
        }
        Some(left)
    }

    fn find_distinct(&mut self, cells: &Datums, len: Option<i16>) {
        let ((index, words), rows) = (&mut self.distinct, &mut self.rows);
        index.clear(words);
        // The latest value with each low byte, and its code. At first, none is in its own place.
        let mut latest: [(u64, usize); 256] = std::array::from_fn(|at| (at as u64 + 1, 0));
        self.codes.extend(cells.iter().enumerate().map(|(row, value)| {
            // No value has an empty word.
            let code = match (value, len) {
                (None, _) => index.code(words, &[]),
                (Some(value), None) => {
                    let (bits, known) = (value.bits(), &mut latest[value.bits() as u8 as usize]);
                    if known.0 != bits {
                        *known = (bits, index.code(words, &bits.to_ne_bytes()));
                    }
                    known.1
                }
                (Some(value), Some(..0)) => index.code(words, value.identity()),
                (Some(value), Some(len)) => index.code(words, value.fixed_bytes(len as usize)),
            };
            if code == rows.len() {
                rows.push(row as u32);
            }
            code as u32
        }));
    }

    fn run(&mut self, columns: &[Datums], mut room: usize) -> Option<usize> {
        self.results.resize(self.rows.len());
        let (state, context, (len, by_value)) = (self.state, self.context, self.layout);
        let results = self.results.values.iter_mut().zip(&mut self.results.nulls);
        // SAFETY: this is the server's ExecEvalExprSwitchContext for each row, with the operands put
        // in the slot. A result is copied before its memory is reset. The closure owns nothing that
        // has a destructor.
        unsafe {
            let (slot, brief) = ((*context).ecxt_scantuple, (*context).ecxt_per_tuple_memory);
            let lasting = pg_sys::CurrentMemoryContext;
            guard(|| {
                for (&row, (value, null)) in self.rows.iter().zip(results) {
                    for &FormulaInput { number, place, .. } in &self.operands {
                        *(*slot).tts_values.add(number - 1) =
                            columns[place].values[row as usize].into();
                        *(*slot).tts_isnull.add(number - 1) = columns[place].nulls[row as usize];
                    }
                    pg_sys::CurrentMemoryContext = brief;
                    let result = (*state).evalfunc.unwrap_unchecked()(state, context, null);
                    pg_sys::CurrentMemoryContext = lasting;
                    let result = if by_value || *null {
                        result
                    } else {
                        let Some(left) = room.checked_sub(datumGetSize(result, false, len.into()))
                        else {
                            MemoryContextReset(brief);
                            return None;
                        };
                        room = left;
                        datumCopy(result, false, len.into())
                    };
                    *value = result.value() as u64;
                    if !(*brief).isReset || !(*brief).firstchild.is_null() {
                        MemoryContextReset(brief);
                        // A row that takes memory may take long too.
                        if (&raw const pg_sys::InterruptPending).read_volatile() != 0 {
                            ProcessInterrupts();
                        }
                    }
                }
                Some(room)
            })
        }
    }
}
