//! The way from a column to the value that a condition is about, as SQL and in words.

use super::{List, Literal};
use crate::mining::plot::report::words::visible;
use crate::mining::value::format::{DateFormat, DecimalMark, Format, NumberFormat, Pattern};
use crate::mining::value::{CalendarPart, Kind};
use crate::pg::sys::text::{from_server, quote_literal};
use crate::pg::sys::{Column, Type};

/// Something within a `json`, a `jsonb` or an array.
#[derive(Clone)]
pub enum Inner {
    /// The text at a path of keys.
    Text(Vec<String>),
    /// The JSON number there.
    Number(Vec<String>),
    /// Whether the array holds an element, given as its text.
    Element(String),
}

/// The steps that there are, in their order.
#[derive(Clone, Default)]
pub struct Derivation {
    pub inner: Option<Inner>,
    /// How text is read.
    pub format: Option<Format>,
    /// With the time zone, for a `timestamptz`.
    pub calendar: Option<(CalendarPart, Option<String>)>,
}

/// SQL for people, or for scans. That names the schema of every function, operator and type.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Dialect {
    Shown,
    Scanned,
}

impl Dialect {
    fn name(self, name: &str) -> String {
        if self == Dialect::Shown { name.into() } else { format!("pg_catalog.{name}") }
    }

    fn call(self, function: &str, first: &str, texts: &[&str]) -> String {
        let texts =
            String::from_iter(texts.iter().map(|text| format!(", {}", quote_literal(text))));
        format!("{}({first}{texts})", self.name(function))
    }

    fn infix(self, left: &str, operator: &str, right: &str) -> String {
        match self {
            Dialect::Shown => format!("{left} {operator} {right}"),
            Dialect::Scanned => format!("({left} OPERATOR(pg_catalog.{operator}) {right})"),
        }
    }

    /// The value at a path, as JSON or as text.
    fn at(self, sql: &str, path: &[String], last: &str) -> String {
        path.iter().enumerate().fold(sql.into(), |sql, (depth, key)| {
            self.infix(&sql, if depth + 1 == path.len() { last } else { "->" }, &quote_literal(key))
        })
    }

    fn inner(self, sql: &str, base: Type, inner: &Inner) -> String {
        match inner {
            Inner::Text(path) => self.at(sql, path, "->>"),
            Inner::Number(path) => {
                let (json, is_binary) = (self.at(sql, path, "->"), base == Type::JSONB);
                let of_type =
                    self.call(if is_binary { "jsonb_typeof" } else { "json_typeof" }, &json, &[]);
                let value = if is_binary { json } else { self.at(sql, path, "->>") };
                format!(
                    "CASE WHEN {} THEN ({value})::numeric END",
                    self.infix(&of_type, "=", "'number'")
                )
            }
            Inner::Element(text) => {
                let one =
                    List::from_iter([Literal::read(Type::TEXT, text)]).array(base.delimiter());
                self.infix(sql, "@>", &Literal::read(base, &one).quoted)
            }
        }
    }

    /// Any text that is no such number gives NULL.
    fn number(self, sql: &str, format: &NumberFormat) -> String {
        let (NumberFormat { mark, symbols, unit, minus }, mut sql) = (format, sql.to_owned());
        if !unit.is_empty() {
            // Of the characters of a valid unit, only the dollar means something in a pattern.
            let plural = if format.singular() == unit { "" } else { "?" };
            sql = self.call(
                "regexp_replace",
                &sql,
                &[&(from_server(unit).replace('$', "[$]") + plural), ""],
            );
        }
        if !minus.is_empty() {
            sql = self.call("replace", &sql, &[&from_server(minus), "-"]);
        }
        let (marks, to) =
            if *mark == DecimalMark::Point { ("() +", "-") } else { ("(,.) +", "-.,") };
        let bare = self.call("translate", &sql, &[&format!("{marks}{}", from_server(symbols)), to]);
        let exponent =
            if symbols.is_empty() && unit.is_empty() { "(?:[eE]-?[0-9]{1,3})?" } else { "" };
        let shape = format!("^-?(?:[0-9,]+,(?=[0-9]{{3}}))?[0-9]*[.]?[0-9]+{exponent}$");
        format!(
            "{}::numeric",
            self.call("replace", &self.call("substring", &bare, &[&shape]), &[",", ""])
        )
    }

