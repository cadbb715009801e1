//! SQL types: their names, their text forms and their equality.

use std::cmp::Ordering;
use std::ffi::c_char;

use pgrx::pg_sys::{self, Datum, Oid};

use super::boundary::guard;
use super::{Value, datum, text};
use crate::mining::runtime::chunks;

/// A type that is not a domain.
#[derive(Clone, Copy, PartialEq, Eq)]
pub struct Type(Oid);

impl Type {
    pub const BOOL: Type = Type(pg_sys::BOOLOID);
    pub const BYTEA: Type = Type(pg_sys::BYTEAOID);
    pub const INT2: Type = Type(pg_sys::INT2OID);
    pub const INT4: Type = Type(pg_sys::INT4OID);
    pub const INT8: Type = Type(pg_sys::INT8OID);
    pub const FLOAT4: Type = Type(pg_sys::FLOAT4OID);
    pub const FLOAT8: Type = Type(pg_sys::FLOAT8OID);
    pub const NUMERIC: Type = Type(pg_sys::NUMERICOID);
    pub const DATE: Type = Type(pg_sys::DATEOID);
    pub const TIMESTAMP: Type = Type(pg_sys::TIMESTAMPOID);
    pub const TIMESTAMPTZ: Type = Type(pg_sys::TIMESTAMPTZOID);
    pub const TIME: Type = Type(pg_sys::TIMEOID);
    pub const INTERVAL: Type = Type(pg_sys::INTERVALOID);
    pub const MONEY: Type = Type(pg_sys::MONEYOID);
    pub const TEXT: Type = Type(pg_sys::TEXTOID);
    pub const VARCHAR: Type = Type(pg_sys::VARCHAROID);
    pub const BPCHAR: Type = Type(pg_sys::BPCHAROID);
    pub const CHAR: Type = Type(pg_sys::CHAROID);
    pub const JSON: Type = Type(pg_sys::JSONOID);
    pub const JSONB: Type = Type(pg_sys::JSONBOID);
    pub const REGCLASS: Type = Type(pg_sys::REGCLASSOID);
    pub const TEXT_ARRAY: Type = Type(pg_sys::TEXTARRAYOID);
    pub const NUMERIC_ARRAY: Type = Type(pg_sys::NUMERICARRAYOID);

    /// The type under any domains.
    pub(super) fn base(oid: Oid) -> Type {
        // SAFETY: a catalog lookup. An unknown type is an error.
        Type(unsafe { pg_sys::getBaseType(oid) })
    }

    pub(super) fn oid(self) -> Oid {
        self.0
    }

    /// The OID, which is the same on every server for a type that is built in.
    pub fn number(self) -> u32 {
        self.0.to_u32()
    }

    /// The inverse of [`Type::number`]. The type need not exist here.
    pub fn from_number(number: i64) -> Type {
        Type(Oid::from(number as u32))
    }

    /// Whether it comes with PostgreSQL.
    pub fn is_built_in(self) -> bool {
        self.number() < pg_sys::FirstGenbkiObjectId
    }

    /// Whether a scan treats this type as it does `other`, which may be another server's. Scans
    /// never read a type that is not built in as it is.
    pub fn reads_as(self, other: Type) -> bool {
        let both = |test: fn(Type) -> bool| test(self) && test(other);
        self == other
            || both(|t| t == Type::TEXT || t == Type::VARCHAR)
            || both(|t| !t.is_built_in())
    }

    /// The length, whether it is passed by value, and the alignment.
    pub(super) fn layout(self) -> (i16, bool, c_char) {
        let (mut len, mut by_value, mut align) = (0, false, 0);
        // SAFETY: a catalog lookup that writes to the three places given.
        unsafe { pg_sys::get_typlenbyvalalign(self.0, &mut len, &mut by_value, &mut align) };
        (len, by_value, align)
    }

    /// The name, for messages.
    pub fn name(self) -> String {
        // SAFETY: a catalog lookup that gives a string.
        unsafe { text::from_cstring(pg_sys::format_type_be(self.0)) }
    }

    /// The name as SQL that means this type under any `search_path`, with no length limit.
    pub fn sql(self) -> String {
        let flags = pg_sys::FORMAT_TYPE_TYPEMOD_GIVEN | pg_sys::FORMAT_TYPE_FORCE_QUALIFY;
        // SAFETY: a catalog lookup that gives a string.
        unsafe { text::from_cstring(pg_sys::format_type_extended(self.0, -1, flags as u16)) }
    }

