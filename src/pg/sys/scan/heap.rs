//! What a sequential scan does to each row, done to blocks: read columns, filter, compute outputs.

use std::ptr::null_mut;

use pgrx::pg_sys::{self, Expr, NodeTag};

use super::cells::Datums;
use super::deform::Deformer;
use super::formula::{Formula, FormulaInput};
use super::pages::Pages;
use crate::mining::batch::LONGEST;
use crate::pg::sys::contexts::{Scratch, in_context};
use crate::pg::sys::lists::items;

/// The memory for the toasted and the computed values of a block, unless it has only one row.
const BLOCK_BYTES: usize = 2 << 20;

/// The numbers of the columns of relation `index` that these lists of expressions read, ascending.
/// Those under 1 are system columns and whole rows.
///
/// # Safety
/// The nodes must be expressions of a plan, or lists of them.
pub unsafe fn columns_read(nodes: &[*mut pg_sys::Node], index: pg_sys::Index) -> Vec<i32> {
    let mut set = null_mut();
    // SAFETY: the caller's promise. The server builds the set and walks it.
    unsafe {
        nodes.iter().for_each(|&node| pg_sys::pull_varattnos(node, index, &mut set));
        let next =
            |&member: &i32| Some(pg_sys::bms_next_member(set, member)).filter(|&next| next >= 0);
        let members = std::iter::successors(next(&-1), next);
        members.map(|member| member + pg_sys::FirstLowInvalidHeapAttributeNumber).collect()
    }
}

/// Reads one heap, block after block.
pub struct HeapReader {
    deformer: Deformer,
    /// In the planner's order, which puts row security first. Each sees only the rows that passed
    /// those before it.
    filters: Vec<Formula>,
    formulas: Vec<Formula>,
    /// The table's columns that are read, and then the results of `formulas`.
    cells: Vec<Datums>,
    /// The place in `cells` of each output.
    outputs: Vec<usize>,
    /// How many of the pinned rows were read.
    done: usize,
    /// The most rows in a block. It follows the size of their values.
    most: usize,
    scratch: Scratch,
    /// The rows of the current block.
    pub rows: usize,
}

impl HeapReader {
    /// # Safety
    /// `node` must scan an open heap into a virtual slot, and outlast this. Its outputs and filters
    /// must read only the table's own columns, and have nothing volatile and no subplan.
    pub unsafe fn new(node: *mut pg_sys::ScanState) -> HeapReader {
        // SAFETY: the caller's promise.
        unsafe {
            let (scan, slot) = (&*(*node).ps.plan.cast::<pg_sys::Scan>(), (*node).ss_ScanTupleSlot);
            (*(*node).ps.ps_ExprContext).ecxt_scantuple = pg_sys::ExecStoreAllNullTuple(slot);
            let read = |nodes: &[_]| {
                Vec::from_iter(columns_read(nodes, scan.scanrelid).iter().map(|&n| n as usize))
            };
            let numbers = read(&[scan.plan.targetlist.cast(), scan.plan.qual.cast()]);
            let place = |number: usize| numbers.partition_point(|&other| other < number);
            let deformer = Deformer::new((*(*node).ss_currentRelation).rd_att, &numbers);
            let formula = |expression: *mut Expr| {
                let operand = |number| FormulaInput {
                    number,
                    place: place(number),
                    len: deformer.referenced_len(number),
                };
                Formula::new(
                    expression,
                    node.cast(),
                    read(&[expression.cast()]).into_iter().map(operand).collect(),
                )
            };

            let (mut formulas, mut outputs) = (Vec::new(), Vec::new());
            for entry in items::<pg_sys::TargetEntry>(scan.plan.targetlist) {
                let mut expression = (*entry).expr;
                while (*expression).type_ == NodeTag::T_RelabelType {
                    expression = (*expression.cast::<pg_sys::RelabelType>()).arg;
                }
                if (*expression).type_ == NodeTag::T_Var {
                    outputs.push(place((*expression.cast::<pg_sys::Var>()).varattno as usize));
                } else {
                    outputs.push(numbers.len() + formulas.len());
                    formulas.push(formula(expression));
                }
            }
            let filters = items(scan.plan.qual).map(formula).collect();
            let cells = (0..numbers.len() + formulas.len()).map(|_| Datums::default()).collect();
            HeapReader {
                deformer,
                filters,
                formulas,
                cells,
                outputs,
                done: 0,
                most: usize::MAX,
                scratch: Scratch::new(),
                rows: 0,
            }
        }
    }

    /// One output of the current block.
    pub fn output(&self, index: usize) -> &Datums {
        &self.cells[self.outputs[index]]
    }

    /// Reads the next block from `pages`, which scans this heap. It may be left with no rows.
    /// Returns whether there was one.
    pub fn advance(&mut self, pages: &mut Pages) -> bool {
        if self.done == pages.tuples.len() {
            self.done = 0;
            if !pages.advance() {
                return false;
            }
        }
        loop {
            let tuples = &pages.tuples[self.done..];
            let tuples = &tuples[..tuples.len().min(self.most)];
            // SAFETY: the rows are of this table, and their pages stay pinned until the next call.
            let toasted = unsafe { self.deformer.read(tuples, &mut self.cells) };
            self.rows = tuples.len();
            self.scratch.reset();
            let room = if self.rows > 1 { BLOCK_BYTES } else { usize::MAX };
            let left = (room.checked_sub(toasted * LONGEST))
                .and_then(|left| in_context(self.scratch.0, || self.compute(left)));
            let Some(left) = left else {
                self.most = tuples.len().div_ceil(4);
                continue;
            };
            if room - left < BLOCK_BYTES / 4 && tuples.len() == self.most {
                self.most *= 2;
            }
            self.done += tuples.len();
            return true;
        }
    }

    /// Frees what the last block holds.
    pub fn end(self) {
        self.scratch.delete();
    }

    /// Returns what is left of `room`, or gives up if the results take more bytes than that.
    fn compute(&mut self, mut room: usize) -> Option<usize> {
        let read = self.cells.len() - self.formulas.len();
        let (columns, results) = self.cells.split_at_mut(read);
        let mut verdicts = Datums::default();
        for filter in &mut self.filters {
            filter.evaluate(columns, self.rows, &mut verdicts, room)?;
            if verdicts.iter().all(|verdict| verdict.is_some_and(|verdict| verdict.bool())) {
                continue;
            }
            let passes =
                verdicts.iter().map(|verdict| verdict.is_some_and(|verdict| verdict.bool()));
            let kept: Vec<u32> =
                (0..).zip(passes).filter_map(|(row, passes)| passes.then_some(row)).collect();
            columns.iter_mut().for_each(|cells| cells.retain(&kept));
            self.rows = kept.len();
            if self.rows == 0 {
                return Some(room);
            }
        }
        for (formula, output) in self.formulas.iter_mut().zip(results) {
            room = formula.evaluate(columns, self.rows, output, room)?;
        }
        Some(room)
    }
}
