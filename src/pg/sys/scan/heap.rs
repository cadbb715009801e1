//! What a sequential scan does to each row, done to blocks: read columns, filter, compute outputs.

use std::ptr::null_mut;

use pgrx::pg_sys::{self, Expr, NodeTag};

use super::cells::Cells;
use super::deform::Deformer;
use super::formula::{Formula, Operand};
use super::pages::Pages;
use crate::pg::sys::{Scratch, in_context, items};

/// Rows in a block if some of them have values out of line, each of which can be huge.
const TOASTED_ROWS: usize = 16;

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
pub struct Heap {
    deformer: Deformer,
    /// In the planner's order, which puts row security first. Each sees only the rows that passed
    /// those before it.
    filters: Vec<Formula>,
    formulas: Vec<Formula>,
    /// The table's columns that are read, and then the results of `formulas`.
    cells: Vec<Cells>,
    /// The place in `cells` of each output.
    outputs: Vec<usize>,
    /// How many of the pinned rows were read.
    done: usize,
    /// Whether some of them have values out of line.
    is_toasted: bool,
    scratch: Scratch,
    /// The rows of the current block.
    pub rows: usize,
}

impl Heap {
    /// # Safety
    /// `node` must scan an open heap into a virtual slot, and outlast this. Its outputs and filters
    /// must read only the table's own columns, and have nothing volatile and no subplan.
    pub unsafe fn new(node: *mut pg_sys::ScanState) -> Heap {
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
                let operand = |number| Operand {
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
            let cells = (0..numbers.len() + formulas.len()).map(|_| Cells::default()).collect();
            Heap {
                deformer,
                filters,
                formulas,
                cells,
                outputs,
                done: 0,
                is_toasted: false,
                scratch: Scratch::new(),
                rows: 0,
            }
        }
    }

    /// One output of the current block.
    pub fn output(&self, index: usize) -> &Cells {
        &self.cells[self.outputs[index]]
    }

    /// Reads the next block from `pages`, which scans this heap. It may be left with no rows.
    /// Returns whether there was one.
    pub fn advance(&mut self, pages: &mut Pages) -> bool {
        if self.done == pages.tuples.len() {
            (self.done, self.is_toasted) = (0, false);
            if !pages.advance() {
                return false;
            }
        }
        let most = if self.is_toasted { TOASTED_ROWS } else { usize::MAX };
        let mut tuples = &pages.tuples[self.done..];
        tuples = &tuples[..tuples.len().min(most)];
        // SAFETY: the rows are of this table, and their pages stay pinned until the next call.
        unsafe {
            self.deformer.read(tuples, &mut self.cells);
            let flags = || tuples.iter().fold(0, |flags, &tuple| flags | (*tuple).t_infomask);
            if self.deformer.wants_toastable()
                && tuples.len() > TOASTED_ROWS
                && flags() & pg_sys::HEAP_HASEXTERNAL as u16 != 0
            {
                self.is_toasted = true;
                tuples = &tuples[..TOASTED_ROWS];
                self.deformer.read(tuples, &mut self.cells);
            }
        }
        (self.done, self.rows) = (self.done + tuples.len(), tuples.len());
        self.scratch.reset();
        in_context(self.scratch.0, || self.compute());
        true
    }

    fn compute(&mut self) {
        let read = self.cells.len() - self.formulas.len();
        let (columns, results) = self.cells.split_at_mut(read);
        let mut verdicts = Cells::default();
        for filter in &mut self.filters {
            filter.evaluate(columns, self.rows, &mut verdicts);
            let passes =
                verdicts.iter().map(|verdict| verdict.is_some_and(|verdict| verdict.bool()));
            let kept: Vec<u32> =
                (0..).zip(passes).filter_map(|(row, passes)| passes.then_some(row)).collect();
            columns.iter_mut().for_each(|cells| cells.retain(&kept));
            self.rows = kept.len();
            if self.rows == 0 {
                return;
            }
        }
        for (formula, output) in self.formulas.iter_mut().zip(results) {
            formula.evaluate(columns, self.rows, output);
        }
    }
}
