//! Numbers and dates as people write them.

use optrules::mining::bucket::sample::random;
use optrules::mining::value::CalendarPart;
use optrules::mining::value::format::Verdict;
use rand::RngExt;

use crate::readable::assert_readable;

#[test]
fn damaged_words_get_a_verdict_that_holds() {
    let (samples, mut random) = (include_str!("written.txt"), random(22, 0));
    let (words, mut read) = (Vec::from_iter(samples.lines().map(str::as_bytes)), 0);
    for word in &words {
        assert!(matches!(assert_readable(&[word]), Verdict::Written(_)), "{word:?}");
    }
    for _ in 0..50_000 {
        let word = words[random.random_range(0..words.len())];
        let mut damaged = word.to_vec();
        for _ in 0..random.random_range(1..3) {
            let at = random.random_range(0..damaged.len());
            let byte = samples.as_bytes()[random.random_range(0..samples.len())];
            damaged.splice(at..at + random.random_range(0..2), [byte]);
        }
        read += usize::from(matches!(assert_readable(&[word, &damaged]), Verdict::Written(_)));
    }
    assert!((2000..40_000).contains(&read), "{read}");
}

#[test]
fn months_repeat_far_from_now() {
    // 2000-02-29 is day 59, and 400 years have 146,097 days.
    for cycles in [-10, 0, 14_000] {
        let month = |day: i64| CalendarPart::Month.of(day + cycles * 146_097, 0);
        assert_eq!([-1, 0, 59, 60].map(month), [12, 1, 2, 3]);
    }
    assert_eq!(CalendarPart::Weekday.of(0, -1), 5);
    assert_eq!(CalendarPart::Hour.of(0, -1), 23);
}