    fn category(self) -> u8 {
        let (mut category, mut preferred) = (0, false);
        // SAFETY: a catalog lookup that writes to the two places given.
        unsafe { pg_sys::get_type_category_preferred(self.0, &mut category, &mut preferred) };
        category as u8
    }

    /// Whether it is one of the catalogs' own, such as `pg_node_tree`, which cannot be read from text.
    pub fn is_internal(self) -> bool {
        self.category() == pg_sys::TYPCATEGORY_INTERNAL && self != Type::CHAR
    }

    /// Whether it is an enum.
    pub fn is_enum(self) -> bool {
        self.category() == pg_sys::TYPCATEGORY_ENUM
    }

    /// Whether it is some kind of string.
    pub fn is_string(self) -> bool {
        self.category() == pg_sys::TYPCATEGORY_STRING
    }

    /// Whether its values are words: some kind of string, or an enum.
    pub fn is_textual(self) -> bool {
        self == Type::CHAR || self.is_enum() || self.is_string()
    }

    /// Whether it is `regclass` or the like: an OID that is written as a name.
    pub fn names_objects(self) -> bool {
        self.is_built_in()
            && self.category() == pg_sys::TYPCATEGORY_NUMERIC
            && self.name().contains("reg")
    }

    /// Whether its values can be of any length.
    pub fn is_variable(self) -> bool {
        self.layout().0 == -1
    }

    /// Whether it is an array that comes with PostgreSQL, and whose equal values are equally large.
    pub fn is_plain_array(self) -> bool {
        self.is_built_in()
            && self.category() == pg_sys::TYPCATEGORY_ARRAY
            && !self.has_array_type()
            && self.0 != pg_sys::BPCHARARRAYOID
    }

    /// What parts the elements in the text of an array of it.
    pub fn delimiter(self) -> char {
        let (mut len, mut by_value, mut align, mut delimiter) = (0, false, 0, 0);
        let [mut io, mut function] = [Oid::INVALID; 2];
        let input = pg_sys::IOFuncSelector::IOFunc_input;
        // SAFETY: a catalog lookup that writes to the places given.
        unsafe {
            pg_sys::get_type_io_data(
                self.0,
                input,
                &mut len,
                &mut by_value,
                &mut align,
                &mut delimiter,
                &mut io,
                &mut function,
            )
        };
        char::from(delimiter as u8)
    }

    /// Whether it is `json` or `jsonb`.
    pub fn is_json(self) -> bool {
        self == Type::JSON || self == Type::JSONB
    }

    /// Whether it is an array, other than the vectors of the catalogs.
    pub fn is_array(self) -> bool {
        // SAFETY: a catalog lookup.
        unsafe { pg_sys::get_element_type(self.0) != Oid::INVALID && !self.has_array_type() }
    }

    /// Whether there are arrays of it.
    pub fn has_array_type(self) -> bool {
        // SAFETY: a catalog lookup.
        unsafe { pg_sys::get_array_type(self.0) != Oid::INVALID }
    }

    /// One of its operators as SQL that names the operator's schema, if it has that.
    pub fn operator(self, comparison: Comparison) -> Option<String> {
        let wanted = pg_sys::TYPECACHE_EQ_OPR | pg_sys::TYPECACHE_LT_OPR | pg_sys::TYPECACHE_GT_OPR;
        // SAFETY: catalog lookups. The operator's row is read before it is released.
        unsafe {
            let known = &*pg_sys::lookup_type_cache(self.0, wanted as i32);
            let operator = match comparison {
                Comparison::Equal => known.eq_opr,
                Comparison::Less => known.lt_opr,
                Comparison::Greater => known.gt_opr,
                Comparison::AtLeast => pg_sys::get_negator(known.lt_opr),
                Comparison::AtMost => pg_sys::get_negator(known.gt_opr),
            };
            let cache = pg_sys::SysCacheIdentifier::OPEROID as i32;
            let tuple = pg_sys::SearchSysCache1(cache, operator.into()).as_mut()?;
            let row = *pg_sys::heap_tuple_get_struct::<pg_sys::FormData_pg_operator>(tuple);
            pg_sys::ReleaseSysCache(tuple);
            let name = text::from_cstring(row.oprname.data.as_ptr());
            Some(format!("OPERATOR({}.{name})", text::schema_name(row.oprnamespace)))
        }
    }

