/* Where the value of a maker's row lies: its table, wire address, type and order. */
#include <string.h>

#include "backend/registers/private.h"

/* A row on its way to a place. */
struct placing {
	struct map_reading *reading;
	const struct map_row *row;
	struct register_place *place;
	int length; /* in registers, as the row states it; or 0 */
	int bit;    /* or UNSTATED */
};

bool map_modicon(const struct written *written, int *table, int *address)
{
	static const int tables[] = { REGISTERS_COILS, REGISTERS_DISCRETE, UNSTATED,
				      REGISTERS_INPUT, REGISTERS_HOLDING };
	int span = written->digits == 6 ? 100000 : 10000;
	size_t leading = (size_t)(written->first / span);

	*table = leading < COUNT(tables) ? tables[leading] : UNSTATED;
	*address = written->first % span - 1;
	return *table != UNSTATED && *address >= 0;
}

/* Some maps name the table where the type would stand. */
static bool type_is_table(const struct map_row *row, int *table)
{
	bool writes;

	return !strpbrk(row->cells[MAP_TYPE], "0123456789") &&
	       map_table(row->cells[MAP_TYPE], table, &writes);
}

int map_stated_table(const struct map_row *row)
{
	int table;
	bool writes;

	return map_table(row->cells[MAP_TABLE], &table, &writes) || type_is_table(row, &table)
		       ? table
		       : UNSTATED;
}

/* *table is the one that the address itself names, or UNSTATED. */
static bool read_address(const struct placing *placing, int *table, int *address, struct error *err)
{
	const struct map_reading *reading = placing->reading;
	const struct written *written = &placing->row->address;
	const char *text = placing->row->cells[MAP_ADDRESS];
	int stated = map_stated_table(placing->row);
	struct written coil;

	*table = written->table;
	*address = written->first - (reading->addressing == FROM_ONE);
	if (written->table != UNSTATED) {
		*address = written->first - !reading->prefixed_from_zero;
	} else if (reading->has_prefixes && !strncasecmp(text, "0x", 2) &&
		   (stated == UNSTATED || stated == REGISTERS_COILS) &&
		   map_address(text + 2, &coil) && !coil.hex) {
		if (stated == UNSTATED && reading->addressing != MODICON)
			return fail(
				err, ERR_FILE,
				_("beside 4x0001, %s could be a coil or hexadecimal; for a coil, give addressing=modicon"),
				text);
		*table = REGISTERS_COILS;
		*address = coil.first - !reading->prefixed_from_zero;
	} else if (reading->addressing == MODICON && !written->hex &&
		   !map_modicon(written, table, address)) {
		return fail(err, ERR_FILE, _("%s is no register's number such as 40001"), text);
	}
	return (*address >= 0 && *address < REGISTER_ADDRESSES) ||
	       fail(err, ERR_FILE, _("%s lies outside the wire addresses 0..65535"), text);
}

static bool read_table(const struct placing *placing, bool *writes, struct error *err)
{
	const struct map_row *row = placing->row;
	int stated = map_stated_table(row), table;

	if (!map_table(row->cells[MAP_TABLE], &table, writes) &&
	    !map_is_blank(row->cells[MAP_TABLE]))
		return fail(err, ERR_FILE, _("\"%s\" is no function code or table"),
			    row->cells[MAP_TABLE]);
	if (!read_address(placing, &table, &placing->place->address, err))
		return false;
	if (table != UNSTATED && stated != UNSTATED && table != stated)
		return fail(err, ERR_FILE, _("%s is among the %s, but the row says %s"),
			    row->cells[MAP_ADDRESS], _(register_tables[table].label),
			    _(register_tables[stated].label));
	table = MAX(table, stated);
	placing->place->table = table != UNSTATED ? table : MAX(row->section, 0);
	return true;
}

static bool read_count(const struct map_row *row, enum map_column column, int *count,
		       struct error *err)
{
	return map_is_blank(row->cells[column]) || map_count(row->cells[column], count) ||
	       fail(err, ERR_FILE, _("\"%s\" is no whole number"), row->cells[column]);
}

static bool read_extent(struct placing *placing, struct error *err)
{
	const struct written *written = &placing->row->address;
	int bytes = 0, span = written->last - written->first + 1;

	placing->bit = written->bit;
	if (!read_count(placing->row, MAP_LENGTH, &placing->length, err) ||
	    !read_count(placing->row, MAP_BYTES, &bytes, err) ||
	    !read_count(placing->row, MAP_BIT, &placing->bit, err))
		return false;
	placing->length = placing->length ? placing->length : (bytes + 1) / 2;
	if (!written->ranged)
		return true;
	if (span < 1)
		return fail(err, ERR_FILE, _("the range %s runs backwards"),
			    placing->row->cells[MAP_ADDRESS]);
	placing->length = span;
	return true;
}

static bool place_coil(const struct placing *placing, struct error *err)
{
	struct register_place *place = placing->place;

	if (placing->length > 1)
		return fail(err, ERR_FILE, _("a point is one bit of the %s, and this row has %d"),
			    _(register_tables[place->table].label), placing->length);
	if (placing->bit <= 0)
		return true;
	map_note(placing->reading, placing->row, _("bit %d from %s.%d is taken as %s.%d"),
		 placing->bit, register_tables[place->table].word, place->address,
		 register_tables[place->table].word, place->address + placing->bit);
	place->address += placing->bit;
	return true;
}