    /// Any text without the shape of such a date gives NULL.
    fn date(self, sql: &str, DateFormat { pattern, kind }: DateFormat) -> String {
        const CLOCK: &str = "[0-9]+(?::[0-9]+)+(?:[.][0-9]+)? ?(?:[AaPp][Mm])?";
        const ZONE: &str = "(?:[Zz]|[Uu][Tt][Cc]|[-+][0-9]+(?::[0-9]+)?)";
        if pattern == Pattern::ISO {
            let time = match kind {
                Kind::Date => String::new(),
                Kind::Timestamptz => format!("[Tt, ]+{CLOCK}{ZONE}"),
                _ => format!("(?:[Tt, ]+{CLOCK})?"),
            };
            let date =
                self.call("substring", sql, &[&format!("(?!0000)[0-9]{{4}}-[0-9]+-[0-9]+{time}")]);
            return format!("{date}::{}", self.name(kind.name()));
        }
        let time = self.call("substring", sql, &[CLOCK]) + "::time";
        let fields = pattern.fields().map(|field| match field {
            "YYYY" => "[0-9]{4}",
            "Mon" => "(?<![A-Za-z])[A-Za-z]{3}",
            "Month" => "[A-Za-z]+",
            _ => "[0-9]+",
        });
        let shape = Vec::from_iter(fields).join(if pattern.template().contains("Mon") {
            "[ ,./-]+"
        } else {
            "[./-]"
        });
        let date =
            self.call("to_date", &self.call("substring", sql, &[&shape]), &[pattern.template()]);
        match kind {
            Kind::Time => time,
            Kind::Date => date,
            _ => self.infix(&date, "+", &format!("COALESCE({time}, '0:00')")),
        }
    }

    fn calendar(self, sql: &str, part: CalendarPart, zone: Option<&str>) -> String {
        let field = if part == CalendarPart::Weekday { "isodow" } else { part.name() };
        let zone =
            zone.map_or(String::new(), |zone| format!(" AT TIME ZONE {}", quote_literal(zone)));
        format!(
            "extract({field} FROM {sql}{zone}){}",
            if self == Dialect::Shown { "" } else { "::integer" }
        )
    }
}

impl Derivation {
    /// Whether it leaves the whole of the column's value, in some type.
    pub fn is_whole(&self) -> bool {
        self.inner.is_none() && self.calendar.is_none()
    }

    fn sql(&self, column: &Column, dialect: Dialect) -> String {
        let mut sql = if dialect == Dialect::Shown { &column.shown } else { &column.sql }.clone();
        match &self.inner {
            Some(inner) => sql = dialect.inner(&sql, column.base, inner),
            None if self.format.is_some() => {
                if ![Type::TEXT, Type::VARCHAR, Type::BPCHAR].contains(&column.base) {
                    sql += &format!("::{}", dialect.name("text"));
                }
                // Patterns cannot be matched under other collations.
                if !column.is_deterministic() {
                    sql += &format!(" COLLATE {}", dialect.name("\"C\""));
                }
            }
            None => {}
        }
        sql = match &self.format {
            Some(Format::Number(format)) => dialect.number(&sql, format),
            Some(Format::Date(format)) => dialect.date(&sql, *format),
            None => sql,
        };
        match &self.calendar {
            Some((part, zone)) => dialect.calendar(&sql, *part, zone.as_deref()),
            None => sql,
        }
    }

    /// For a number in `jsonb`, the JSON at its path. A scan reads that sooner than SQL makes it a number.
    pub fn json_number(&self, column: &Column) -> Option<String> {
        match &self.inner {
            Some(Inner::Number(path)) if column.base == Type::JSONB => {
                Some(Dialect::Scanned.at(&column.sql, path, "->"))
            }
            _ => None,
        }
    }

    /// The name of the column or the key that holds the value, and whose absence makes that missing.
    pub fn holder(&self, column: &str) -> String {
        match &self.inner {
            Some(Inner::Text(path) | Inner::Number(path)) => format!("{column}.{}", path.join(".")),
            _ => column.into(),
        }
    }

    /// What it makes of a column, as if that were a column too.
    pub fn apply(&self, column: &Column) -> Column {
        let base = match (&self.calendar, self.format.as_ref().map(Format::kind), &self.inner) {
            (Some(_), ..) => Type::INT4,
            (_, Some(Kind::Date), _) => Type::DATE,
            (_, Some(Kind::Time), _) => Type::TIME,
            (_, Some(Kind::Timestamp), _) => Type::TIMESTAMP,
            (_, Some(Kind::Timestamptz), _) => Type::TIMESTAMPTZ,
            (_, Some(_), _) | (.., Some(Inner::Number(_))) => Type::NUMERIC,
            (.., Some(Inner::Text(_))) => Type::TEXT,
            (.., Some(Inner::Element(_))) => Type::BOOL,
            (None, None, None) => return column.clone(),
        };
        let mut name = self.holder(&column.name);
        if let Some(Inner::Element(text)) = &self.inner {
            name = format!("{name} has {}", visible(text));
        }
        if let Some((part, _)) = self.calendar {
            name = format!("{} of {name}", part.name());
        }
        let [shown, sql] =
            [Dialect::Shown, Dialect::Scanned].map(|dialect| self.sql(column, dialect));
        Column {
            name,
            sql,
            shown,
            number: column.number,
            base,
            is_domain: false,
            collation: Default::default(),
        }
    }
}
