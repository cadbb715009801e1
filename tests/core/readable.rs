//! What must hold of any words, once they are sniffed.

use optrules::mining::value::format::{Format, Sniffed, Verdict};

/// The verdict does not depend on how the words were split, and each format reads them all.
pub fn assert_readable(words: &[&[u8]]) -> Verdict {
    let [mut all, mut first, mut second] = [(); 3].map(|()| Sniffed::default());
    all.add(words.iter().copied());
    first.add(words[..words.len() / 2].iter().copied());
    second.add(words[words.len() / 2..].iter().copied());
    second.merge(first);
    let verdict = all.verdict(None);
    assert_eq!(verdict, second.verdict(None));
    let formats = match &verdict {
        Verdict::Written(format) => std::slice::from_ref(format),
        Verdict::Ambiguous(formats, _) => formats,
        _ => &[],
    };
    for (format, word) in
        formats.iter().flat_map(|format| words.iter().map(move |word| (format, word)))
    {
        let value = format.read(word, &mut Vec::new());
        assert_eq!(value.is_none(), Format::is_missing(word), "{word:?} as {format:?}");
        assert!(value.is_none_or(|(key, _)| format.kind().holds(key)), "{word:?} as {format:?}");
    }
    verdict
}
