//! The colours, lines and text that every picture is made of.
//!
//! A picture paints its own background and uses no style sheet, so it looks the same on any page.
//! Orange against blue is told apart with every common kind of colour blindness.

use std::fmt::Write;

use maud::{Markup, Render, html};

pub const INK: &str = "#1f2937";
pub const MUTED: &str = "#566173";
pub const GRID: &str = "#e2e6ec";
/// Rows outside a rule.
pub const PLAIN: &str = "#9db0c9";
/// Rows in a rule.
pub const CHOSEN: &str = "#d9650d";
/// What lies behind them.
pub const SHADE: &str = "#fdebd7";
pub const FONT: &str = "Helvetica, Arial, sans-serif";

/// The size of labels.
pub const SMALL: f64 = 12.0;
/// The width of a picture that stands alone.
pub const WIDTH: f64 = 640.0;
/// The room that its text leaves on either side.
pub const MARGIN: f64 = 20.0;

/// The colour of a level from -1, far below the usual, to 1, far above it.
pub fn heat(level: f64) -> String {
    const STOPS: [[f64; 3]; 5] = [
        [44.0, 104.0, 172.0],
        [140.0, 178.0, 216.0],
        [222.0, 218.0, 210.0],
        [243.0, 160.0, 74.0],
        [196.0, 78.0, 4.0],
    ];
    let place = (level.clamp(-1.0, 1.0) + 1.0) * 2.0;
    let below = (place as usize).min(STOPS.len() - 2);
    let [red, green, blue] = [0, 1, 2].map(|channel| {
        let (from, to) = (STOPS[below][channel], STOPS[below + 1][channel]);
        (from + (to - from) * (place - below as f64)).round() as u8
    });
    format!("#{red:02x}{green:02x}{blue:02x}")
}

/// A length, written to a tenth of a pixel.
pub struct Px(pub f64);

impl Render for Px {
    fn render_to(&self, buffer: &mut String) {
        ((self.0 * 10.0).round() / 10.0 + 0.0).render_to(buffer);
    }
}

/// A picture, which shrinks to fit its page.
pub fn picture([width, height]: [f64; 2], title: &str, content: Markup) -> Markup {
    html! {
        svg xmlns="http://www.w3.org/2000/svg" width=(Px(width)) height=(Px(height))
            viewBox={ "0 0 " (Px(width)) " " (Px(height)) } font-family=(FONT) role="img"
            style="max-width:100%;height:auto" {
            title { (title) }
            (rectangle([0.0, 0.0, width, height], "white", None))
            (content)
        }
    }
}

/// The title of a picture that stands alone, and some lines under it.
pub fn heading(title: &str, captions: &[String]) -> Markup {
    let room = WIDTH - 2.0 * MARGIN;
    let size = if width(title, 17.0) <= room { 17.0 } else { 14.0 };
    html! {
        (text([MARGIN, 30.0], "start", size, INK, &fit(title, size, room)))
        @for (line, caption) in captions.iter().enumerate() {
            @let y = 52.0 + 18.0 * line as f64;
            (text([MARGIN, y], "start", 13.0, MUTED, &fit(caption, 13.0, room)))
        }
    }
}

/// A filled rectangle, with what to show while the pointer is on it.
pub fn rectangle([x, y, width, height]: [f64; 4], fill: &str, tip: Option<&str>) -> Markup {
    html! {
        rect x=(Px(x)) y=(Px(y)) width=(Px(width)) height=(Px(height)) fill=(fill) {
            @if let Some(tip) = tip { title { (tip) } }
        }
    }
}

/// A thin line.
pub fn line([x1, y1, x2, y2]: [f64; 4], color: &str) -> Markup {
    html! { line x1=(Px(x1)) y1=(Px(y1)) x2=(Px(x2)) y2=(Px(y2)) stroke=(color) {} }
}

/// The line that marks the population's average.
pub fn dashed([x1, y1, x2, y2]: [f64; 4]) -> Markup {
    html! {
        line x1=(Px(x1)) y1=(Px(y1)) x2=(Px(x2)) y2=(Px(y2)) stroke=(INK) stroke-width="1.5"
            stroke-dasharray="6 4" {}
    }
}

/// One line of text.
pub fn text([x, y]: [f64; 2], anchor: &str, size: f64, color: &str, content: &str) -> Markup {
    html! {
        text x=(Px(x)) y=(Px(y)) text-anchor=(anchor) font-size=(size) fill=(color) { (content) }
    }
}

/// A generous width of a character, as a share of the font size. The reader's font is unknown.
fn advance(character: char) -> f64 {
    match character {
        ' ' | 'i' | 'j' | 'l' | 'I' | '.' | ',' | ':' | ';' | '\'' | '|' => 0.34,
        'f' | 'r' | 't' | '-' | '(' | ')' | '[' | ']' | '/' | '!' => 0.42,
        'm' | 'w' | 'M' | 'W' | '%' | '@' => 1.0,
        'a'..='z' | '0'..='9' | '_' | '"' | '$' => 0.64,
        '\0'..='\x7F' => 0.84,
        '\u{80}'..='\u{24F}' | '\u{3B1}'..='\u{3C9}' | '\u{430}'..='\u{45F}' => 0.9,
        '\u{250}'..='\u{FFFF}' => 1.1,
        _ => 1.4,
    }
}

/// The most room that some text is likely to take.
pub fn width(text: &str, size: f64) -> f64 {
    text.chars().map(advance).sum::<f64>() * size
}

/// Text that is cut short if it needs more than `room`.
pub fn fit(text: &str, size: f64, room: f64) -> String {
    if width(text, size) <= room {
        return text.to_owned();
    }
    let mut left = room - width("...", size);
    let kept = text.chars().take_while(|&character| {
        left -= advance(character) * size;
        left >= 0.0
    });
    kept.chain("...".chars()).collect()
}

/// A finished document in plain ASCII, so that no encoding can garble it.
pub fn document(markup: Markup) -> String {
    let mut document = String::with_capacity(markup.0.len());
    for character in markup.0.chars() {
        match character {
            // XML cannot hold most of these, and HTML misreads the rest, even as references.
            '\0'..' ' | '\x7F'..='\u{9F}' | '\u{FFFE}' | '\u{FFFF}' => document.push(' '),
            ' '..='~' => document.push(character),
            _ => _ = write!(document, "&#{};", u32::from(character)),
        }
    }
    document + "\n"
}