    /// The order of two values, if the type has one.
    pub fn compare(self, left: Value, right: Value, collation: Oid) -> Option<Ordering> {
        // SAFETY: a catalog lookup, and a call of the type's own comparison on two of its values.
        unsafe {
            let known =
                &mut *pg_sys::lookup_type_cache(self.0, pg_sys::TYPECACHE_CMP_PROC_FINFO as i32);
            (known.cmp_proc != Oid::INVALID).then(|| {
                let order = pg_sys::FunctionCall2Coll(
                    &mut known.cmp_proc_finfo,
                    collation,
                    left.0,
                    right.0,
                );
                (order.value() as i32).cmp(&0)
            })
        }
    }

    /// How its values become the words of a category, and back.
    pub fn spelling(self) -> Spelling {
        match self.layout() {
            (len, true, _) => Spelling::Bits(64 - 8 * len as u32),
            (len @ 1.., ..) => Spelling::Fixed(len as usize),
            (-1, ..) => Spelling::Brief { is_padded: self == Type::BPCHAR },
            _ => Spelling::Terminated,
        }
    }

    /// Parses a value, with the server's own error for bad text.
    pub fn read<'a>(self, text: &str) -> Value<'a> {
        unsafe extern "C-unwind" {
            fn OidInputFunctionCall(
                function: Oid,
                text: *mut c_char,
                io: Oid,
                typmod: i32,
            ) -> Datum;
        }
        let (mut function, mut io, text) = (Oid::INVALID, Oid::INVALID, text::to_server(text));
        // SAFETY: this type's own input function gets a string, and the closure owns nothing.
        Value::new(unsafe {
            pg_sys::getTypeInputInfo(self.0, &mut function, &mut io);
            guard(|| OidInputFunctionCall(function, text, io, -1))
        })
    }

    /// Prints a value of this type.
    pub fn write(self, value: Value) -> String {
        let (mut function, mut is_varlena) = (Oid::INVALID, false);
        // SAFETY: this type's own output function gets one of its values, and gives a string.
        unsafe {
            pg_sys::getTypeOutputInfo(self.0, &mut function, &mut is_varlena);
            text::from_cstring(pg_sys::OidOutputFunctionCall(function, value.0))
        }
    }
}

/// How two values of a type may compare.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Comparison {
    Equal,
    Less,
    AtMost,
    Greater,
    AtLeast,
}

impl Comparison {
    /// Its usual operator.
    pub fn symbol(self) -> &'static str {
        ["=", "<", "<=", ">", ">="][self as usize]
    }
}

/// The bytes that stand for a value in a category. Equal values may have different ones.
#[derive(Clone, Copy)]
pub enum Spelling {
    /// The eight bytes of a datum, least significant first, whose type leaves so many bits unused.
    Bits(u32),
    /// This many bytes, passed by reference.
    Fixed(usize),
    /// The contents of a value of variable length.
    Contents,
    /// The same, or a stand-in if they are long.
    Brief { is_padded: bool },
    /// The bytes before a zero.
    Terminated,
}

impl Spelling {
    /// Shows `read` the word of a value of this type.
    #[inline(always)]
    pub fn word<R>(self, value: Value, read: impl FnOnce(&[u8]) -> R) -> R {
        let (bits, copy);
        read(match self {
            Spelling::Brief { is_padded } => {
                copy = value.brief(is_padded);
                &copy
            }
            Spelling::Contents => value.bytes(),
            Spelling::Bits(spare) => {
                bits = (value.int8() << spare >> spare).to_le_bytes();
                &bits
            }
            Spelling::Fixed(len) => value.fixed_bytes(len),
            Spelling::Terminated => value.cstring(),
        })
    }

    /// The value of a word that this server made from a value of this type.
    pub fn value<'a>(self, word: &[u8]) -> Value<'a> {
        Value::new(match self {
            Spelling::Bits(_) => chunks::widen(word).into(),
            Spelling::Contents | Spelling::Brief { .. } => datum::from_bytes(word),
            // SAFETY: the allocation is zeroed, with room for the word and a zero.
            Spelling::Fixed(_) | Spelling::Terminated => unsafe {
                let copy = pg_sys::palloc0(word.len() + 1).cast::<u8>();
                copy.copy_from_nonoverlapping(word.as_ptr(), word.len());
                copy.into()
            },
        })
    }
}