static bool read_type(const struct placing *placing, struct map_type *type, struct error *err)
{
	const struct map_row *row = placing->row;
	const char *text = row->cells[MAP_TYPE];
	int table;

	if (map_is_blank(text) || type_is_table(row, &table)) {
		*type = (struct map_type){ .elastic = true };
		return true;
	}
	const char *given = map_private_type(placing->reading, row);

	return map_type(given ? given : text, type) ||
	       fail(err, ERR_FILE,
		    _("the type \"%s\" is not known; say what it is with an option such as types=%s:i32 or types=%s:f32"),
		    text, text, text);
}

static bool another_starts_at(const struct placing *placing, int offset)
{
	LIST_EACH (&placing->reading->rows, const struct map_row, other)
		if (other->has_address && other->heads == placing->row->heads &&
		    other->address.first == placing->row->address.first + offset)
			return true;
	return false;
}

static bool fit_text(const struct placing *placing, struct error *err)
{
	struct register_place *place = placing->place;
	int halved = (place->length + 1) / 2;

	if (placing->length) {
		place->length = placing->length;
	} else if (halved < place->length && another_starts_at(placing, halved)) {
		map_note(
			placing->reading, placing->row,
			_("%s is taken to count characters, since another row starts after %d registers"),
			placing->row->cells[MAP_TYPE], halved);
		place->length = halved;
	}
	return place->length || fail(err, ERR_FILE, _("a text needs a length or a range"));
}

/* A bit's position makes a plain 16-bit type the register that holds the bit. */
static bool fit_bits(const struct placing *placing, struct error *err)
{
	struct register_place *place = placing->place;
	int bits = placing->row->address.bits;

	if (bits > 1) {
		place->sign = place->type == REGISTER_I16 ? SIGN_COMPLEMENT : place->sign;
		place->type = REGISTER_FIELD;
		place->length = bits;
	} else if (place->type != REGISTER_FIELD) {
		place->type = REGISTER_BIT;
	}
	place->bit = placing->bit;
	return place->bit + register_bits(place) <= 16 ||
	       fail(err, ERR_FILE, _("its bits run past bit 15"));
}

static bool fit_type(const struct placing *placing, const struct map_type *type, struct error *err)
{
	struct register_place *place = placing->place;
	bool is_signed = place->type == REGISTER_I16;

	if (place->type == REGISTER_TEXT)
		return fit_text(placing, err);
	if (type->elastic && placing->length == 2)
		place->type = is_signed ? REGISTER_I32 : REGISTER_U32;
	if (type->elastic && placing->length == 4)
		place->type = is_signed ? REGISTER_I64 : REGISTER_U64;
	if (placing->length && placing->length != register_width(place))
		return fail(err, ERR_FILE, _("its type takes %d registers, but its length is %d"),
			    register_width(place), placing->length);
	if (register_width(place) > 1)
		return placing->bit <= 0 ||
		       fail(err, ERR_FILE, _("a bit can only be taken from one register"));
	if (placing->bit != UNSTATED)
		return fit_bits(placing, err);
	/* A flag with no position is the whole register. */
	if (place->type == REGISTER_BIT && !strpbrk(placing->row->cells[MAP_TYPE], "0123456789"))
		place->type = REGISTER_U16;
	return true;
}

static bool read_order(const struct map_row *row, struct register_place *place, struct error *err)
{
	static const char *const names[] = {
		[ORDER_ABCD] = "abcd|ab|1234|big|bigendian|highwordfirst|大端",
		[ORDER_CDAB] = "cdab|3412|wordswap|lowwordfirst",
		[ORDER_BADC] = "badc|ba|2143|byteswap",
		[ORDER_DCBA] = "dcba|4321",
	};

	for (enum register_order order = ORDER_ABCD; order < COUNT(names); order++) {
		if (map_among(row->cells[MAP_ORDER], names[order]) == UNSTATED)
			continue;
		place->order = order;
		return true;
	}
	return map_is_blank(row->cells[MAP_ORDER]) ||
	       fail(err, ERR_FILE,
		    _("the order \"%s\" is not clear; write abcd, cdab, badc or dcba"),
		    row->cells[MAP_ORDER]);
}

static void note_type(const struct placing *placing, const struct map_type *type)
{
	const char *text = placing->row->cells[MAP_TYPE];
	struct buffer name = { 0 };
	int table;

	register_type_format(&name, placing->place);
	if (type->misspelt || (type->elastic && !placing->length && !map_is_blank(text) &&
			       !type_is_table(placing->row, &table)))
		map_note(placing->reading, placing->row,
			 _("the type \"%s\" is taken as %s; the option types can say otherwise"),
			 text, name.data);
	else if (map_is_blank(text) && placing->length > 1)
		map_note(placing->reading, placing->row, _("it has no type, and is taken as %s"),
			 name.data);
	buffer_free(&name);
}

bool map_place(struct map_reading *reading, const struct map_row *row, struct register_place *place,
	       bool *writes, struct error *err)
{
	struct placing placing = { reading, row, place };
	struct map_type type;

	if (!row->has_address)
		return fail(err, ERR_FILE, _("\"%s\" is no address"), row->cells[MAP_ADDRESS]);
	if (!read_table(&placing, writes, err) || !read_extent(&placing, err))
		return false;
	if (register_table_has_bits(place->table))
		return place_coil(&placing, err);
	if (!read_type(&placing, &type, err))
		return false;
	type.place.table = place->table;
	type.place.address = place->address;
	*place = type.place;
	if (!fit_type(&placing, &type, err) || !read_order(row, place, err))
		return false;
	note_type(&placing, &type);
	return true;
}
