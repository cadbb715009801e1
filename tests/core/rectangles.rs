//! Rectangles against exhaustive search.

use optrules::mining::bucket::grid::{Cell, GridCounter};
use optrules::mining::optimize::rectangle::Board;
use optrules::mining::optimize::{Question, Shape};
use optrules::mining::tally::{Bounds, Tally};
use optrules::mining::value::Key;
use rand::RngExt;

use crate::model::*;

/// Every different set of rows that a rectangle with these edges selects.
fn all_rectangles(rows: &[Cell], cuts: &[Vec<Key>; 2]) -> Vec<Cell> {
    let [xs, ys] = cuts.each_ref().map(|cuts| {
        let edges = [&[-1], cuts.as_slice(), &[99]].concat();
        let pairs = edges.iter().flat_map(|&above| edges.iter().map(move |&to| above + 1..=to));
        pairs.filter(|side| !side.is_empty()).collect::<Vec<_>>()
    });
    let mut rectangles = Vec::new();
    for (x, y) in xs.iter().flat_map(|x| ys.iter().map(move |y| (x, y))) {
        let inside = |row: &&Cell| x.contains(&row.bounds[0].low) && y.contains(&row.bounds[1].low);
        let mut rectangle = Cell::EMPTY;
        rows.iter().filter(inside).for_each(|row| rectangle.absorb(row));
        rectangles.extend((rectangle.tally.rows > 0).then_some(rectangle));
    }
    rectangles.sort_by_key(|&Cell { bounds: [x, y], .. }| (x.low, y.low, x.high, y.high));
    rectangles.dedup();
    rectangles
}

#[test]
fn rectangles_equal_exhaustive_search() {
    let mut tied = 0;
    for mut random in seeded(6000) {
        let sides: [Key; 2] = [0; 2].map(|_| random.random_range(1..8));
        let rows: Vec<Cell> = (0..pick(&mut random, &[0, 3, 10, 60]))
            .map(|_| Cell {
                bounds: sides.map(|side| Bounds::at(random.random_range(0..side))),
                tally: Tally::one(random.random()),
            })
            .collect();
        let share_kept = pick(&mut random, &[0.6, 1.0]);
        let every_cut = sides.map(|side| (0..side).collect::<Vec<_>>());
        let cuts = sides.map(|side| (0..side).filter(|_| random.random_bool(share_kept)).collect());

        let mut halves = [0, 1].map(|_| GridCounter::new(&cuts));
        for Cell { bounds: [x, y], tally } in &rows {
            halves[random.random_range(0..2)].add(x.low, y.low, tally.hits == 1);
        }
        let [mut grid, other] = halves.map(GridCounter::finish);
        grid.merge(other);
        let board = Board::new(&grid);

        let (population, shape) = (rows.len() as i64 + 1, Shape::Between);
        let share = threshold(&mut random, &[0.2, 0.25, 0.5, 2.0 / 3.0, 1.0]);
        for question in [
            Question::Support { min_confidence: share, shape },
            Question::Confidence { min_support: share, shape },
        ] {
            let best =
                |cuts| optimal(all_rectangles(&rows, cuts), |r| r.tally, question, population);
            let (goal, expected) = (question.goal(population), best(&cuts));
            assert_eq!(board.best(goal), expected, "{question:?}");
            if expected.first().is_some_and(|first| board.is_proved(goal, first.tally)) {
                assert_eq!(expected[0].tally.rows, best(&every_cut)[0].tally.rows);
            }
            tied += usize::from(expected.len() > 1);
        }
    }
    assert!(tied > 300, "only {tied} cases had ties");
}
