//! The convex region with the highest score, in O(w h²) for `w` strips of `h` cells.
//!
//! From strip to strip each edge of a convex region first moves out and then in, which makes four
//! phases. For each run and phase, a table holds the best region that ends with that run, in that
//! phase or an earlier one. The runs that may come before a run form a corner of the table, whose
//! maximum follows from those of its neighbours. Every choice leaves a bit for the way back.

use super::scores::{Score, running_totals};
use super::{Region, Run};
use crate::mining::runtime::host;

/// Both edges move out: the run before lies within this one.
const WIDENING: usize = 0;
/// The low edge moves in, and the high edge out.
const RISING: usize = 1;
/// The low edge moves out, and the high edge in.
const FALLING: usize = 2;
/// Both edges move in.
const NARROWING: usize = 3;

/// The choices made at one run of one strip.
type Backtrack = u16;

/// By phase: the best run before is further along the low edge, in the phase's direction.
const MOVE_LOW: [Backtrack; 4] = [1, 1 << 1, 1 << 2, 1 << 3];
/// Likewise along the high edge.
const MOVE_HIGH: [Backtrack; 4] = [1 << 4, 1 << 5, 1 << 6, 1 << 7];
/// By phase: a step of this phase beats the earlier phases, or for the first, a fresh start.
const STEP: [Backtrack; 4] = [1 << 8, 1 << 9, 1 << 10, 1 << 11];
/// Of the two middle phases, the falling one is better.
const FELL: Backtrack = 1 << 12;

/// Raises `best` to `rival`, and notes `choice` if that changes it.
#[inline(always)]
fn raise(best: &mut Score, rival: Score, choices: &mut Backtrack, choice: Backtrack) {
    let better = rival > *best;
    *best = std::hint::select_unpredictable(better, rival, *best);
    *choices |= Backtrack::from(better) * choice;
}

/// The place in a table of the shortest run from `low`. The longer ones follow it.
fn row(low: usize, height: usize) -> usize {
    low * (2 * height + 1 - low) / 2
}

pub fn highest(scores: &[Score], height: usize) -> Region {
    let runs = row(height, height);
    let mut table = host::filled([0; 4], runs);
    let mut choices: Vec<Backtrack> = host::filled(0, scores.len() / height * runs);
    let mut best = (Score::MIN, 0, Run::default());
    for (x, (strip, choices)) in scores.chunks(height).zip(choices.chunks_mut(runs)).enumerate() {
        host::tick();
        look_down(&mut table, choices, height);
        let (score, run) = look_up_and_extend(&mut table, choices, &running_totals(strip));
        if score > best.0 {
            best = (score, x, run);
        }
    }
    let (_, last, mut run) = best;
    let (mut phase, mut found) = (NARROWING, Vec::new());
    for choices in choices.chunks(runs).take(last + 1).rev() {
        found.push(run);
        let chose = |run: Run, bit| choices[row(run.low, height) + run.high - run.low] & bit != 0;
        let Some(before) = step_back(run, phase, chose) else { break };
        (run, phase) = before;
    }
    Region::ending_at(last, found)
}

/// For the phases whose low edge moves in, turns each score into the best that may come before.
fn look_down(table: &mut [[Score; 4]], choices: &mut [Backtrack], height: usize) {
    // By high end: the best over all low ends so far.
    let mut lower = vec![[Score::MIN; 2]; height];
    for low in 0..height {
        let places = row(low, height)..row(low + 1, height);
        let (cells, choices) = (&mut table[places.clone()], &mut choices[places]);
        let mut shorter = Score::MIN;
        for ((cell, choices), lower) in cells.iter_mut().zip(&mut *choices).zip(&mut lower[low..]) {
            let mut best = cell[RISING];
            raise(&mut best, lower[0], choices, MOVE_LOW[RISING]);
            lower[0] = best;
            raise(&mut best, shorter, choices, MOVE_HIGH[RISING]);
            (cell[RISING], shorter) = (best, best);
        }
        let mut longer = Score::MIN;
        for ((cell, choices), lower) in cells.iter_mut().zip(choices).zip(&mut lower[low..]).rev() {
            let mut best = cell[NARROWING];
            raise(&mut best, lower[1], choices, MOVE_LOW[NARROWING]);
            lower[1] = best;
            raise(&mut best, longer, choices, MOVE_HIGH[NARROWING]);
            (cell[NARROWING], longer) = (best, best);
        }
    }
}

/// Does the same for the other two phases, and then adds the new strip, given its running totals.
/// Returns the best region's score and last run.
fn look_up_and_extend(
    table: &mut [[Score; 4]],
    choices: &mut [Backtrack],
    totals: &[Score],
) -> (Score, Run) {
    let height = totals.len() - 1;
    let mut higher = vec![[Score::MIN; 2]; height];
    let mut top = (Score::MIN, Run::default());
    for low in (0..height).rev() {
        let places = row(low, height)..row(low + 1, height);
        let (cells, choices) = (&mut table[places.clone()], &mut choices[places]);
        let mut longer = Score::MIN;
        let runs = cells.iter_mut().zip(&mut *choices).zip(&mut higher[low..]);
        for ((cell, choices), higher) in runs.rev() {
            let mut best = cell[FALLING];
            raise(&mut best, longer, choices, MOVE_HIGH[FALLING]);
            longer = best;
            raise(&mut best, higher[0], choices, MOVE_LOW[FALLING]);
            (cell[FALLING], higher[0]) = (best, best);
        }
        let mut shorter = Score::MIN;
        let runs = cells.iter_mut().zip(choices).zip(&mut higher[low..]);
        for (high, ((cell, choices), higher)) in (low..).zip(runs) {
            let mut within = cell[WIDENING];
            raise(&mut within, shorter, choices, MOVE_HIGH[WIDENING]);
            shorter = within;
            raise(&mut within, higher[1], choices, MOVE_LOW[WIDENING]);
            higher[1] = within;

            let mut widening = 0;
            raise(&mut widening, within, choices, STEP[WIDENING]);
            let (mut rising, mut falling) = (widening, widening);
            raise(&mut rising, cell[RISING], choices, STEP[RISING]);
            raise(&mut falling, cell[FALLING], choices, STEP[FALLING]);
            let mut narrowing = rising;
            raise(&mut narrowing, falling, choices, FELL);
            raise(&mut narrowing, cell[NARROWING], choices, STEP[NARROWING]);
            let own = totals[high + 1] - totals[low];
            *cell = [widening + own, rising + own, falling + own, narrowing + own];
            if cell[NARROWING] > top.0 {
                top = (cell[NARROWING], Run { low, high });
            }
        }
    }
    top
}

/// The run and the phase in the strip before, unless the region starts here.
fn step_back(
    mut run: Run,
    mut phase: usize,
    chose: impl Fn(Run, Backtrack) -> bool,
) -> Option<(Run, usize)> {
    while !chose(run, STEP[phase]) {
        phase = match phase {
            NARROWING if chose(run, FELL) => FALLING,
            NARROWING => RISING,
            WIDENING => return None,
            _ => WIDENING,
        };
    }
    let low_moves_in = matches!(phase, RISING | NARROWING);
    let high_moves_in = matches!(phase, FALLING | NARROWING);
    // The maximum that was taken last is undone first.
    for is_low in [!low_moves_in, low_moves_in] {
        while chose(run, if is_low { MOVE_LOW[phase] } else { MOVE_HIGH[phase] }) {
            match is_low {
                true if low_moves_in => run.low -= 1,
                true => run.low += 1,
                false if high_moves_in => run.high += 1,
                false => run.high -= 1,
            }
        }
    }
    Some((run, phase))
}
